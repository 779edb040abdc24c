#!/usr/bin/env bash
# One job for each line of VALUES.txt, with KEY set to that line:
#   sbatch --array=1-N jobs/array.sbatch KEY VALUES.txt OUT streak RUN.toml [flags]
# Job i writes to OUT/i. Submit it again to finish those that ran out of time.
#SBATCH --job-name=dsbt-array
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -uo pipefail

# Put your site's lines here, such as: module load mpich; source ~/dsbt/bin/activate

if [[ $# -lt 4 || -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "usage: sbatch --array=1-N array.sbatch KEY VALUES.txt OUT COMMAND RUN.toml [flags]" >&2
    exit 2
fi
key=$1 values=$2 out=$3
shift 3
value=$(awk -v line="$SLURM_ARRAY_TASK_ID" 'NR == line { sub(/\r$/, ""); print }' <"$values")
if [[ -z $value ]]; then
    echo "$values has no line $SLURM_ARRAY_TASK_ID" >&2
    exit 2
fi

# A stopped run ends with 75 on every rank, and srun must not kill those that end a moment later.
srun --kill-on-bad-exit=0 ${DSBT_SRUN_MPI:+"--mpi=$DSBT_SRUN_MPI"} python -m dsbt_mpi.drivers "$@" --set "$key=$value" --out "$out/$SLURM_ARRAY_TASK_ID"

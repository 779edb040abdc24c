#!/usr/bin/env bash
# One job for each line of VALUES.txt, with KEY set to that line:
#   sbatch --array=1-N jobs/array.sbatch KEY VALUES.txt OUT streak RUN.toml [flags]
# Job i writes to OUT/i. Submit it again to finish those that ran out of time.
# The time limit must be well above the seconds of --signal, by which the run stops before it.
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
# But if a rank is killed the others may wait for it for ever, so srun ends them 30 s after the first has gone.
srun --kill-on-bad-exit=0 --wait="${SLURM_WAIT:-30}" ${DSBT_SRUN_MPI:+"--mpi=$DSBT_SRUN_MPI"} python -m dsbt_mpi.drivers "$@" --set "$key=$value" --out "$out/$SLURM_ARRAY_TASK_ID"

#!/usr/bin/env bash
# A run that requeues itself until it is done:  sbatch jobs/chain.sbatch streak RUN.toml [flags]
# The time limit must be well above the seconds of --signal, by which the run stops before it.
#SBATCH --job-name=dsbt-chain
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# Put your site's lines here, such as: module load mpich; source ~/dsbt/bin/activate

restarts=${SLURM_RESTART_COUNT:-0}
arguments=()
for argument in "$@"; do
    # Only the first link may discard what the folder holds.
    [[ $argument == --overwrite && $restarts -gt 0 ]] || arguments+=("$argument")
done

# A stopped run ends with 75 on every rank, and srun must not kill those that end a moment later.
# But if a rank is killed the others may wait for it for ever, so srun ends them 30 s after the first has gone.
srun --kill-on-bad-exit=0 --wait="${SLURM_WAIT:-30}" ${DSBT_SRUN_MPI:+"--mpi=$DSBT_SRUN_MPI"} python -m dsbt_mpi.drivers "${arguments[@]}"
status=$?

if [[ $status -eq 75 && $restarts -lt ${DSBT_MAX_RESTARTS:-100} ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"

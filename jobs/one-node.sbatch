#!/usr/bin/env bash
# A run on one node:  sbatch jobs/one-node.sbatch streak RUN.toml [flags]
# If the time runs out it saves and exits with 75. Submit it again to go on.
# The time limit must be well above the seconds of --signal, by which the run stops before it.
#SBATCH --job-name=dsbt
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -uo pipefail

# Put your site's lines here, such as: module load mpich; source ~/dsbt/bin/activate

# A stopped run ends with 75 on every rank, and srun must not kill those that end a moment later.
# But if a rank is killed the others may wait for it for ever, so srun ends them 30 s after the first has gone.
srun --kill-on-bad-exit=0 --wait="${SLURM_WAIT:-30}" ${DSBT_SRUN_MPI:+"--mpi=$DSBT_SRUN_MPI"} python -m dsbt_mpi.drivers "$@"

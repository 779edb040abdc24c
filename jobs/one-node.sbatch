#!/usr/bin/env bash
# A run on one node:  sbatch jobs/one-node.sbatch streak RUN.toml [flags]
# If the time runs out it saves and exits with 75. Submit it again to go on.
#SBATCH --job-name=dsbt
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -uo pipefail

# Put your site's lines here, such as: module load mpich; source ~/dsbt/bin/activate

# A stopped run ends with 75 on every rank, and srun must not kill those that end a moment later.
srun --kill-on-bad-exit=0 ${DSBT_SRUN_MPI:+"--mpi=$DSBT_SRUN_MPI"} python -m dsbt_mpi.drivers "$@"

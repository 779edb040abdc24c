#!/usr/bin/env bash
# A run on 64 ranks:  sbatch jobs/many-nodes.sbatch streak RUN.toml [flags]
# The output folder must be on a file system that the nodes share.
# If the time runs out it saves and exits with 75. Submit it again, on any number of ranks, to go on.
#SBATCH --job-name=dsbt
#SBATCH --nodes=4
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
set -uo pipefail

# Put your site's lines here, such as: module load mpich; source ~/dsbt/bin/activate

srun --mpi="${DSBT_SRUN_MPI:-pmi2}" python -m dsbt_mpi.drivers "$@"

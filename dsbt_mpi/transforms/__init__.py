"""Serial transforms and compiled kernels. They know no MPI and no physics."""

"""The records through which observables reach the wave function. They load the solvers."""

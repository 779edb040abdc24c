"""What is measured, one observable to a file. They know nothing of files, ranks or devices.

`catalogue.py` lists them, and `core/observable.py` says what one consists of. They reach the wave function only through
the records in `state/`. Those load the solvers, so an observable imports them under TYPE_CHECKING alone: its picture
must be drawn without numba or MPI.
"""

"""Propagators and eigensolvers. They know nothing of files."""

"""Observables, scattering states and spectra. They know nothing of files."""

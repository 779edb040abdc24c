"""Potentials, pulses and absorbers as plain functions of r or t, in atomic units."""

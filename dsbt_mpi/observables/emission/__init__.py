"""What is made of the acceleration, beside its power spectrum. `Harmonics` declares and reports all of it."""

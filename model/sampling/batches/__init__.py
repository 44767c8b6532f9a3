"""Many supernovae under a stored population, a batch at a time."""

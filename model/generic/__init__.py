"""A model and a sampler for any curve, in plain NumPy: slow, but a new curve needs nothing else."""

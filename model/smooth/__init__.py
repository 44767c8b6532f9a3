"""The smooth model, which is the default: its curve, noise and terms, its sampler and its Stan program."""

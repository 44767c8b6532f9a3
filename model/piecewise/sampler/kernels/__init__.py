"""The compiled parts of the sampler. Their vectors hold one number of each of sixteen supernovae."""

"""The compiled parts of the sampler. Their vectors hold sixteen points of one light curve."""

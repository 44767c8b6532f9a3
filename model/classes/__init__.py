"""Types and redshifts from the light curve: a population of light curves for each class of supernova."""

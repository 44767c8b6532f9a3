"""Types and redshifts from the light curve: a population of light curves for each class of supernova.

A class is a mixture of two to six *families*. A family is a Gaussian process: its absolute magnitude, over
rest-frame phase and wavelength, is a mean plus 31 modes with normal coefficients. So each class has its own
shape and its own K-corrections, and SNe Ia have their second bump in the red. A band counts by its effective
wavelength. Host dust is part of the spread in colour.

The evidence for a family is an integral over its modes, by Laplace's method in observed flux, and a sum over
a grid of explosion dates and redshifts. Tests hold it to importance sampling. Points are binned to a few
dozen a band, and scatter as Student's t₆ with a floor of 3%. A baseline is removed where there are early
forced fluxes. If the points scatter too much about the best curve of any class, their errors are enlarged and
all is weighed again. With detections alone, each class has a learned wait for its first detection.

The probabilities are recalibrated, because a model that is not exact is overconfident. Each class's lag
behind the best is softened, and an offset added: seven numbers, fitted to held-out SNe of the Bright
Transient Survey, whole, without redshifts and in their first 20 days.

`p_typical` ranks an object among the held-out SNe that were given its class, by how far its modes lie from
the family's mean and by how much better one of three rivals explains it. Those are round-number sketches of a
tidal disruption, of a fast blue SN such as a Ibn, and of a star's outburst.
"""

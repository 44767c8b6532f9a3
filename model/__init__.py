"""The models of the light curve, their samplers, and the fit file."""

import lazy_loader

# The names in __init__.pyi load on first use, so that reading a fit does not wait for the samplers.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

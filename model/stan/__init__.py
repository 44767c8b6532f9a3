"""The priors as Stan programs, and the engine that samples them with NUTS."""

from snplateau.model.stan.options import StanOptions

__all__ = ["StanOptions"]

"""The engine that samples a model's Stan program with NUTS."""

from snplateau.model.stan.options import StanOptions

__all__ = ["StanOptions"]

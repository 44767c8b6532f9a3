"""A term for the smooth model, as docs/architecture.md shows it."""

from dataclasses import dataclass, replace

from snplateau.model.registry import PRIORS
from snplateau.model.smooth.definition import smooth
from snplateau.model.smooth.terms.base import TERMS, Coefficient, Column, Term


@dataclass(frozen=True, kw_only=True)
class Evolution(Term):
    """The mean of t_pt changes with the redshift."""

    kind = "evolution"

    slope: Coefficient  # Fields are stored in the fit file.
    pivot: float

    def columns(self, sample):
        redshift = sample.of_each_sn("redshift", typical=self.pivot)
        yield Column(self.slope.name, "t_pt", (redshift - self.pivot) / 0.01)


def evolving(wavelengths):
    slope = Coefficient("t_pt_slope", "Change in t_pt for 0.01 in redshift, d", centre=0.0, width=20.0)
    plain = smooth(wavelengths)
    term = Evolution(name="evolution", slope=slope, pivot=0.02)
    return replace(plain, name="evolving", terms=(*plain.terms, term))


TERMS.add("evolution", Evolution)
PRIORS.add("evolving", evolving)

"""A prior from outside the package: a lognormal population for each parameter of the toy curve."""

from toy_curve import Mesa

from snplateau.model.generic.prior import Law, NormalPrior
from snplateau.model.registry import PRIORS


def toy(wavelengths):
    return NormalPrior(
        name="toy",
        label="A flat plateau",
        curve=Mesa(),
        wavelengths=tuple(wavelengths),
        laws=(
            Law("height", typical=0.5, width=1.0, band_scatter=0.3),
            Law("length", typical=100.0, width=0.3, band_scatter=0.05),
        ),
    )


PRIORS.add("toy", toy)

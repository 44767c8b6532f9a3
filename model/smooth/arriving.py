"""The light that arrives in each band, from the rest-frame parameters that a fit stores."""

from typing import Any

import numpy as np

from snplateau.model.curves.observation import Rows, Samples
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.smooth.design import SumOfTerms
from snplateau.model.smooth.synthetic import CHROMATIC, DUST, InBands

_AT_ONCE = 4096  # light curves, since each takes a whole spectrum while it is worked out
_OF_EACH_SN = ("t0", "wiggles", "distmod", "redshift")


def as_observed(model: SumOfTerms, draws: Samples, rows: Rows) -> tuple[dict[str, np.ndarray], Rows]:
    """The same rows, with each light curve as an SN of its own, whose parameters hold its K and its dust.

    A table of K-corrections that the user gave is left for the noise to apply. Draws that have no distance
    stay in the rest frame.
    """
    synthetic, noise, facts = model.synthetic, model.noise, rows.constant
    codes, curve_of_row = np.unique(rows.sn * model.n_bands + rows.band, return_inverse=True)
    sn, band = np.divmod(codes, model.n_bands)
    shifts = np.empty((len(draws["t0"]), len(codes), len(synthetic.inputs)), draws["s2"].dtype)
    for position in np.unique(band):
        in_band = np.flatnonzero(band == position)
        for own in np.array_split(in_band, len(in_band) // _AT_ONCE + 1):
            shifts[:, own] = _shifts(model, draws, facts, sn[own], position)

    moved = {
        name: draws[name][:, sn, band, None]
        for name in (*model.parameter_names, *noise.orders)
        if name in draws
    }
    for i, name in enumerate(synthetic.inputs):
        if name in CHROMATIC:
            moved[name] = model.natural_of(name, model.total_of(name, moved[name]) + shifts[..., [i]])
        else:
            moved[name] = moved.get(name, 0) + shifts[..., [i]]
    moved |= {name: draws[name][:, sn] for name in _OF_EACH_SN if name in draws}
    moved["host_ebv"] = np.zeros_like(moved["t0"])
    constant = {name: np.asarray(facts[name])[sn] for name in ("redshift", "distmod")}
    for name in {"kcorrection", "kcorrection_slope"} & set(facts):
        constant[name] = np.asarray(facts[name])[sn, band, None] * (not model.instrument.kcorrects)
    # The wiggles' tilts are in the shifts.
    constant |= {"phase": facts["phase"], "wavelength": np.array([noise.blueness.reference])}
    return moved, Rows(constant, curve_of_row, np.zeros_like(curve_of_row), rows.mjd)


def _shifts(model: SumOfTerms, draws: Samples, facts: Any, sne: np.ndarray, band: int) -> np.ndarray:
    """What one band's inputs gain on the way, over (sample, sn, input). A fit stores no wiggles by band."""
    synthetic, at_rest = model.synthetic, InBands(*(each[band] for each in model.at_rest))
    effects = model.effects_by_name({name: draws[name][:, sne] for name in ("spectrum", "wiggles")})
    values = np.stack([effects.get(name, 0 * effects["s2"]) for name in synthetic.effects], axis=-1)
    own = at_rest.offsets + values @ at_rest.weights
    stored = own * np.isin(synthetic.inputs, CHROMATIC)
    if "distmod" not in draws:
        return own - stored
    redshift, ebv = np.asarray(facts["redshift"])[sne], draws["host_ebv"][:, sne]
    if not model.instrument.kcorrects:
        per_ebv = extinction_per_ebv(model.wavelengths[band] / (1 + redshift), model.noise.r_v)
        own[..., synthetic.inputs.index("m_plateau")] += ebv * per_ebv
        return own - stored
    found, slopes = synthetic.arriving(model.passbands[band], facts, sne, model.instrument)
    given = np.nan_to_num(np.asarray(facts["host_ebv"])[sne]) if "host_ebv" in facts else 0.0
    values[..., synthetic.effects.index(DUST)] = ebv - given
    arriving = found.offsets + (values.swapaxes(0, 1) @ found.weights).swapaxes(0, 1)
    return arriving + (draws["redshift"][:, sne] - redshift)[..., None] * slopes - stored

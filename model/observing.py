"""From draws of the parameters to the luminosity that a survey would see."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.model.curve import PARAMETERS, observed_luminosity
from snplateau.model.noise import Noise


def pooled(
    posterior: xr.Dataset, names: Iterable[str], max_draws: int | None = None
) -> dict[str, np.ndarray]:
    """The named variables over (sample, ...): at most ``max_draws`` draws, evenly spread over all chains."""
    total = posterior.sizes["chain"] * posterior.sizes["draw"]
    kept = np.linspace(0, total, min(max_draws or total, total), endpoint=False).astype(int)
    chain, draw = np.divmod(kept, posterior.sizes["draw"])
    return {name: posterior.variables[name].values[chain, draw] for name in names}


def observe(
    draws: Mapping[str, np.ndarray],
    constant: xr.Dataset,
    noise: Noise,
    sn: np.ndarray,
    band: np.ndarray,
    mjd: np.ndarray,
) -> np.ndarray:
    """Noiseless luminosity, K-corrected and on its background, over (sample, row).

    ``draws`` are over (sample, sn[, band]), and ``sn`` and ``band`` give each row's position in them and in
    ``constant``.
    """
    phase = (mjd - draws["t0"][:, sn]) / (1 + constant["redshift"].values[sn])
    table = constant["kcorrection"].values
    position = np.interp(phase, KCORRECTION_PHASES, np.arange(len(KCORRECTION_PHASES)))
    knot = np.minimum(position.astype(int), len(KCORRECTION_PHASES) - 2)
    before, after = table[sn, band, knot], table[sn, band, knot + 1]
    return observed_luminosity(
        phase,
        {name: draws[name][:, sn, band] for name in PARAMETERS},
        before + (after - before) * (position - knot),
        corrects_background=noise.corrects_background,
    )


def measure(
    curve: np.ndarray,
    at_rows: Mapping[str, np.ndarray],
    error: np.ndarray,
    noise: Noise,
    rng: np.random.Generator,
) -> np.ndarray:
    """Noisy measurements of ``curve``. ``at_rows`` holds Yb, V and the noise's fraction, ready to broadcast."""
    fraction = at_rows[noise.fraction] if noise.fraction else 0.0
    scale = noise.scale(error, at_rows["V"], curve - at_rows["Yb"], fraction)
    return curve + scale * noise.draw(rng, curve.shape)

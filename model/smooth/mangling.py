"""One SN's spectrum at any phase, from its effects.

The sampler follows each band to first order, and gives it an offset of its own. So the spectrum is then
*mangled* (Hsiao et al. 2007): multiplied by smooth bumps, until its integral through each band that saw the
SN is that band's curve to ``match_to`` mag. The bumps are ``bump_spacing`` apart in ln wavelength, with a
normal prior whose width follows ``bump_heights``. Bands that overlap and disagree are met halfway. One
of under ``leaks_below`` Å gives way, to ``match_leaks_to``: late on it sees the same light as the blue ones.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.observation import Rows, Samples
from snplateau.model.curves.sightline import without_sightline
from snplateau.model.smooth.curve import BRIGHTEST, FIRST_LIGHT, UNIT_MAGNITUDE
from snplateau.model.smooth.design import SumOfTerms
from snplateau.model.smooth.synthetic import CHROMATIC, DUST, LINEAR

_NEWTON_STEPS = 3
_FAINTEST = -60.0  # ln L, inside single precision
_LEAST_PHASE = 0.1  # The first hours' light is too faint to match.


def unmangled(model: SumOfTerms, draws: Samples, phase: np.ndarray) -> np.ndarray:
    """ln of the luminosity over (sample, phase, wavelength), for one SN and phases over (sample, phase)."""
    synthetic, spectrum = model.synthetic, model.synthetic.spectrum
    effects = model.effects_by_name({name: draws[name][:, 0] for name in ("spectrum", "wiggles")})
    away = {name: values[:, None] - spectrum.reference.get(name, 0.0) for name, values in effects.items()}
    sums = {name: spectrum.continuum_on_grid[name] + away[name] for name in synthetic.inputs}
    for (effect, name), shape in synthetic.shapes.items():
        if effect != DUST:
            sums[name] = sums[name] + away[effect] * shape
    linear = [
        (model.natural_of(name, sums[name]) if name in CHROMATIC else sums[name])
        + spectrum.lines_on_grid.get(name, 0.0)
        for name in (*LINEAR, *model.noise.orders)
    ]
    shared = {name: draws[name][:, 0, :1].astype(np.float32) for name in synthetic.shared}
    phase = np.maximum(phase, _LEAST_PHASE).astype(np.float32)
    basis = np.moveaxis(synthetic.basis_at(phase, shared), 0, -1).astype(np.float32)
    on_grid = {name: values[..., None] for name, values in shared.items()}
    rise = synthetic.rise_at(phase[..., None], on_grid, sums["tau"][:, None].astype(np.float32))
    magnitude = basis @ np.stack(linear, axis=1, dtype=np.float32) + rise
    return np.clip((UNIT_MAGNITUDE - magnitude) / MAG_PER_EFOLD, _FAINTEST, BRIGHTEST)


def luminosities(
    model: SumOfTerms, draws: Samples, constant: Mapping[str, Any], bands: Sequence[int], phase: np.ndarray
) -> np.ndarray:
    """For `Model.spectra`."""
    log_light = unmangled(model, draws, phase)
    if len(bands):
        spectrum, wavelengths = model.synthetic.spectrum, np.take(model.wavelengths, bands)
        within = np.where(wavelengths < spectrum.leaks_below, spectrum.match_leaks_to, spectrum.match_to)
        log_light = _mangled(model, log_light, within, *_to_match(model, draws, constant, bands, phase))
    return np.exp(log_light) * (phase > FIRST_LIGHT)[..., None]


def _to_match(
    model: SumOfTerms, draws: Samples, constant: Mapping[str, Any], bands: Sequence[int], phase: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Any]:
    """Each band's curve over (sample, phase, band), its weights by wavelength, and ln of the dust's dimming.

    They are for the nominal distance and redshift, about which the sampler's bands were worked out.
    """
    synthetic, own = model.synthetic, {**draws, "t0": 0 * draws["t0"], "Yb": 0 * draws["Yb"]}
    if model.instrument.kcorrects:
        own |= {name: np.broadcast_to(constant[name], own["t0"].shape) for name in ("redshift", "distmod")}
        redshift, mwebv = constant["redshift"][0], constant["mwebv"][0] * model.instrument.removed_dust
        dust = (draws["host_ebv"][..., None] * synthetic.extinction / MAG_PER_EFOLD).astype(np.float32)
    else:
        own, redshift, mwebv, dust = without_sightline(own), 0.0, 0.0, 0.0
        constant = {**constant, **{name: 0 * constant[name] for name in ("redshift", "kcorrection")}}
    dates = np.maximum(phase, _LEAST_PHASE) * (1 + redshift)
    curves = [model.observe(own, Rows(constant, np.array([0]), np.array([band]), dates)) for band in bands]
    weights = [synthetic.transmission(model.passbands[band], redshift, mwebv, 0.0) for band in bands]
    return np.stack(curves, axis=-1), np.array(weights), dust


def _mangled(
    model: SumOfTerms,
    log_light: np.ndarray,
    within: np.ndarray,
    curves: np.ndarray,
    weights: np.ndarray,
    dust: Any,
) -> np.ndarray:
    """By Gauss and Newton's method, for every draw and phase at once."""
    spectrum = model.synthetic.spectrum
    places, (low, high) = np.log(spectrum.grid), spectrum.covers
    centres = np.arange(np.log(low), np.log(high) + spectrum.bump_spacing, spectrum.bump_spacing)
    heights = np.interp(np.exp(centres), *np.transpose(spectrum.bump_heights)) / MAG_PER_EFOLD
    bumps = heights[:, None] * np.exp(-(((places - centres[:, None]) / spectrum.bump_spacing) ** 2))
    bumps = np.vstack([bumps, np.full(len(places), heights.min())]).astype(np.float32)  # The last is grey.
    passing = np.flatnonzero(weights.any(axis=0))
    seen = slice(passing[0], passing[-1] + 1)
    integrands = weights[:, None, seen] * np.vstack([np.ones(len(places)), bumps])[:, seen]
    integrands = integrands.reshape(-1, integrands.shape[-1]).T.astype(np.float32)

    arriving = (log_light - dust)[..., seen].reshape(-1, len(integrands))
    brightest = arriving.max(axis=1, keepdims=True)
    arriving = np.maximum(arriving - brightest, -25.0)
    target = np.log(np.maximum(curves, np.exp(_FAINTEST))).reshape(len(arriving), -1) - brightest
    multiples = np.zeros((len(arriving), len(bumps)), np.float32)
    noise = np.diag((within / MAG_PER_EFOLD) ** 2)
    for _ in range(_NEWTON_STEPS):
        integrals = np.exp(arriving + multiples @ bumps[:, seen]) @ integrands
        integrals = integrals.reshape(len(arriving), len(weights), -1).astype(float)
        slopes = integrals[..., 1:] / integrals[..., :1]
        miss = np.clip(target - np.log(integrals[..., 0]), -1, 1)[..., None] + slopes @ multiples[..., None]
        multiples = (slopes.mT @ np.linalg.solve(slopes @ slopes.mT + noise, miss))[..., 0].astype(np.float32)
    return np.minimum(log_light + (multiples @ bumps).reshape(log_light.shape), BRIGHTEST)

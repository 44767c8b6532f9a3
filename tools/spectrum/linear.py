"""Each SN's light curves as a linear model, about its most probable effects (Laplace's approximation)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.observation import Rows
from snplateau.model.smooth import readout
from snplateau.model.smooth.layout import CIRCUMSTANCES
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler import tuning
from snplateau.model.smooth.sampler.packing import pack_density
from snplateau.model.smooth.sampler.population_moves import weigh_kinds
from snplateau.model.smooth.sampler.supernova import Packed
from snplateau.model.smooth.synthetic import CHROMATIC
from snplateau.model.smooth.terms.sightlines import sightlines_of

_DELAY_SPREAD = 8.0  # days, about the date that was found
_OFFSET_DOF = 2.0
_STEP = 1e-4
_AT_ONCE = 40


class Linear(NamedTuple):
    """``miss`` = ``by_effects`` × (its effects − their mean) + ``by_table`` × (a change of the continuum).

    That is to within independent errors of 1, since its date, distance, dust and each band's own effects have
    been integrated out. The effects are those of `shared_effects`. ``best`` has its most probable variables.
    """

    name: str
    miss: np.ndarray
    by_effects: np.ndarray
    by_table: np.ndarray
    best: dict[str, np.ndarray]


def shared_effects(model: SmoothModel) -> list[str]:
    return [name for name in model.layout.names if name not in (*CIRCUMSTANCES, "error_factor", "scatter")]


def linearised(curves: LightCurves, model: SmoothModel, population: PopulationState) -> list[Linear]:
    """Of the SNe that have a plateau and a distance."""
    packed, layout = Packed.of(curves, model), model.layout
    states = np.zeros(packed.data.position.shape)
    for state, paths in zip(states, tuning.search(packed, population, (0,)), strict=True):
        state[: paths.shape[-1]] = paths[0].mean(axis=0)
    mean = packed.design.mean(population.means)
    effects = packed.effects(states, mean, 0 * layout.spread, np.random.default_rng(0)).astype(float)
    density = pack_density(packed.design, population)
    kinds = weigh_kinds(density, packed.data.kind_odds, effects[:, : layout.n_correlated])
    wanted = np.flatnonzero((kinds.chance[0] > 0.5) & ~sightlines_of(curves).free)
    return [
        each
        for some in np.array_split(wanted, len(wanted) // _AT_ONCE + 1)
        for each in _of_some(curves.take(some), model, population, effects[some], mean[0])
    ]


def _of_some(
    curves: LightCurves,
    model: SmoothModel,
    population: PopulationState,
    effects: np.ndarray,
    mean: np.ndarray,
) -> list[Linear]:
    layout, points = model.layout, model.points(curves)
    # Every band's own effect is stepped at once, since each moves only its own points.
    steps = [
        *np.eye(layout.size)[: len(layout.names)],
        *(np.isin(range(layout.size), x) for x in layout.of_curve.T),
    ]
    stepped = effects + _STEP * np.array([np.zeros(layout.size), *steps])[:, None]
    draws = {name: x.values[0] for name, x in readout.supernovae(curves, model, stepped[None]).items()}
    rows = Rows(curves.constant, *(points[name].to_numpy() for name in ("sn", "band", "mjd")))
    rows = rows._replace(telescopes=points.filter(like="weight_").to_numpy())
    expected, best = model.observe(draws, rows), {name: x[:1] for name, x in draws.items()}
    slopes, error = ((expected[1:] - expected[0]) / _STEP).T, points["error"].to_numpy()
    residual, is_limit, dof = (
        points["value"].to_numpy() - expected[0],
        points["is_limit"].to_numpy(),
        model.noise.dof,
    )
    scale = np.where(is_limit, error, model.noise.scale(expected[:1], error, best, rows)[0])
    variance = (dof * scale**2 + residual**2) / (dof + 1)  # Student's t, as weighted least squares.
    light, phase = expected[0] - model.noise.background(best, rows)[0], rows.phase(best)[0]

    shared = [layout.names.index(name) for name in shared_effects(model)]
    sightline, unknown = layout.sightline, sightlines_of(curves).dust_unknown
    dust = (
        population.dust
        / sightline.dust_unit
        * np.array([1, sightline.spread_per_scale / sightline.mean_per_scale])
    )
    found = []
    for sn, name in enumerate(curves.constant["sn"].values):
        own = np.flatnonzero((rows.sn == sn) & ~(is_limit & (residual > 0)))
        band, own_best = rows.band[own], {name: x[:, [sn]] for name, x in best.items()}
        by_all = np.zeros((len(own), layout.size))
        by_all[:, : len(layout.names)] = slopes[own, : len(layout.names)]
        np.put_along_axis(by_all, layout.of_curve[band], slopes[own, len(layout.names) :], axis=1)
        centre, spread = mean.copy(), layout.spread.copy()
        centre[layout.delay], spread[layout.delay] = effects[sn, layout.delay], _DELAY_SPREAD
        centre[layout.dust], spread[layout.dust] = dust if unknown[sn] else (0.0, 1.0)
        spread[layout.distance], miss = 1.0, residual[own] + by_all @ (effects[sn] - centre)
        offsets = layout.position["m_plateau_in_band"]
        spread[offsets] = _heavy_tailed(
            by_all / np.sqrt(variance[own, None]), miss / np.sqrt(variance[own]), spread, offsets
        )
        spread[shared] = 0.0
        root = np.linalg.cholesky(np.diag(variance[own]) + (by_all * spread**2) @ by_all.T)
        by_table = _by_table(model, curves.constant.isel(sn=sn), own_best, band, phase[own])
        columns = (
            miss,
            by_all[:, shared],
            by_table * light[own, None],
        )
        whitened = (scipy.linalg.solve_triangular(root, x, lower=True) for x in columns)
        found.append(Linear(str(name), *whitened, own_best))
    return found


def _heavy_tailed(slopes: np.ndarray, miss: np.ndarray, spread: np.ndarray, which: np.ndarray) -> np.ndarray:
    """The spreads of the bands' offsets, widened as Student's t would where one is far out (by EM).

    A band in the wrong system of magnitudes would otherwise pass for a feature of the spectrum.
    """
    information, pull, variance = slopes.T @ slopes, slopes.T @ miss, spread**2
    for _ in range(12):
        covariance = np.linalg.inv(information + np.diag(1 / variance))
        square = (covariance @ pull)[which] ** 2 + covariance.diagonal()[which]
        variance[which] = (_OFFSET_DOF * spread[which] ** 2 + square) / (_OFFSET_DOF + 1)
    return np.sqrt(variance[which])


def _by_table(
    model: SmoothModel, facts: pd.Series, best: dict[str, np.ndarray], band: np.ndarray, phase: np.ndarray
) -> np.ndarray:
    """The derivatives of each point's ln light by the continuum, over (point, input × knot)."""
    synthetic, tents = model.synthetic, model.synthetic.spectrum.tents
    tents = np.vstack([tents[:-2], tents[-2:].sum(axis=0)])  # The far infrared follows the last knot.
    on_the_way = float(facts["redshift"]), float(facts["mwebv"]), best["host_ebv"].item()
    shares = np.empty((len(phase), len(tents)))
    for each in np.unique(band):
        photons = synthetic.mean_flux * synthetic.transmission(model.passbands[each], *on_the_way)
        by_phase = tents @ photons.T / photons.sum(axis=1)
        shares[band == each] = np.array(
            [np.interp(phase[band == each], synthetic.phases, x) for x in by_phase]
        ).T
    shared, tau = (
        {name: best[name][0, 0, 0] for name in synthetic.shared},
        model.total_of("tau", best["tau"][0, 0, band]),
    )
    by_tau = (synthetic.rise_at(phase, shared, tau + _STEP) - synthetic.rise_at(phase, shared, tau)) / _STEP
    by_input = (
        np.insert(synthetic.basis_at(phase, shared), CHROMATIC.index("tau"), by_tau, axis=0) / -MAG_PER_EFOLD
    )
    return (by_input.T[:, :, None] * shares[:, None]).reshape(len(phase), -1)

"""Lay light curves out in blocks, and read parameters back from them."""

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.noise import background_unit, likelihood_points, noise_unit
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import COLUMNS, KNOTS, N_PIVOTS, Blocks, column_of
from snplateau.model.sampling.simd.lanes import WIDTH, aligned

EARLY_DAYS = {True: 30.0, False: 150.0}
"""Points this long before the reference date are early, for an explosion during a season or between two.
This sets only the speed: an SN that explodes earlier still has the right likelihood."""


def group_by_size(curves: LightCurves) -> np.ndarray:
    """SN positions as (block, lane), −1 for an empty lane. Neighbours are alike in size, to save padding."""
    order = np.argsort(_counts(curves)[:, 0].sum(axis=1), kind="stable")
    return np.concatenate([np.full(-len(order) % WIDTH, -1), order]).reshape(-1, WIDTH)


def lanes_of(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The block and the lane of each SN."""
    block, lane = np.divmod(np.argsort(members, axis=None)[np.sum(members < 0) :], WIDTH)
    return block, lane


def _segments(curves: LightCurves) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's SN, whether it is early, and its band."""
    sn = curves.observed["sn_index"].values
    days = np.where(curves.constant["during_season"].values, EARLY_DAYS[True], EARLY_DAYS[False])
    early = curves.observed["mjd"].values < (curves.constant["reference_mjd"].values - days)[sn]
    return sn, early.astype(int), curves.observed["band_index"].values


def _counts(curves: LightCurves) -> np.ndarray:
    counts = np.zeros((curves.constant.sizes["sn"], 2, curves.constant.sizes["band"]), int)
    np.add.at(counts, _segments(curves), 1)
    return counts


def pack(curves: LightCurves, model: PiecewiseModel, members: np.ndarray) -> Blocks:
    """Blocks holding the SNe at ``members`` (block, lane), with every effect zero and unit scales."""
    n_blocks, n_bands = len(members), model.n_bands
    counts = _counts(curves)
    lengths = np.where(members[..., None, None] >= 0, counts[members], 0).max(axis=1)
    ends = np.cumsum(lengths).reshape(lengths.shape)
    table = (2, n_blocks, n_bands + 1, len(COLUMNS))
    s = Blocks(
        points=aligned((lengths.sum(), 4)),
        start=np.concatenate([ends - lengths, ends[..., -1:]], axis=-1).astype(np.int64),
        ramps=aligned((n_blocks, n_bands, len(KNOTS))),
        sn_facts=aligned((n_blocks, 5)),
        curve_facts=aligned((n_blocks, n_bands, blocks.PIVOT + N_PIVOTS)),
        family=families(model),
        effect=aligned(table),
        location=aligned(table),
        scale=aligned(table),
        fraction=aligned((2, n_blocks)),
        epochs=aligned((2, lengths.sum(), 2)),
        light=aligned((lengths.sum(),)),
        loglik=aligned((2, n_blocks, n_bands)),
        early_loglik=aligned((2, n_blocks, n_bands)),
        rng=aligned((n_blocks + 1, 4), np.uint32),
        floor=model.noise.floor,
        dof=float(model.noise.dof) if np.isfinite(model.noise.dof) else 0.0,
        corrects_background=model.noise.corrects_background,
        shares_plateau=model.shares_plateau,
    )
    s.scale[:] = 1
    _fill_facts(s, curves, model, members)
    _fill_points(s, curves, members, counts)
    return s


def families(model: PiecewiseModel) -> np.ndarray:
    """The family of each effect, as (row, column)."""
    family = np.zeros((model.n_bands + 1, len(COLUMNS)), np.int64)
    for effect in model.effects:
        family[rows_of(effect.level), column_of(effect.parameter)] = effect.family
    return family


def rows_of(level: str) -> slice:
    return slice(-1, None) if level == "sn" else slice(-1)


def _fill_facts(s: Blocks, curves: LightCurves, model: PiecewiseModel, members: np.ndarray) -> None:
    constant = curves.constant
    s.sn_facts[:, blocks.TO_REST_FRAME] = 1 / (1 + constant["redshift"].values[members])
    s.sn_facts[:, blocks.INVERSE_TEMPERATURE] = 1
    s.sn_facts[:, blocks.DURING_SEASON] = constant["during_season"].values[members]
    s.sn_facts[:, blocks.REAL] = members >= 0
    (sn, early, _), gap = _segments(curves), np.full(constant.sizes["sn"], np.inf)
    before = constant["reference_mjd"].values[sn] - curves.observed["mjd"].values
    np.minimum.at(gap, sn[early > 0], before[early > 0])
    s.sn_facts[:, blocks.LOG_DELAY_TO_EARLY] = np.where(members >= 0, np.log(0.999 * gap[members]), np.inf)
    for place, unit in ((blocks.YB_UNIT, background_unit), (blocks.V_UNIT, noise_unit)):
        s.curve_facts[:, :, place] = np.moveaxis(unit(curves)[members], 1, -1) if model.noise.relative else 1
    log2_factor = -0.4 * np.log2(10) * constant["kcorrection"].transpose("sn", "band", "phase").values
    bends = np.diff(np.diff(log2_factor) / np.diff(KNOTS), prepend=0)
    s.ramps[:] = np.moveaxis(np.concatenate([log2_factor[..., :1], bends], axis=-1)[members], 1, -1)


def _fill_points(s: Blocks, curves: LightCurves, members: np.ndarray, counts: np.ndarray) -> None:
    sn, *others = _segments(curves)
    order = np.lexsort((*others[::-1], sn))
    reference, redshift = (curves.constant[name].values[sn] for name in ("reference_mjd", "redshift"))
    time = (curves.observed["mjd"].values - reference) / (1 + redshift)
    value, error = likelihood_points(curves)
    measured = ~curves.observed["is_limit"].values
    points = np.column_stack([time, value, error**2, measured])
    signal = np.where(
        curves.observed["detected"].values & (time >= 0), np.minimum((value / error) ** 2, 400), 0
    )
    ends = np.cumsum(counts).reshape(counts.shape)
    s.points[:] = np.array([0, 1e30, 1, 0])[:, None]  # Padding is a limit that no curve reaches.
    for position in np.unique(members[members >= 0]):
        block, lane = np.nonzero(members == position)
        for early, band in np.argwhere(counts[position]):
            count, end = counts[position, early, band], ends[position, early, band]
            own, rows = order[end - count : end], s.start[block, early, band, None] + np.arange(count)
            s.points[rows, :, lane[:, None]] = points[own]
            if not early:
                s.curve_facts[block, band, blocks.HOLD_WEIGHT :, lane] = _weight_and_pivots(
                    time[own], signal[own]
                )


def _weight_and_pivots(time: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Pivots share out the curve's (S/N)². The weight is ½ if that fixes the brightness to `HOLD_SPREAD`."""
    running = np.cumsum(signal)
    pivots = time[np.searchsorted(running, running[-1] * (np.arange(N_PIVOTS) + 0.5) / N_PIVOTS)]
    return np.concatenate([[running[-1] / (running[-1] + blocks.HOLD_SPREAD**-2)], pivots])

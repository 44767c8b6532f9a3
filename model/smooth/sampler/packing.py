"""Light curves and populations as the arrays that the kernels read."""

import math

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.noise import background_unit
from snplateau.model.sampling.simd.lanes import WIDTH, aligned
from snplateau.model.smooth.curve import UNIT_MAGNITUDE
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.layout import Layout
from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler.kernels import structures as arrays
from snplateau.model.smooth.terms.explosion import Windows
from snplateau.model.smooth.terms.sightlines import Sightlines

_PER_UNIT = {"m_plateau": -1 / MAG_PER_EFOLD} | dict.fromkeys(("bend", "s2", "drop", "s3"), 1 / MAG_PER_EFOLD)
"""The kernels work in ln L where the parameters are in magnitudes."""


def zeros(*shape: int) -> np.ndarray:
    """In single precision, placed so that no vector straddles two cache lines."""
    size = math.prod(shape)
    return aligned((math.ceil(size / WIDTH),)).ravel()[:size].reshape(shape)


def padded(size: int) -> int:
    return math.ceil(size / WIDTH) * WIDTH


def put_packed(matrix: np.ndarray, out: np.ndarray) -> None:
    """Writes a square matrix, padded to its own multiple of 16, into the start of ``out``."""
    n = len(matrix)
    out.reshape(-1)[: padded(n) ** 2].reshape(padded(n), -1)[:n, :n] = matrix


def pack_data(curves: LightCurves, design: Design, windows: Windows, sightlines: Sightlines) -> arrays.Data:
    model, layout, n_sn = design.model, design.layout, curves.constant.sizes["sn"]
    curve, noise = model.curve, model.noise
    if layout.n_leading > WIDTH or noise.n_orders > arrays.N_WIGGLES:
        most = WIDTH - layout.n_leading + layout.n_correlated
        raise SnplateauError(
            f"The native sampler takes at most {most} correlated effects and {arrays.N_WIGGLES} wiggles."
        )
    rows, n_series = model.points(curves), model.n_bands * model.n_telescopes
    of_row = (rows["sn"] * n_series + rows["band"] * model.n_telescopes + rows["telescope"]).to_numpy()
    points, first_vector = _pack_points(rows, of_row, n_sn * n_series, windows)
    has_points = np.diff(first_vector).reshape(n_sn, -1) > 0
    seen = np.array(has_points.reshape(n_sn, model.n_bands, -1).any(axis=-1))
    sn, n_slots = np.arange(n_sn)[:, None], has_points.sum(axis=1).max(initial=1)
    series = np.argsort(~has_points, axis=1, kind="stable")[:, :n_slots]  # of each slot
    band, filled = series // model.n_telescopes, has_points[sn, series]
    ends = first_vector[n_series * (sn + 1)]
    starts = np.hstack([np.where(filled, first_vector[n_series * sn + series], ends), ends])

    offsets, offset_slopes = zeros(2, n_sn, n_slots, 2 * WIDTH)
    for packed, own in ((offsets, design.offsets), (offset_slopes, design.offset_slopes)):
        for name, values in own.items():
            by_slot = np.broadcast_to(values, seen.shape)[sn, band]
            by_slot = by_slot - UNIT_MAGNITUDE if packed is offsets and name == "m_plateau" else by_slot
            packed[..., arrays.INPUTS.index(name)] = by_slot * _PER_UNIT.get(name, 1.0)
    softness = zeros(WIDTH)
    for name, scale in model.softness.items():
        softness[arrays.INPUTS.index(name)] = scale * _PER_UNIT.get(name, 1.0)

    source, weight = design.sparse_loadings(n_sn)
    of_offsets = np.zeros((n_sn * n_series, layout.of_telescope.shape[1]))
    of_offsets[of_row] = rows.filter(like="weight_")
    targets = [each.parameter for each in design.loadings] + ["m_plateau"] * of_offsets.shape[1]
    source = np.hstack([source, layout.of_telescope])
    weight = np.concatenate([weight[sn, band], of_offsets[n_series * sn + series]], axis=-1)
    weight *= [_PER_UNIT.get(name, 1.0) for name in targets] * filled[..., None]
    position, source = _states(layout, seen, source[band], weight != 0)
    n_entries = np.count_nonzero(weight, axis=-1)
    used_first = np.argsort(weight == 0, axis=-1, kind="stable")[..., : n_entries.max()]
    of_curve = curve.bend_days, curve.onset_days, curve.onset_power
    of_sightline = ("redshift", "z_slope", "z_curve", "free", "z_sharpness", "dust_unknown")
    return arrays.Data(
        points=points,
        starts=starts,
        offsets=offsets,
        offset_slopes=offset_slopes,
        background_unit=background_unit(curves)[sn, band].astype(np.float32, order="C"),
        dating=np.column_stack([windows.length, windows.stretch, windows.waits]).astype(np.float32),
        threshold=model.thresholds(curves).astype(np.float32),
        sightline=np.column_stack([getattr(sightlines, name) for name in of_sightline]).astype(np.float32),
        kind_odds=model.kind_odds(curves).astype(np.float32, order="C"),
        size=(position < layout.size).sum(axis=1),
        position=position,
        n_slots=filled.sum(axis=1),
        n_entries=n_entries,
        weight=np.take_along_axis(weight, used_first, -1).astype(np.float32, order="C"),
        source=np.take_along_axis(source, used_first, -1).astype(np.uint32, order="C"),
        target=np.array([arrays.INPUTS.index(name) for name in targets], np.uint32)[used_first],
        days=np.array([*of_curve, noise.wiggle_days, noise.early_days or 1.0, model.longest_tau], np.float32),
        softness=softness,
        constants=arrays.Constants(
            *(getattr(layout, name) for name in ("n_correlated", "n_leading", "delay", "distance", "dust")),
            *map(float, (layout.explosion.edge_days, layout.sightline.wall, noise.dof, noise.least_chance)),
        ),
    )


def _states(
    layout: Layout, seen: np.ndarray, source: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`Data.position`, and the place in its SN's state of each ``source``, over (sn, slot, entry)."""
    sn = np.broadcast_to(np.arange(len(seen))[:, None, None], source.shape)
    kept = np.zeros((len(seen), layout.size), bool)
    kept[:, :WIDTH] = kept[sn[used], source[used]] = True
    kept[:, layout.of_curve] = seen[..., None]
    place = np.cumsum(kept, axis=1) - 1
    position = np.full((len(seen), padded(place.max() + 1)), layout.size, np.uint32)
    position[np.nonzero(kept)[0], place[kept]] = np.nonzero(kept)[1]
    return position, place[sn, source]


def _pack_points(
    rows: pd.DataFrame, series: np.ndarray, n_series: int, windows: Windows
) -> tuple[np.ndarray, np.ndarray]:
    """`Data.points`, and the first vector of each ``series``: one telescope's points of one light curve."""
    sn, counts = rows["sn"].to_numpy(), np.bincount(series, minlength=n_series)
    first_vector = np.append(0, np.cumsum(np.ceil(counts / WIDTH).astype(int)))
    place_in_series = rows.groupby(series).cumcount().to_numpy()
    vector, lane = np.divmod(WIDTH * first_vector[series] + place_in_series, WIDTH)
    points = zeros(first_vector[-1], 6, WIDTH)
    points[:, arrays.VARIANCE] = 1.0
    points[vector, arrays.TIME, lane] = (rows["mjd"] - windows.latest[sn]) / windows.stretch[sn]
    points[vector, arrays.VALUE, lane] = rows["value"]
    points[vector, arrays.VARIANCE, lane] = rows["error"] ** 2
    points[vector, arrays.MEASURED, lane] = ~rows["is_limit"]
    points[vector, arrays.PRESENT, lane] = 1.0
    points[vector, arrays.PER_SIGMA, lane] = 1 / rows["error"]
    return points, first_vector


def pack_density(
    design: Design, population: PopulationState, uncertainty: np.ndarray | None = None
) -> arrays.Density:
    """The SNe's prior. For a design of one SN, the covariance of the means, ``uncertainty``, widens it.

    So then do the doubts of its covariates, which are otherwise sampled.
    """
    layout, size, n_kinds = design.layout, design.layout.size + 1, len(population.shares)
    core, alone, extra = slice(layout.n_correlated), layout.normal, np.zeros((layout.size,) * 2)
    if uncertainty is not None:
        matrix = design.matrix.squeeze(axis=1)
        extra = matrix.T @ uncertainty @ matrix
    density = arrays.Density(
        mean=zeros(design.matrix.shape[1], size),
        precision=zeros(size),
        kind_offset=zeros(n_kinds, WIDTH),
        kind_precision=zeros(n_kinds, WIDTH, WIDTH),
        kind_height=np.zeros(n_kinds),
        kind_share=population.shares.astype(float),
        dust_scale=np.array([layout.sightline.dust_scale(population.dust)]),
        discovery=np.array([*population.discovery, layout.explosion.late_wait]),
        dof=layout.correlated.dof,
    )
    density.mean[:, : layout.size] = design.mean(population.means)
    density.precision[alone] = 1 / (layout.spread**2 + extra.diagonal())[alone]
    density.kind_offset[1:, core], spreads = layout.correlated.kind_tables
    scales = np.array([population.covariance, *(np.diag(spread**2) for spread in spreads)])
    if uncertainty is not None:
        scales = design.scale_matrix(population.means, scales + extra[core, core])
        if len(slopes := layout.slopes):  # An error of a slope times one of a score.
            scales += np.tensordot(design.doubts[0] ** 2, uncertainty[slopes[..., None], slopes[:, None]], 1)
    density.kind_precision[:, core, core] = np.linalg.inv(scales)
    density.kind_height[:] = 1 / np.sqrt(np.linalg.det(scales))
    return density


def replace_population(density: arrays.Density, layout: Layout, population: PopulationState) -> None:
    """Puts all of a population but its means into ``density``."""
    core = slice(layout.n_correlated)
    density.kind_precision[0, core, core] = np.linalg.inv(population.covariance)
    density.kind_height[0] = 1 / np.sqrt(np.linalg.det(population.covariance))
    density.kind_share[:] = population.shares
    density.dust_scale[0] = layout.sightline.dust_scale(population.dust)
    density.discovery[:2] = population.discovery


def make_scratch(data: arrays.Data, density: arrays.Density) -> arrays.Scratch:
    size = data.position.shape[1]
    return arrays.Scratch(
        inputs=zeros(data.source.shape[1], 4, 2 * WIDTH),
        partials=zeros(arrays.N_INPUTS, WIDTH),
        sums=zeros(2 * WIDTH, WIDTH),
        vectors=zeros(8, size),
        kinds=zeros(len(density.kind_share) + 1, WIDTH),
        outer=zeros(arrays.N_INPUTS, arrays.N_INPUTS, WIDTH),
        by_input=zeros(2, arrays.N_INPUTS, size),
        matrix=np.zeros((2, size, size)),
        metric=zeros(3, size, size),
        curvature=zeros(WIDTH, WIDTH),
        chances=zeros(WIDTH),
    )


def random_stream(rng: np.random.Generator) -> np.ndarray:
    """The state of a kernel's random numbers."""
    return rng.integers(1, 2**32, (1, 4, WIDTH), np.uint32)

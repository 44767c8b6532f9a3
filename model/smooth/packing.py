"""Light curves and populations as the arrays that the kernels read."""

import math

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.smooth import UNIT_MAGNITUDE
from snplateau.model.native.kernels.lanes import WIDTH, aligned
from snplateau.model.observation.noise import background_unit
from snplateau.model.observation.sightline import extinction_per_ebv
from snplateau.model.smooth.explosion import Windows
from snplateau.model.smooth.kernels import structures as arrays
from snplateau.model.smooth.points import merged_points
from snplateau.model.smooth.population import Population, kind_tables
from snplateau.model.smooth.prior import SmoothPrior
from snplateau.model.smooth.sightlines import DUST_UNIT, MEAN_PER_SCALE, Sightlines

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


def pack_data(
    curves: LightCurves, prior: SmoothPrior, windows: Windows, sightlines: Sightlines
) -> arrays.Data:
    layout, n_sn, n_own = prior.layout, curves.constant.sizes["sn"], len(prior.layout.of_sn)
    if layout.n_core != arrays.N_CORE:
        raise SnplateauError(f"The sampler needs {arrays.N_CORE} correlated effects, not {layout.n_core}.")
    points, first_vector = _pack_points(curves, windows)
    seen = np.diff(first_vector).reshape(n_sn, -1) > 0
    n_slots = max(seen.sum(axis=1).max(), 1)
    sn, band = np.arange(n_sn)[:, None], np.argsort(~seen, axis=1, kind="stable")[:, :n_slots]  # of each slot
    ends = first_vector[prior.n_bands * (sn + 1)]
    starts = np.hstack([np.where(seen[sn, band], first_vector[prior.n_bands * sn + band], ends), ends])

    offsets, offset_slopes = zeros(2, n_sn, n_slots, 2 * WIDTH)
    for name, terms in (("kcorrection", offsets), ("kcorrection_slope", offset_slopes)):
        if name in curves.constant:
            series = prior.noise.kcorrection_series(curves.constant[name].values[sn, band])
            terms[..., [arrays.LEVEL, *range(arrays.WIGGLE, arrays.N_TERMS)]] = series
    per_ebv = extinction_per_ebv(np.array(prior.wavelengths)[band] / windows.stretch[:, None])
    offsets[..., arrays.LEVEL] += (UNIT_MAGNITUDE - sightlines.ebv[:, None] * per_ebv) / MAG_PER_EFOLD
    softness = zeros(WIDTH)
    for name, scale in prior.softness.items():
        softness[arrays.TERMS.index(name)] = scale * _PER_UNIT.get(name, 1.0)

    # The dust acts on the level. The distance acts on its own term, the redshift, and once more on the level.
    sources = [*range(n_own), arrays.DISTANCE]
    parameters = [*(each.parameter for each in layout.of_sn), "m_plateau"]
    parameters[arrays.DUST] = "m_plateau"
    parameters += [each.parameter for each in prior.by_band]
    source = np.hstack([np.tile(sources, (n_slots, 1)), layout.of_curve[:n_slots]])
    position = np.full((n_sn, padded(source.max() + 1)), layout.size, np.uint32)
    position[:, :n_own] = np.arange(n_own)
    position[:, layout.of_curve[:n_slots]] = np.where(
        seen[sn, band, None], layout.of_curve[band], layout.size
    )
    weight = np.tile([_PER_UNIT.get(name, 1.0) for name in parameters], (n_sn, n_slots, 1))
    weight[..., np.flatnonzero([effect.tilted for effect in layout.of_sn])] *= layout.blueness[band, None]
    weight[..., arrays.DUST] *= sightlines.ebv_unit[:, None] * per_ebv
    weight[..., n_own] *= sightlines.distmod_unit[:, None]
    of_sightline = ("redshift", "z_slope", "z_curve", "free", "z_sharpness", "dust_unknown")
    return arrays.Data(
        points=points,
        starts=starts,
        offsets=offsets,
        offset_slopes=offset_slopes,
        background_unit=background_unit(curves)[sn, band].astype(np.float32, order="C"),
        dating=np.column_stack([windows.length, windows.stretch, windows.waits]).astype(np.float32),
        sightline=np.column_stack([getattr(sightlines, name) for name in of_sightline]).astype(np.float32),
        kind_odds=prior.kind_odds(curves).astype(np.float32, order="C"),
        size=(position < layout.size).sum(axis=1),
        position=position,
        weight=weight.astype(np.float32, order="C"),
        source=source.astype(np.uint32),
        target=np.array([arrays.TERMS.index(name) for name in parameters], np.uint32),
        days=np.array(
            [prior.curve.bend_days, prior.curve.onset_days, prior.noise.wiggle_days, prior.longest_tau],
            np.float32,
        ),
        softness=softness,
    )


def _pack_points(curves: LightCurves, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """`Data.points`, and the first vector of each light curve."""
    rows, sizes = merged_points(curves), curves.constant.sizes
    sn = rows["sn"].to_numpy()
    curve = sn * sizes["band"] + rows["band"].to_numpy()
    counts = np.bincount(curve, minlength=sizes["sn"] * sizes["band"])
    first_vector = np.append(0, np.cumsum(np.ceil(counts / WIDTH).astype(int)))
    place_in_curve = np.arange(len(rows)) - (np.cumsum(counts) - counts)[curve]
    vector, lane = np.divmod(WIDTH * first_vector[curve] + place_in_curve, WIDTH)
    points = zeros(first_vector[-1], 5, WIDTH)
    points[:, arrays.VARIANCE] = 1.0
    points[vector, arrays.TIME, lane] = (rows["mjd"] - windows.latest[sn]) / windows.stretch[sn]
    points[vector, arrays.VALUE, lane] = rows["value"]
    points[vector, arrays.VARIANCE, lane] = rows["error"] ** 2
    points[vector, arrays.MEASURED, lane] = ~rows["is_limit"]
    points[vector, arrays.PRESENT, lane] = 1.0
    return points, first_vector


def pack_density(
    prior: SmoothPrior, population: Population, doubt: np.ndarray | None = None
) -> arrays.Density:
    """The prior of one SN. ``doubt``, the covariance of the population's means, widens it."""
    layout, size, n_kinds = prior.layout, prior.layout.size + 1, len(population.shares)
    core, alone = slice(layout.n_core), layout.normal
    extra = np.zeros((layout.size,) * 2) if doubt is None else layout.design.T @ doubt @ layout.design
    density = arrays.Density(
        mean=zeros(size),
        precision=zeros(size),
        kind_offset=zeros(n_kinds, WIDTH),
        kind_precision=zeros(n_kinds, WIDTH, WIDTH),
        kind_height=np.zeros(n_kinds),
        kind_share=population.shares.astype(float),
        dust_scale=np.array([dust_scale(population.dust)]),
        discovery=np.array([*population.discovery, prior.discovery.late_wait]),
        dof=prior.dof,
    )
    density.mean[: layout.size] = layout.mean(population.means)
    density.precision[alone] = 1 / (layout.spread**2 + extra.diagonal())[alone]
    density.kind_offset[1:, core], spreads = kind_tables(prior)
    scales = (
        np.array([population.covariance, *(np.diag(spread**2) for spread in spreads)]) + extra[core, core]
    )
    density.kind_precision[:, core, core] = np.linalg.inv(scales)
    density.kind_height[:] = 1 / np.sqrt(np.linalg.det(scales))
    return density


def dust_scale(mean_ebv: np.ndarray) -> float:
    """In units of the dust's effect."""
    return float(mean_ebv) / MEAN_PER_SCALE / DUST_UNIT


def replace_population(density: arrays.Density, population: Population) -> None:
    """Puts all of a population but its means into ``density``."""
    density.kind_precision[0, : arrays.N_CORE, : arrays.N_CORE] = np.linalg.inv(population.covariance)
    density.kind_height[0] = 1 / np.sqrt(np.linalg.det(population.covariance))
    density.kind_share[:] = population.shares
    density.dust_scale[0] = dust_scale(population.dust)
    density.discovery[:2] = population.discovery


def make_scratch(density: arrays.Density, size: int) -> arrays.Scratch:
    """For states of this padded length."""
    return arrays.Scratch(
        terms=zeros(4, 2 * WIDTH),
        partials=zeros(arrays.N_TERMS, WIDTH),
        sums=zeros(arrays.N_TERMS, WIDTH),
        vectors=zeros(8, size),
        kinds=zeros(len(density.kind_share) + 2, WIDTH),
        outer=zeros(arrays.N_TERMS, arrays.N_TERMS, WIDTH),
        matrix=np.zeros((2, size, size)),
        metric=zeros(3, size, size),
        curvature=zeros(WIDTH, WIDTH),
        chances=np.zeros(arrays.MOST_COMPONENTS),
    )


def random_stream(rng: np.random.Generator) -> np.ndarray:
    """The state of a kernel's random numbers."""
    return rng.integers(1, 2**32, (1, 4, WIDTH), np.uint32)

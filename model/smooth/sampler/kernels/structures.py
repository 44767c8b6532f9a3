"""The arrays that the kernels work on, and the positions of things in them.

An SN's *state* holds its effects (`smooth.layout`) without those that nothing in its data depends on: of
bands that missed it, and of wavelengths that none saw. Zeros pad it to a multiple of 16. Its bands fill the
first *slots*, with one for each telescope. A sparse linear map turns a state into the *inputs* of each band:
the curve's and the noise's parameters, before those that are positive have been made so, and in ln L in place
of magnitudes.

Arrays are C-contiguous, and floats are single unless they say otherwise. A matrix of a short state is packed
into the start of its space, row after row.
"""

from typing import NamedTuple

import numpy as np

N_WIGGLES = 10
"""The most that a model may have."""

INPUTS = (
    *("delay", "tau", "alpha", "m_plateau", "bend", "s2", "t_pt", "width", "drop", "s3", "redshift"),
    *("Yb", "error_factor", "scatter"),
    *(f"wiggle{k}" for k in range(1, N_WIGGLES + 1)),
    "wiggle0",
)
DELAY, TAU, ALPHA, LEVEL, BEND, S2, T_PT, WIDTH, DROP, S3, REDSHIFT = range(11)
YB, ERROR_FACTOR, SCATTER, WIGGLE = range(11, 15)
EARLY = WIGGLE + N_WIGGLES
N_INPUTS = len(INPUTS)

MOST_COMPONENTS = 12

TIME, VALUE, VARIANCE, MEASURED, PRESENT, PER_SIGMA = range(6)
"""The rows of a vector of points. MEASURED is 0 for a limit, and PRESENT for padding."""

WINDOW, STRETCH, WAITS = range(3)
"""The columns of `Data.dating`."""

NOMINAL_Z, Z_SLOPE, Z_CURVE, FREE, Z_SHARPNESS, DUST_UNKNOWN = range(6)
"""The columns of `Data.sightline`."""

BEND_DAYS, ONSET_DAYS, ONSET_POWER, WIGGLE_DAYS, EARLY_DAYS, LONGEST_TAU = range(6)
"""The entries of `Data.days`."""


class Constants(NamedTuple):
    """Where the `Layout` put the effects that have priors of their own, and the numbers in the densities."""

    n_correlated: int
    n_leading: int
    delay: int
    distance: int
    dust: int
    edge_days: float
    wall: float
    noise_dof: float
    least_chance: float


class Data(NamedTuple):
    """The photometry of all SNe, and the map from effects to inputs."""

    points: np.ndarray  # (vector, row, 16); TIME is in rest-frame days since the latest possible explosion
    starts: np.ndarray  # (sn, slot + 1): each curve's first vector
    offsets: np.ndarray  # (sn, slot, 32): the inputs when all effects are 0, with the K-correction
    offset_slopes: np.ndarray  # (sn, slot, 32): their derivatives by the redshift
    background_unit: np.ndarray  # (sn, slot)
    dating: np.ndarray  # (sn, 3): see `terms.explosion.Windows`
    threshold: np.ndarray  # (sn,): see `points.detection_thresholds`
    sightline: np.ndarray  # (sn, 6): see `terms.sightlines.Sightlines`
    kind_odds: np.ndarray  # (sn, kind): see `SmoothModel.kind_odds`
    size: np.ndarray  # (sn,): the length of its state, without padding
    position: np.ndarray  # (sn, state): of each entry among all effects; padding is one past their end
    n_slots: np.ndarray  # (sn,): those that have points
    n_entries: np.ndarray  # (sn, slot)
    weight: np.ndarray  # (sn, slot, entry): inputs[target] += weight × state[source]
    source: np.ndarray  # (sn, slot, entry)
    target: np.ndarray  # (sn, slot, entry)
    days: np.ndarray  # (6,): the constants of the curve and the wiggles
    softness: np.ndarray  # (16,): of the softplus that keeps an input positive; 0 where an exponential does
    constants: Constants


class Density(NamedTuple):
    """The prior of the SNe under one value of the population.

    It is over all effects and a 0, or over one SN's state.
    """

    mean: np.ndarray  # (sn, effect), with one row if all SNe are alike; over one state it is (state,)
    precision: np.ndarray  # (effect,): of the effects that stand alone; 0 for the others and padding
    kind_offset: np.ndarray  # (kind, 16): each kind's centre, less `mean`
    kind_precision: np.ndarray  # (kind, 16, 16)
    kind_height: np.ndarray  # (kind,), double: the root of its precision's determinant
    kind_share: np.ndarray  # (kind,), double
    dust_scale: np.ndarray  # (1,), double: of the dust's effect, where no E(B−V) was given
    discovery: np.ndarray  # (3,), double: the mean wait, the share of SNe found late, and their mean wait
    dof: int


class Gaussians(NamedTuple):
    """For each SN, a few Gaussians that together cover its posterior. They only shape the proposals."""

    first: np.ndarray  # (sn + 1,): each SN's first component
    centre: np.ndarray  # (component, effect)
    factor: np.ndarray  # (component, 2, effect, effect): upper-triangular F and Fᵀ; Fᵀ F is the covariance
    whitening: np.ndarray  # (component, 16, 16): the inverse of F's corner, for the leading effects
    log_volume: np.ndarray  # (component, 2), double: ln det of F, and of that corner
    leapfrog: np.ndarray  # (component, 2), double: the step, and the typical length of a trajectory
    share: np.ndarray  # (component,), double: how often a jump aims at it


class Scratch(NamedTuple):
    """One thread's working space: kernels do not allocate."""

    inputs: np.ndarray  # (slot, 4, 32): see `likelihood.RAW`
    partials: np.ndarray  # (input, 16): the derivatives of ln L at a vector of points
    sums: np.ndarray  # (32, 16)
    vectors: np.ndarray  # (8, state): see `hamiltonian.POSITION`
    kinds: np.ndarray  # (kind + 1, 16)
    outer: np.ndarray  # (input, input, 16)
    by_input: np.ndarray  # (2, input, effect)
    matrix: np.ndarray  # (2, effect, effect), double
    metric: np.ndarray  # (3, effect, effect): an explorer's factor, its transpose, and its information
    curvature: np.ndarray  # (16, 16): an explorer's prior curvature
    chances: np.ndarray  # (16,): of the components

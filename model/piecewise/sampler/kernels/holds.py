"""Adjustments that keep what the data pin down in place while a move changes something else.

Each makes the move a symmetric step in other coordinates, where the held quantity replaces one parameter.
The move back undoes it, so detailed balance needs only the Jacobian, whose log each function returns.
"""

import numpy as np

from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, N_PIVOTS, TRIAL, Blocks
from snplateau.model.piecewise.sampler.kernels.distributions import FIXED
from snplateau.model.piecewise.sampler.kernels.likelihood import log_shape, rest_delay, shape_of, summed
from snplateau.model.sampling.simd.compiling import entry, inlined, kernel
from snplateau.model.sampling.simd.functions import exp, log
from snplateau.model.sampling.simd.lanes import Lanes, load, maximum, minimum, splat, store, where


@inlined
def nudge(s: Blocks, k: int, row: int, column: int, change: Lanes) -> None:
    """Add to a trial effect."""
    store(s.effect, (TRIAL, k, row, column), load(s.effect, (TRIAL, k, row, column)) + change)


@kernel
def hold_date(s: Blocks, k: int, first_band: int, end_band: int, column: int, through_sn: bool) -> Lanes:
    """Stretch the duration in ``column`` so that its phase ends on the same date as before.

    With ``through_sn`` the SN's effect, if there is one, takes the bands' mean stretch.
    """
    shared = s.family[0, column] == FIXED
    log_jacobian, mean = splat(0.0), splat(0.0)
    for band in range(first_band, first_band + 1 if shared else end_band):
        later = _begins(s, TRIAL, k, band, column) - _begins(s, CURRENT, k, band, column)
        stretch = 1.0 - later / exp(summed(s, CURRENT, k, band, column))
        possible = stretch > 0.0
        log_stretch = log(where(possible, stretch, 1.0))
        nudge(s, k, s.loglik.shape[2] if shared else band, column, log_stretch)
        log_jacobian -= where(possible, log_stretch, 1e30)
        mean += log_stretch * (1 / (end_band - first_band))
    if through_sn and not shared and s.family[-1, column] != FIXED:
        nudge(s, k, s.loglik.shape[2], column, mean)
        for band in range(first_band, end_band):
            nudge(s, k, band, column, 0.0 - mean)
    return log_jacobian


@kernel
def hold_by_longest(s: Blocks, k: int, n_phases: int) -> Lanes:
    """After a move of t0, keep each band's first ``n_phases`` ending on the same date: stretch the longest.

    Under a horseshoe any one phase may last only hours in some band, and that band would veto `hold_date`.
    The longest must stay the longest, or the move back would choose another.
    """
    later, log_jacobian = rest_delay(s, CURRENT, k) - rest_delay(s, TRIAL, k), splat(0.0)
    for band in range(s.loglik.shape[2]):
        longest = second = splat(-1e30)
        for column in range(n_phases):
            own = summed(s, CURRENT, k, band, column)
            longest, second = maximum(longest, own), maximum(second, minimum(longest, own))
        stretch = 1.0 - later / exp(longest)
        possible = stretch > exp(second - longest)
        log_stretch = log(where(possible, stretch, 1.0))
        for column in range(n_phases):
            nudge(s, k, band, column, where(summed(s, CURRENT, k, band, column) > second, log_stretch, 0.0))
        log_jacobian -= where(possible, where(longest > second, log_stretch, 1e30), 1e30)
    return log_jacobian


@kernel
def _begins(s: Blocks, side: int, k: int, band: int, column: int) -> Lanes:
    """The date from which a duration counts. A shared plateau includes the rise to peak."""
    date = 0.0 - rest_delay(s, side, k)
    for earlier in range(column):
        if not (s.shares_plateau and earlier == blocks.TP):
            date += exp(summed(s, side, k, band, earlier))
    return date


@kernel
def hold_brightness(s: Blocks, k: int, first_band: int, end_band: int, through_sn: bool) -> None:
    """Shift ln Mp so that each curve keeps its brightness at its pivots, as firmly as its weight says.

    With ``through_sn`` the SN's effect takes the bands' mean shift. The shifts do not depend on Mp, so the
    Jacobian is 1.
    """
    shift, weights = splat(0.0), splat(1e-6)
    for band in range(first_band, end_band):
        weight = _hold_weight(s, k, band)
        change = weight * (_brightness(s, CURRENT, k, band) - _brightness(s, TRIAL, k, band))
        nudge(s, k, band, blocks.MP, change)
        shift, weights = shift + change, weights + weight
    if through_sn:
        nudge(s, k, s.loglik.shape[2], blocks.MP, shift / weights)
        for band in range(first_band, end_band):
            nudge(s, k, band, blocks.MP, 0.0 - _hold_weight(s, k, band) * shift / weights)


@inlined
def _hold_weight(s: Blocks, k: int, band: int) -> Lanes:
    """Weaker in a population of standard candles, whose prior would refuse any shift of Mp.

    No move that holds the brightness changes the spread of Mp, so the move back has the same weight.
    """
    weight, spread = (
        load(s.curve_facts, (k, band, blocks.HOLD_WEIGHT)),
        load(s.scale, (CURRENT, k, band, blocks.MP)),
    )
    if s.family[-1, blocks.MP] != FIXED:
        spread = maximum(spread, load(s.scale, (CURRENT, k, s.loglik.shape[2], blocks.MP)))
    weakened = weight * spread * spread
    return where(
        spread < blocks.HOLD_SPREAD, weakened / (weakened + (1.0 - weight) * blocks.HOLD_SPREAD**2), weight
    )


@entry
def hold_every_brightness(s: Blocks, through_sn: bool) -> None:
    for k in range(s.loglik.shape[1]):
        hold_brightness(s, k, np.int64(0), s.loglik.shape[2], through_sn)


@kernel
def _brightness(s: Blocks, side: int, k: int, band: int) -> Lanes:
    c = shape_of(s, side, k, band)
    result = splat(0.0)
    for pivot in range(N_PIVOTS):
        result += log_shape(c, load(s.curve_facts, (k, band, blocks.PIVOT + pivot)))
    return result * (1 / N_PIVOTS)

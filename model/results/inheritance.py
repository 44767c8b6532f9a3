"""Which of an SN's values are its own, and which it inherits from the population or the prior.

There is one rule. A value is the SN's own if the SN was observed when that quantity shows, in that band, and
if that left under half of the variance that the population has. What is derived from an inherited value is
inherited too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves import spec
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model
from snplateau.model.results.derived import OF_EXPLOSION, QUANTITIES, Supernovae
from snplateau.model.results.physics.explosions import LEAST_TAIL_POINTS

JUDGED = (
    *("t0", "plateau", "plateau_end", "t_pt", "mid_fall", "rise", "peak_mjd", "peak_mag", "m50"),
    *("s1", "s2", "s3", "drop", "host_ebv", "distmod", "redshift", "ni_mass", "ni_mass_bol", "log_l50"),
    *OF_EXPLOSION,
)
"""In the order of their bits in the stored variable ``inherited``. New ones go at the end."""

_COMPARED = ("plateau", "t_pt", "rise", "peak_mag", "m50", "s1", "s2", "s3", "drop", "host_ebv")
_NEAR_DAYS = 10.0  # rest-frame days: a point so near a moment shows it
_FALL_DAYS = 30.0  # the same on each side of the fall
_WELL_DATED = 2.0  # days: no prior of the explosion is this narrow
_SAMPLES, _NEW_SNE = 4, 250

_latest: dict[bytes, dict[str, np.ndarray]] = {}
"""Every batch under one population has the same spreads."""


def is_inherited(flags: Any, name: str) -> Any:
    """For values of the variable ``inherited``."""
    return (
        (np.asarray(flags) >> JUDGED.index(name)) % 2 == 1 if name in JUDGED else np.zeros_like(flags, bool)
    )


def inherited_names(flags: np.ndarray) -> np.ndarray:
    """For each value, the names with spaces between."""
    values, which = np.unique(flags, return_inverse=True)
    return np.array([" ".join(x for x in JUDGED if is_inherited(each, x)) for each in values], object)[which]


def inherited(
    estimates: xr.Dataset, curves: LightCurves, model: Model, population: xr.Dataset
) -> xr.Variable:
    """A bit for each of `JUDGED`, over (sn, band), as the CF conventions store flags. Blanks have none."""
    known = _Known(estimates, curves)
    own, spreads = _observed(known), _spreads(model, population)
    spreads |= {
        x: spreads[of] * known.stretch
        for x, of in (("mid_fall", "t_pt"), ("plateau_end", "plateau"))
        if of in spreads
    }
    for name, spread in spreads.items():
        own[name] = own[name] & ~(known.width(name) ** 2 > spread**2 / 2)
    own["host_ebv"] |= np.isfinite(known.of_sn("host_ebv"))
    own["log_l50"] = np.array(own["m50"].any(axis=1, keepdims=True))
    has_all = own["log_l50"] & own["ni_mass"] & own["t_pt"].any(axis=1, keepdims=True)
    own |= dict.fromkeys(OF_EXPLOSION, has_all)
    flags = np.zeros(known.shape, np.int32)
    for bit, name in enumerate(JUDGED):
        flags += (~own[name] & np.isfinite(known.median(name))).astype(np.int32) << bit
    about = {"flag_meanings": " ".join(JUDGED), "flag_masks": 2 ** np.arange(len(JUDGED), dtype=np.int32)}
    return xr.Variable(("sn", "band"), flags, about)


class _Known:
    """The estimates over (sn, band), and when each SN was observed."""

    def __init__(self, estimates: xr.Dataset, curves: LightCurves) -> None:
        self.estimates, self.constant = estimates.variables, curves.constant.variables
        self.shape = estimates.sizes["sn"], estimates.sizes["band"]
        self._levels = np.searchsorted(estimates["quantile"].values, [0.16, 0.5, 0.84])
        rows = curves.observed.variables
        self.sn, self.band, self.mjd, self.detected = (
            rows[name].values for name in ("sn_index", "band_index", "mjd", "detected")
        )
        fitted = self.median("redshift")
        self.stretch = 1 + np.where(np.isnan(fitted), self.of_sn("redshift"), fitted)

    def _quantiles(self, name: str) -> np.ndarray:
        if name not in self.estimates:
            return np.full((3, *self.shape), np.nan)
        values = self.estimates[name].values[self._levels].astype(float)
        return np.broadcast_to(values.reshape(3, self.shape[0], -1), (3, *self.shape))

    def median(self, name: str) -> np.ndarray:
        return self._quantiles(name)[1]

    def width(self, name: str) -> np.ndarray:
        low, _, high = self._quantiles(name)
        return (high - low) / 2

    def of_sn(self, name: str) -> np.ndarray:
        return self.constant[name].values[:, None]

    def detections(self, start: Any, end: Any, *, or_looks: bool = False) -> np.ndarray:
        """How many each light curve has between these MJDs, with or without its non-detections."""
        start, end = (np.broadcast_to(x, self.shape)[self.sn, self.band] for x in (start, end))
        within = (self.detected | or_looks) & (self.mjd >= start) & (self.mjd <= end)
        curve = self.sn[within].astype(int) * self.shape[1] + self.band[within]
        return np.bincount(curve, minlength=self.shape[0] * self.shape[1]).reshape(self.shape)


def _observed(known: _Known) -> dict[str, np.ndarray]:
    """For each quantity, whether there are points at the phases that define it."""
    t0, peak, end, middle = map(known.median, ("t0", "peak_mjd", "plateau_end", "mid_fall"))
    near, has_band = _NEAR_DAYS * known.stretch, known.detections(-np.inf, np.inf) > 0

    def seen(start: Any, stop: Any) -> np.ndarray:
        return known.detections(start, stop) > 0

    def day(phase: Any) -> np.ndarray:
        return t0 + phase * known.stretch

    dated = known.of_sn("during_season") | np.isfinite(known.of_sn("explosion_after"))
    dated = dated | (known.width("t0") < _WELL_DATED)
    falling, reach = (end + middle) / 2, _FALL_DAYS * known.stretch
    looked_after = known.detections(falling, middle + reach, or_looks=True) > 0
    fall = seen(end - reach, middle).any(axis=1, keepdims=True) & looked_after.any(axis=1, keepdims=True)
    risen, halfway, tail = day(known.median("rise")), 0.45 * t0 + 0.55 * middle, 2 * middle - end
    has_tail = (
        known.estimates["tail_points"].values[:, None] >= LEAST_TAIL_POINTS
        if "tail_points" in known.estimates
        else np.False_
    )
    has_distance = ~np.isinf(known.of_sn("redshift_err"))
    return {
        "t0": dated,
        **dict.fromkeys(("t_pt", "mid_fall"), fall),
        **dict.fromkeys(("plateau", "plateau_end"), fall & has_band),
        "rise": dated & seen(t0, risen + near / 2) & seen(risen, end),
        "peak_mjd": seen(t0, peak) & seen(peak, np.inf),
        "peak_mag": seen(peak - near, peak + near) & has_distance,
        "m50": (seen(day(50) - near, day(50) + near) | seen(t0, day(50)) & seen(day(50), end)) & has_distance,
        "s1": seen(day(15) - near, day(25)) & seen(day(25), day(35) + near),
        "s2": seen(day(15), halfway) & seen(halfway, end),
        "s3": known.detections(tail, np.inf) >= LEAST_TAIL_POINTS,
        "drop": seen(halfway, end) & seen(tail, np.inf),
        "host_ebv": np.ones(known.shape, bool),
        **dict.fromkeys(("distmod", "redshift"), has_distance),
        **dict.fromkeys(("ni_mass", "ni_mass_bol"), has_tail & has_distance),
    }


def _spreads(model: Model, population: xr.Dataset) -> dict[str, np.ndarray]:
    """Half the central 68% interval of new SNe, over band. A model with no population has none."""
    if not (model.hypers and all(hyper.name in population for hyper in model.hypers)):
        return {}
    hypers = pooled(population, (hyper.name for hyper in model.hypers), _SAMPLES)
    key = spec.dumps(model).encode() + b"".join(values.tobytes() for values in hypers.values())
    if (spreads := _latest.get(key)) is None:
        draws = xr.Dataset(
            {h.name: (("sample", *h.dims), hypers[h.name].astype(float)) for h in model.hypers}, model.coords
        )
        by_band = [_spreads_in(model, model.new_sne(draws, band, _NEW_SNE)) for band in range(model.n_bands)]
        spreads = {name: np.array([each[name] for each in by_band]) for name in by_band[0]}
        _latest.clear()
        _latest[key] = spreads
    return dict(spreads)


def _spreads_in(model: Model, p: Any) -> dict[str, float]:
    sne = Supernovae(model.curve, p, measurer=model.measurer(p))
    values = {name: QUANTITIES[name].draws(sne) if name in QUANTITIES else p.get(name) for name in _COMPARED}
    return {x: np.ptp(np.nanquantile(own, [0.16, 0.84])) / 2 for x, own in values.items() if own is not None}


def seen_too_late(estimates: Mapping[Any, Any]) -> np.ndarray:
    """The SNe with no date of explosion and no t_pt of their own, that show no plateau: they may be tails."""
    flags = np.asarray(estimates["inherited"])
    no_date, no_fall, no_slope = (is_inherited(flags, name).all(axis=1) for name in ("t0", "t_pt", "s2"))
    only_tail = no_slope & (np.asarray(estimates.get("tail_points", 0)) >= LEAST_TAIL_POINTS)
    return no_date & no_fall & (only_tail | (np.asarray(estimates.get("p_plateau", 1.0)) < 0.5))

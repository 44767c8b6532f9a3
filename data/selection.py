"""Which SNe a magnitude-limited sample holds: a limit on the peak, or a table of completeness."""

import json
import os
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.wording import count

NOTHING_TO_FIT = "There is no SN to fit"
LONE_PEAK = 0.3
"""In mag. A detection that is so much brighter than all the others is taken for an outlier."""
MAGNITUDES = (5.0, 35.0)
"""The apparent magnitudes at which a survey might end."""


@dataclass(frozen=True)
class PeakSelection:
    """The chance that an SN is in the sample, as a function of its peak apparent AB magnitude.

    It is 0 beyond ``peak_limit``. ``completeness`` has rows of magnitude and share: it is linear between
    them, constant before the first and 0 after the last. The peak is in ``peak_band``, or else in any band.
    """

    peak_limit: float | None = None
    completeness: tuple[tuple[float, float], ...] = ()
    peak_band: str | None = None

    @classmethod
    def from_options(cls, limit: float | None, table: Any, band: str | None) -> "PeakSelection | None":
        """From what a user gave, checked."""
        if limit is None and table is None:
            if band is not None:
                raise SnplateauError("A band for the peak needs a peak limit or a table of completeness.")
            return None
        if limit is not None and not MAGNITUDES[0] <= limit <= MAGNITUDES[1]:
            raise SnplateauError(
                f"The peak limit is an apparent magnitude, from {MAGNITUDES[0]:g} to {MAGNITUDES[1]:g}, "
                f"not {limit:g}."
            )
        rows = () if table is None else read_completeness(table)
        return cls(None if limit is None else float(limit), rows, band)

    @classmethod
    def of(cls, constant: xr.Dataset | xr.DataTree) -> "PeakSelection | None":
        """The one that `select_by_peak` left in a fit's ``constant_data``."""
        if "selection" not in constant.attrs:
            return None
        fields = json.loads(constant.attrs["selection"])
        return cls(**fields | {"completeness": tuple(map(tuple, fields["completeness"]))})

    @property
    def faintest(self) -> float:
        """The magnitude beyond which the sample has nothing."""
        ends = [] if self.peak_limit is None else [self.peak_limit]
        if self.completeness:
            last = max(i for i, (_, share) in enumerate(self.completeness) if share > 0)
            ends.append(self.completeness[min(last + 1, len(self.completeness) - 1)][0])
        return min(ends)

    def chance(self, magnitude: Any) -> np.ndarray:
        share = np.interp(magnitude, *np.transpose(self.completeness)) if self.completeness else 1.0
        return np.where(np.less_equal(magnitude, self.faintest), share, 0.0)

    def __str__(self) -> str:
        table = ", with the completeness that was given" * bool(self.completeness)
        return f"brighter than {self.faintest:g} mag in {self.peak_band or 'any band'}{table}"


def read_completeness(table: Any) -> tuple[tuple[float, float], ...]:
    """From a text file or an array with two columns: magnitude, and completeness as a share or in percent."""
    name = str(table) if isinstance(table, str | os.PathLike) else "The table of completeness"
    try:
        rows = np.array(_numbers_in(Path(table)) if isinstance(table, str | os.PathLike) else table, float)
    except OSError as error:
        raise SnplateauError(f"Cannot read {name}: {str(error.strerror).lower()}.") from error
    except (ValueError, TypeError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows) or not np.isfinite(rows).all():
        raise SnplateauError(f"{name} must have two columns of numbers: magnitude, then completeness.")
    magnitude, share = rows[np.argsort(rows[:, 0])].T
    if magnitude[0] < MAGNITUDES[0] or magnitude[-1] > MAGNITUDES[1] or not np.diff(magnitude).all():
        raise SnplateauError(
            f"{name} must have different apparent magnitudes, from {MAGNITUDES[0]:g} to {MAGNITUDES[1]:g}, "
            "in its first column."
        )
    if share.min() < 0 or not 0 < share.max() <= 100:
        raise SnplateauError(f"{name} must have a completeness from 0 to 1, or to 100%, and not always 0.")
    share = share / 100 if share.max() > 1 else share
    return tuple(zip(magnitude.tolist(), share.tolist(), strict=True))


def _numbers_in(path: Path) -> list[list[str]]:
    lines = (line.partition("#")[0].strip() for line in path.read_text("utf-8-sig").splitlines())
    rows = [re.split(r"[\s,;]+", line.replace("%", "").strip()) for line in lines if line]
    return rows[1:] if rows and not re.match(r"[-+.\d]", rows[0][0]) else rows


def observed_peaks(curves: LightCurves, band: str | None = None) -> pd.DataFrame:
    """Each SN's peak ``magnitude`` as observed, with no dust removed, and the position of its ``band``.

    The peak is the brightest detection, or the second if the first is a `LONE_PEAK`. With none it is NaN.
    """
    rows = pd.DataFrame({n: curves.observed[n].values for n in ("sn_index", "band_index", "flux_ujy")})
    wanted = curves.observed["detected"].values & (rows["flux_ujy"] > 0)
    if band is not None:
        if band not in (bands := curves.constant.indexes["band"]):
            raise SnplateauError(f"There is no band {band!r} for the peak: the bands are {', '.join(bands)}.")
        wanted &= rows["band_index"] == bands.get_loc(band)
    rows = rows[wanted].sort_values("flux_ujy", ascending=False, kind="stable")
    rows = rows.assign(magnitude=AB_ZERO_POINT - 2.5 * np.log10(rows["flux_ujy"]), band=rows["band_index"])
    by_sn = rows.groupby("sn_index")
    lone = (by_sn.cumcount() == 0) & (by_sn["magnitude"].shift(-1) - rows["magnitude"] > LONE_PEAK)
    peaks = rows[~lone].groupby("sn_index")[["magnitude", "band"]].first()
    return peaks.reindex(range(curves.constant.sizes["sn"]))


def select_by_peak(curves: LightCurves, selection: PeakSelection) -> LightCurves:
    """The SNe that the sample can hold, with the selection recorded. Every band is kept."""
    earlier = PeakSelection.of(curves.constant)
    if earlier and (selection.faintest > earlier.faintest or selection.peak_band != earlier.peak_band):
        raise SnplateauError(
            f"This fit holds only the SNe that peak {earlier}: "
            "a fainter limit or another band needs the original files."
        )
    peaks = observed_peaks(curves, selection.peak_band)["magnitude"].to_numpy()
    if not (keep := selection.chance(peaks) > 0).any():
        brightest = f", and the brightest reaches {np.nanmin(peaks):.2f}" if np.isfinite(peaks).any() else ""
        raise SnplateauError(f"{NOTHING_TO_FIT}: none peaks {selection}{brightest}.")
    kept, notes = curves.take(np.flatnonzero(keep)), curves.notes
    if not keep.all():
        notes += (f"Left out {count(int((~keep).sum()), 'SN')} with no peak {selection}.",)
    return replace(
        kept, constant=kept.constant.assign_attrs(selection=json.dumps(asdict(selection))), notes=notes
    )

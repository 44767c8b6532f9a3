"""What the reader made of the files' columns, and the points in bands that were not fitted."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import Axis, Chart, Frame, Layer, Points, framing, segments
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.charts.theme import band_styles
from snplateau.dashboard.plots.scene import LIMIT_SIGMA, SYSTEMS, from_ab
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import UNFITTED
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.plans import MOST_PLANS, UNUSED, FilePlan
from snplateau.data.seasons import detected

_MOST_UNKNOWN = 200
_ROLES = [f"band{i}" for i in (0, 6, 1, 7, 3, 8, 2, 4, 9, 5)]
"""The theme's colours go by optical wavelength, so these bands take them in turn."""


def plan_table(plans: Sequence[FilePlan]) -> ResultTable:
    """A row for each column or line of the header of each kind of file, with the unknown ones last."""
    rows: list[tuple[str, ...]] = []
    for plan in plans[:MOST_PLANS]:
        told, unknown = plan.told_and_unknown()
        uses = [*told, *((name, UNUSED, "") for name in unknown[:_MOST_UNKNOWN])]
        rows += [(*use, plan.title * (i == 0)) for i, use in enumerate(uses)]
    headings = {"column": "Column", "role": "Read as", "evidence": "Why", "file": "File"}
    columns = [
        Column(key, label, [row[i] for row in rows]) for i, (key, label) in enumerate(headings.items())
    ]
    title = "How the columns were read" + f": {MOST_PLANS} of {len(plans):,} tables" * (
        len(plans) > MOST_PLANS
    )
    return ResultTable(title, columns, note="The field Columns gives a column another role.")


def has_unfitted(fit: xr.DataTree, sn: str) -> bool:
    return UNFITTED in fit.children and bool((fit.children[UNFITTED].variables["sn_name"].values == sn).any())


def unfitted_bands(fit: xr.DataTree, sn: str, magsys: str = "ab") -> Chart:
    """An SN's points in the bands that the model cannot use, in apparent magnitudes."""
    if not has_unfitted(fit, sn):
        raise SnplateauError(f"Every band of {sn} was fitted.")
    points = fit.children[UNFITTED].to_dataset().to_dataframe()
    points = points[points["sn_name"] == sn].sort_values(["wavelength", "mjd"])
    by_band = points.groupby("band_name", sort=False)
    layers: list[Layer] = []
    heights = []
    for i, ((band, own), (_, marker)) in enumerate(
        zip(by_band, band_styles(by_band["wavelength"].first()), strict=True)
    ):
        mjd, flux, error, limit = own[["mjd", "flux_ujy", "flux_err_ujy", "limit_ujy"]].to_numpy().T
        seen, role = detected(flux, error), _ROLES[i % len(_ROLES)]
        shown = np.where(seen, flux, np.where(np.isnan(limit), LIMIT_SIGMA * error, limit))
        y = AB_ZERO_POINT - 2.5 * np.log10(shown) + from_ab(band, magsys)
        bar = 2.5 / np.log(10) * error / shown
        tips = [
            f"{band}, MJD {date:.2f}\n"
            + (f"{mag:.2f} ± {width:.2f} mag" if sure else f"fainter than {mag:.2f} mag")
            for date, mag, width, sure in zip(mjd, y, bar, seen, strict=True)
        ]
        heights.append(y)
        layers.append(
            segments(
                f"{band} errors", mjd[seen], (y - bar)[seen], mjd[seen], (y + bar)[seen], colour=role, width=1
            )
        )
        for kind, rows, shape in (
            ("detections", seen, marker),
            ("non-detections", ~seen, "inverted_triangle"),
        ):
            if rows.any():
                legend = band if kind == "detections" or not seen.any() else ""
                own_tips = [tips[row] for row in np.flatnonzero(rows)]
                layers.append(
                    Points(
                        f"{band} {kind}",
                        mjd[rows],
                        y[rows],
                        shape,
                        6,
                        kind == "detections",
                        own_tips,
                        colour=role,
                        legend=legend,
                    )
                )
    magnitudes = np.concatenate(heights)
    y_axis = Axis(f"Apparent {SYSTEMS[magsys]} magnitude", magnitudes.max() + 0.4, magnitudes.min() - 0.4)
    dates = points["mjd"].to_numpy()
    return Chart(
        f"{sn} in the bands that were not fitted",
        [Frame(framing("MJD", [dates - 1, dates + 1]), y_axis, layers)],
        note="The model cannot use these bands. They are as observed, and open triangles are upper limits.",
    )

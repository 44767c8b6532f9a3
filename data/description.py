"""A survey as `snplateau inspect` shows it."""

import csv
import io
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import SnplateauError
from snplateau.data.plaintext import protected
from snplateau.data.plans import MOST_PLANS, FilePlan
from snplateau.data.prepare import prepare
from snplateau.data.seasons import detected
from snplateau.data.survey import Survey
from snplateau.data.wording import count, listing

CSV_COLUMNS = ("sn", "band", "mjd", "flux_ujy", "flux_err_ujy", "redshift")
_BLOCK = 2**18
_FEW = 12
_UNNAMED = "not named"


def describe(survey: Survey) -> list[str]:
    """What was read, dropped and assumed, and what a fit would make of it."""
    rows, objects = survey.photometry, survey.objects
    rows = rows.assign(detected=detected(rows["flux_ujy"].to_numpy(), rows["flux_err_ujy"].to_numpy()))
    what = (
        count(len(objects), "simulated SN", "simulated SNe")
        if survey.simulated
        else count(len(objects), "SN")
    )
    lines = [f"{what}, {count(len(rows), 'point')}, MJD {rows['mjd'].min():.1f} to {rows['mjd'].max():.1f}."]
    bands = _counts(rows, "band").loc[list(survey.bands)]
    bands.insert(0, "wavelength", [f"{band.wavelength:.0f} Å" for band in survey.bands.values()])
    lines += ["", *_aligned(bands), ""]
    if len(objects) <= _FEW:
        facts = objects[["redshift", "type", "mwebv", "distmod"]]
        facts = facts.mask(facts == "").dropna(axis=1, how="all")
        shown = facts.map(
            lambda value: "-" if pd.isna(value) else value if isinstance(value, str) else f"{value:.5g}"
        )
        lines += _aligned(shown.join(_counts(rows, "sn")))
    else:
        lines += _summary(objects)
    if survey.has_telescopes:
        sizes = rows["telescope"].value_counts()
        lines.append(
            f"Telescopes: {listing((f'{name or _UNNAMED} ({n:,})' for name, n in sizes.items()), 12)}."
        )
    for plan in survey.plans[:MOST_PLANS]:
        lines += ["", f"{plan.title}:", *_plan_lines(plan)]
    if len(survey.plans) > MOST_PLANS:
        others = count(len(survey.plans) - MOST_PLANS, "more table")
        lines += ["", f"Inspect fewer files to see the columns of {others}."]
    return [*lines, "", "Reading:", *(f"  {note}" for note in survey.notes), "", *_fit_preview(survey)]


def _plan_lines(plan: FilePlan) -> list[str]:
    """A line for each column that has a role or a story, and one for all that nobody knows."""
    told, unknown = plan.told_and_unknown()
    widths = [max((len(use[i]) for use in told), default=0) for i in range(2)]
    lines = [f"  {name:{widths[0]}}  {role:{widths[1]}}  {evidence}" for name, role, evidence in told]
    return lines + textwrap.wrap(
        f"Unused: {listing(unknown, 200)}." * bool(unknown),
        100,
        initial_indent="  ",
        subsequent_indent="    ",
    )


def _counts(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    counts = rows.groupby(by).agg(
        points=("mjd", "size"), detections=("detected", "sum"), limits=("is_limit", "sum")
    )
    return counts.map("{:,}".format)


def _aligned(table: pd.DataFrame) -> list[str]:
    rows = [[str(table.index.name), *table.columns], *([name, *row] for name, *row in table.itertuples())]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, row, widths)]) for name, *row in rows]


def _summary(objects: pd.DataFrame) -> list[str]:
    lines = [f"SNe: {listing(objects.index, 5)}."]
    if len(redshift := objects["redshift"].dropna()):
        lines.append(
            f"Redshifts: {len(redshift):,} known, from {redshift.min():.4g} to {redshift.max():.4g}."
        )
    if len(types := objects["type"][objects["type"] != ""].value_counts()):
        lines.append(f"Types: {listing((f'{n:,} {name}' for name, n in types.items()), 12)}.")
    return lines


def _fit_preview(survey: Survey) -> list[str]:
    fit = "A fit"
    try:
        curves = prepare(survey, kcorrect=False)
    except SnplateauError as error:
        try:
            curves = prepare(survey, kcorrect=False, free_redshift=True)
        except SnplateauError:
            return [str(error)]
        fit = "Without a redshift (--objects or --redshift gives one), a fit"
    sizes = f"{count(curves.constant.sizes['sn'], 'SN')} and {count(curves.observed.sizes['obs'], 'point')}"
    return [f"{fit} would use {sizes}.", *(f"  {note}" for note in curves.notes[len(survey.notes) :])]


def csv_blocks(survey: Survey) -> Iterator[str]:
    """The rows as read. Ten digits are printed, so that the last bits of a conversion do not show."""
    has_telescopes = survey.has_telescopes
    yield ",".join(CSV_COLUMNS) + ",telescope" * has_telescopes + "\n"
    for start in range(0, len(survey.photometry), _BLOCK):
        rows = survey.photometry.iloc[start : start + _BLOCK]
        sn, names = rows["sn"].factorize()
        band, bands = rows["band"].factorize()
        redshift = _rounded(survey.objects["redshift"].reindex(names).to_numpy(float))
        numbers = [
            rows["mjd"].round(8).to_numpy(),
            *(_rounded(rows[name].to_numpy()) for name in CSV_COLUMNS[3:5]),
        ]
        columns = [
            _cells(names).take(sn),
            _cells(bands).take(band),
            *map(_text, numbers),
            _text(redshift).take(sn),
        ]
        if has_telescopes:
            telescope, telescopes = rows["telescope"].fillna("").factorize()
            columns.append(_cells(telescopes).take(telescope))
        yield "\n".join(pc.binary_join_element_wise(*columns, ",").to_pylist()) + "\n"


def _rounded(values: np.ndarray) -> np.ndarray:
    scale = 10.0 ** np.clip(9 - np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1))), 0, 22)
    return np.round(values * scale) / scale + 0.0


def _text(values: np.ndarray) -> pa.Array:
    return pa.array(values, from_pandas=True).cast(pa.string()).fill_null("")


def _cells(names: pd.Index) -> pa.Array:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([protected(name)] for name in names)
    return pa.array([cell * (cell != '""') for cell in buffer.getvalue().split("\n")[:-1]])

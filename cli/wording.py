"""A fit's summary as text."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from snplateau.cli.progress import duration
from snplateau.data.wording import count, listing

if TYPE_CHECKING:
    import xarray as xr

_UNUSUAL = 0.01
_FEW = 10
_MOST_PARAMETERS = 60
_DIGITS = {"d": ".1f", "d⁻¹": ".4f", "M☉": ".4f"}
_HEADLINES = {"plateau": "Plateau", "t_pt": "Explosion to mid-fall (t_pt)"}


def announce(fit: "xr.DataTree", output: Path) -> None:
    """Prints what a command says of the fit that it has just made, with its notes on standard error."""
    from snplateau.model import verdict
    from snplateau.model.results import population, summary

    lines = [heading(summary.facts(fit)), *convergence(asdict(verdict(fit)))]
    if "diagnostics_individual" in fit.children:
        lines += convergence(asdict(verdict(fit, individual=True)), "Individual fits. ")
    band = population.reference_band(fit)
    if "population" in fit.attrs and fit["constant_data"].sizes["sn"] <= _FEW:
        lines += sn_lines("In", summary.sn_records(fit))
    elif "population" not in fit.attrs and population.has_population(fit):
        found = summary.population_summary(fit, band, tuple(_HEADLINES))
        lines += [_headline(name, results, band) for name, results in found.items()]
        lines += covariates(summary.covariate_summary(fit, band), fit, 4)
    if "true_drawn" in fit["constant_data"]:  # That is what a simulated cadence is for.
        lines += recovery(summary.recovery(fit, band))
    for note in json.loads(fit.attrs["notes"]):
        click.echo(note, err=True)
    click.echo("\n".join([*lines, *types(fit), *_by_volume(fit, band), f"Wrote {output}."]))


def types(fit: "xr.DataTree") -> list[str]:
    """The shares that a mixture learned; or for a fit of one SN, whether that is a II at all."""
    from snplateau.model.results.summary import class_shares

    if shares := class_shares(fit):
        percentages = {name: {key: 100 * x for key, x in share.items()} for name, share in shares.items()}
        listed = ", ".join(f"{name} {interval(**share, digits='.1f')}" for name, share in percentages.items())
        return [f"Shares of the {count(fit['types'].sizes['sn'], 'object')} by class (%): {listed}."]
    if len(names := fit["constant_data"].indexes["sn"]) > 1:
        return []
    from snplateau.model.classes.fits import chances_of
    from snplateau.model.classes.wording import on_being_a_ii

    return [on_being_a_ii(chances)] if (chances := chances_of(fit, names[0])) else []


def heading(fit: dict[str, Any]) -> str:
    what = (
        count(fit["n_sn"], "simulated SN", "simulated SNe") if fit["simulated"] else count(fit["n_sn"], "SN")
    )
    how = [
        f"{name} {fit[name]}"
        for name in ("model", "population", "cosmology", "engine", "effort", "seed")
        if name in fit
    ]
    how += [f"prior changed for {listing(fit['prior_changes'])}"] if fit["prior_changes"] else []
    how += [duration(fit["wall_time"])] if "wall_time" in fit else []
    return f"{what}, {count(fit['n_points'], 'point')} in {listing(fit['bands'])} ({', '.join(how)})."


def stored_heading(population: dict[str, Any]) -> str:
    whose = f", learned from {count(population['n_sn'], 'SN')}" if population["n_sn"] else ""
    what = "A stored population" + " of simulated SNe" * population["simulated"]
    return f"{what} (model {population['model']}){whose}, in {listing(population['bands'], None)}."


def foreign_heading(results: dict[str, Any]) -> str:
    about, parameters = results["fit"], count(len(results["parameters"]), "parameter")
    what = "A posterior" + " of simulated data" * about["simulated"]
    return (
        f"{what}, with {parameters} in {count(about['chains'], 'chain')} of {count(about['draws'], 'draw')}."
    )


def parameter_rows(parameters: list[dict[str, Any]]) -> list[str]:
    """Those of another program's posterior. If they are many, the ones that mixed worst."""

    def figure(value: float | None, digits: str) -> str:
        return "-" if value is None else format(value, digits)

    def estimate(row: dict[str, Any]) -> str:
        median, lo, hi = row["median"], row["lo"], row["hi"]
        if lo is None or hi is None or lo == hi:
            return interval(median, lo, hi, ".6g")
        decimals = 1 - math.floor(math.log10((hi - lo) / 2))  # Two figures of the error.
        return interval(median, lo, hi, f".{max(decimals, 0)}f" if -6 < decimals < 8 else ".4g")

    lead = "Each parameter"
    if len(parameters) > _MOST_PARAMETERS:
        lead = f"The {_MOST_PARAMETERS} with the highest R-hat (--csv gives all)"
        parameters = sorted(parameters, key=lambda row: -(row["rhat"] or 0))[:_MOST_PARAMETERS]
    formats = {"rhat": ".3f", "ess_bulk": ".0f", "ess_tail": ".0f"}
    rows = [
        [row["parameter"], estimate(row), *(figure(row[name], digits) for name, digits in formats.items())]
        for row in parameters
    ]
    headings = ["parameter", "median", "R-hat", "bulk ESS", "tail ESS"]
    return [f"{lead}: medians and 68% intervals.", *aligned([headings, *rows])]


def convergence(verdict: dict[str, Any], prefix: str = "") -> list[str]:
    lines = [prefix + verdict["sentence"]]
    if verdict["standing"]:
        lines.append(f"  {verdict['standing']}")
    if names := verdict["unconverged_sne"]:
        lines.append(
            f"  {count(len(names), 'SN')} with an R-hat above 1.05, worst first: {listing(names, 40)}."
        )
        lines.append("  That share counts each parameter in each band, and one is enough to list an SN.")
    return lines


def interval(median: float | None, lo: float | None, hi: float | None, digits: str = ".1f") -> str:
    if median is None or lo is None or hi is None:
        return "-"
    if lo == hi:
        return f"{median:{digits}} (fixed)"
    # A date can be known to hours, and "+0.0 -0.0" would say that it is exact.
    while digits in (".1f", ".2f", ".3f") and 0 < min(hi - median, median - lo) < 0.5 / 10 ** int(digits[1]):
        digits = f".{int(digits[1]) + 1}f"
    return f"{median:{digits}} +{hi - median:{digits}} -{median - lo:{digits}}"


def _headline(name: str, results: dict[str, Any], band: str) -> str:
    centre, spread = (interval(**results[part]) for part in ("centre", "spread"))
    return f"{_HEADLINES[name]} of the population in {band}: centre {centre} d, spread {spread} d."


def population_table(
    population: dict[str, Any], fit: "xr.DataTree", by_volume: dict[str, Any] | None = None
) -> list[str]:
    from snplateau.model.results.contents import model_of
    from snplateau.model.results.derived import QUANTITIES

    about = {**QUANTITIES, **{parameter.name: parameter for parameter in model_of(fit).parameters}}
    corrected = ["centre by volume", "spread by volume"] if by_volume else []
    rows = [["parameter", "unit", "centre", "spread", *corrected, "meaning"]]
    for name, results in population.items():
        unit = about[name].unit
        parts = [*results.values(), *(by_volume or {}).get(name, {}).values()]
        cells = [interval(**part, digits=_DIGITS.get(unit, ".3f")) for part in parts]
        cells += ["-"] * (2 + len(corrected) - len(cells))
        rows.append([name, unit.replace("d⁻¹", "1/d").replace("M☉", "Msun"), *cells, about[name].meaning])
    return [f"{line}  {row[-1]}" for line, row in zip(aligned([row[:-1] for row in rows]), rows, strict=True)]


def physics(results: dict[str, Any]) -> list[str]:
    """What a summary says of the selection, nickel and dust."""
    lines = list(results["selection"]["sentences"]) if results["selection"] else []
    if line := results["physics"]["nickel_m50"]:
        at, slope, scatter = (interval(**line[n], digits=".2f") for n in ("at_pivot", "slope", "scatter"))
        lines.append(
            f"In the population, log ni_mass is {at} at m50 = {line['pivot']:g}, "
            f"with a slope of {slope} per mag and a scatter of {scatter}."
        )
    return [*lines, *results["physics"]["sentences"]]


def _by_volume(fit: "xr.DataTree", band: str) -> list[str]:
    from snplateau.model.results import by_volume
    from snplateau.model.results.estimates import estimates_of
    from snplateau.model.results.selection import describe_selection
    from snplateau.model.results.summary import centres_and_spreads

    if by_volume.selection_of(fit) is None:
        return []
    estimates, name, lines = estimates_of(fit), by_volume.peak_name(fit), []
    new = by_volume.ByVolume(fit, estimates, band) if by_volume.is_corrected(fit) else None
    if new is not None:
        seen, true = (
            interval(**centres_and_spreads(each, (name,))[name]["centre"], digits=".2f")
            for each in (new.observed, new)
        )
        lines.append(f"Centre of {name} in {band}: {seen} as observed, and {true} by volume.")
    return [*lines, *(describe_selection(fit, estimates, new, band) or {})["sentences"]]


def sn_lines(opening: str, sne: list[dict[str, Any]], band: str | None = None) -> list[str]:
    """The table of SNe, with its heading and its key."""
    bands = list(dict.fromkeys(sn.get("band", band) for sn in sne))
    rows = _sn_rows(sne, with_band=len(bands) > 1)
    where = bands[0] if len(bands) == 1 else "its band nearest to r"
    key = "* Inherited: mostly what the population or prior expects, since the SN's data say little of it."
    return [f"{opening} {where}: medians and 68% intervals.", *rows] + [key] * any(
        sn["inherited"] for sn in sne
    )


def covariates(results: dict[str, Any], fit: "xr.DataTree", most: int | None = None) -> list[str]:
    """A table for each column of a summary's ``covariates``, of the first so many quantities."""
    from snplateau.model.results.contents import model_of
    from snplateau.model.results.derived import QUANTITIES

    about, lines = {**QUANTITIES, **{each.name: each for each in model_of(fit).parameters}}, []
    for column, effects in (results.get("covariates") or {}).items():
        facts = results["covariate_columns"][column]
        first, *others = facts["groups"] or ("", "")
        how = f"from the group {first}" if first else f"per unit (its spread is {facts['spread']:.3g})"
        rows = [["parameter", "unit", *(x for group in others for x in (group or "change", "90% interval"))]]
        for name, effect in list(effects.items())[:most]:
            rows.append([name, about[name].unit.replace("M☉", "Msun")])
            for each in effect.get("groups", {"": effect}).values():
                ends = f"{each['lo90']:+.2g} to {each['hi90']:+.2g}"
                rows[-1] += [interval(each["median"], each["lo"], each["hi"], ".3g"), ends]
        lines += ["", f"The change with {column}, {how}:", *aligned(rows), facts.get("sentence", "")]
    return lines


def recovery(bins: list[dict[str, Any]] | None) -> list[str]:
    """The table of a summary's ``recovery``."""
    from snplateau.model.results.recovery import RECOVERED

    if not bins:
        return []
    names = [name for name in RECOVERED if name in bins[0]]
    rows = [
        [
            "redshift",
            "drawn",
            "found",
            *(x for name in names for x in (f"{name} ({RECOVERED[name]})", "inherited", "held")),
        ]
    ]
    for each in bins:
        rows.append(
            [
                f"{each['redshift_from']:.3f} to {each['redshift_to']:.3f}",
                "-" if each["drawn"] is None else f"{each['drawn']:,}",
            ]
        )
        rows[-1].append(f"{each['found']:,}")
        for own in map(each.__getitem__, names):
            error, held = (own[key] if own[key] is not None else math.nan for key in ("error", "held"))
            rows[-1] += [
                f"{error:.2g}" if error >= 0 else "-",
                str(own["inherited"]),
                f"{held:.0%}" if held >= 0 else "-",
            ]
    opening = (
        "The simulation by redshift: the median error where measured, how many only inherit, and how many "
        "90% intervals hold."
    )
    return ["", opening, *aligned(rows)]


def telescopes(offsets: dict[str, Any] | None) -> list[str]:
    listed = [
        f"{name} {interval(x['median'], x['lo'], x['hi'], '.3f')}" for name, x in (offsets or {}).items()
    ]
    opening = "Magnitudes by which telescopes are fainter than the commonest in their bands"
    return [f"{opening}: {listing(listed, 10)}."] * bool(listed)


def _sn_rows(sne: list[dict[str, Any]], with_band: bool) -> list[str]:
    def mark(sn: dict[str, Any], name: str) -> str:
        return "*" * (name in sn["inherited"].split())

    def measured(name: str, digits: str) -> Any:
        return lambda sn: interval(sn[name], sn[f"{name}_lo"], sn[f"{name}_hi"], digits) + mark(sn, name)

    def plain(name: str, digits: str) -> Any:
        return lambda sn: "-" if sn[name] is None else format(sn[name], digits) + mark(sn, name)

    def redshift(sn: dict[str, Any]) -> str:
        return (plain if sn["redshift_lo"] is None else measured)("redshift", ".4f")(sn)

    columns = {
        "sn": plain("sn", ""),
        **({"band": plain("band", "")} if with_band else {}),
        "z": redshift,
        "points": plain("points", "d"),
        "explosion (MJD)": measured("t0", ".1f"),
        "plateau (d)": measured("plateau", ".1f"),
        "fitted alone (d)": measured("plateau_individual", ".1f"),
        "ends (MJD)": measured("plateau_end", ".1f"),
        "t_pt (d)": measured("t_pt", ".1f"),
        "peak (mag)": plain("peak_mag", ".2f"),
        "nickel (Msun)": measured("ni_mass", ".3f"),
        "chi2/n": plain("chi2", ".1f"),
        "misfit (mag)": plain("misfit", ".2f"),
        "R-hat": plain("rhat", ".3f"),
        "p_typical": plain("p_typical", ".2g"),
        "p_plateau": plain("p_plateau", ".2f"),
    }
    if all(sn["ni_mass"] is None for sn in sne):
        del columns["nickel (Msun)"]
    if all(sn["p_plateau"] is None for sn in sne):
        del columns["p_plateau"]
    if "plateau_individual" not in sne[0]:
        del columns["fitted alone (d)"]
    return aligned([list(columns), *([cell(sn) for cell in columns.values()] for sn in sne)])


def unusual(sne: list[dict[str, Any]]) -> list[str]:
    scored = sorted((sn["p_typical"], sn["sn"]) for sn in sne if sn["p_typical"] is not None)
    if not (names := [name for p, name in scored if p < _UNUSUAL]):
        return []
    expected = f"{_UNUSUAL * len(scored):.1f} expected by chance"
    return [f"Unusual under the population (p_typical below {_UNUSUAL}; {expected}): {listing(names, 20)}."]


def aligned(rows: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]

"""One light curve, written in many layouts, units and systems, comes back."""

import io

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from pytest import approx

BANDS = {"bessellb": ("B", -0.09), "bessellv": ("V", 0.02), "sdssi": ("i'", 0.37), "2massj": ("J", 0.89)}
"""Each band's usual label, and Vega's AB magnitude."""
UNITS = {"uJy": 1.0, "mJy": 1e3, "nJy": 1e-3, "Jy": 1e6}


def light_curve(rng):
    mjd = 59000 + np.sort(rng.choice(1000, 6, replace=False)) / 8
    rows = pd.DataFrame([(day, band) for day in mjd for band in BANDS], columns=["mjd", "band"])
    rows["flux"] = rng.uniform(100, 300, len(rows)) * 10 ** rng.uniform(-1, 2)
    return rows.assign(error=rows.flux * rng.uniform(0.02, 0.1, len(rows)))


def dates(rng, mjd):
    stamps = pd.to_datetime(mjd - 40587, unit="D").dt.strftime("%Y-%m-%dT%H:%M:%S")
    ways = {"MJD": mjd, "jd": mjd + 2400000.5, "JD-2450000": mjd - 49999.5, "date": stamps}
    name = str(rng.choice(list(ways)))
    return {name: ways[name]}


def magnitudes(rows, system):
    vega = rows.band.map({band: offset for band, (_, offset) in BANDS.items()})
    is_vega = (rows.band != "sdssi") if system == "customary" else system == "Vega"
    return 23.9 - 2.5 * np.log10(rows.flux) - vega * is_vega, rows.error / rows.flux * 2.5 / np.log(10)


def in_units(rng, rows):
    unit = str(rng.choice(list(UNITS)))
    flux, error = rows.flux / UNITS[unit], rows.error / UNITS[unit]
    if rng.random() < 0.5:
        return {"flux": flux, "flux_err": error, "unit": unit}
    return {f"flux_{unit}": flux, f"flux_err_{unit}": error}


def at_zero_points(rng, rows):
    system, zp = str(rng.choice(["AB", "Vega"])), rng.uniform(22, 32, len(rows)).round(2)
    flux = 10 ** (0.4 * (zp - magnitudes(rows, system)[0]))
    return {"flux": flux, "fluxerr": flux * rows.error / rows.flux, "zp": zp, "zpsys": system}


def in_magnitudes(rng, rows):
    system = str(rng.choice(["AB", "Vega", "customary"]))
    magnitude, error = magnitudes(rows, system)
    stated = {} if system == "customary" else {str(rng.choice(["magsys", "System", "Units"])): system}
    if rng.random() < 0.3:
        return {"mag": magnitude.map("{:.6f}".format) + error.map("±{:.7f}".format)} | stated
    errors = {"e_mag": error} if rng.random() < 0.7 else {"e_mag_mmag": 1e3 * error}
    return {"mag": magnitude} | errors | stated


def long_table(rng, rows):
    brightness = rng.choice([in_units, at_zero_points, in_magnitudes])(rng, rows)
    if "mag" in brightness and rng.random() < 0.3:
        brightness |= {"flux_uJy": rows.flux, "flux_err_uJy": rows.error}
    labels = rows.band if rng.random() < 0.5 else rows.band.map({band: x[0] for band, x in BANDS.items()})
    table = pd.DataFrame(dates(rng, rows.mjd) | {str(rng.choice(["band", "Filter"])): labels} | brightness)
    return table[rng.permutation(table.columns)].iloc[rng.permutation(len(table))]


def wide_table(rng, rows):
    columns = dates(rng, pd.Series(rows.mjd.unique()))
    error_name = str(rng.choice(["e_{}", "{}_err", "d{}"]))
    for band, (label, _) in BANDS.items():
        magnitude, error = magnitudes(rows[rows.band == band], "customary")
        columns |= {label: magnitude.to_numpy(), error_name.format(label): error.to_numpy()}
    return pd.DataFrame(columns)


def by_astropy(kind):
    def save(table):
        buffer = io.StringIO() if kind.startswith("ascii") else io.BytesIO()
        Table({name: table[name].tolist() for name in table}).write(buffer, format=kind)
        return buffer.getvalue()

    return save


def workbook(table):
    table.to_excel(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


FILES = {
    "csv": lambda table: table.to_csv(index=False),
    "tsv with an index": lambda table: table.to_csv(sep="\t"),
    "semicolons": lambda table: table.map(lambda x: str(x).replace(".", ",")).to_csv(sep=";", index=False),
    "aligned": lambda table: "# " + table.astype(str).to_string(index=False),
    "parquet": lambda table: table.to_parquet(index=False),
    "xlsx": workbook,
    "ecsv": by_astropy("ascii.ecsv"),
    "votable": by_astropy("votable"),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_light_curve_comes_back(read, kind):
    for seed in range(20):
        rng = np.random.default_rng([seed, list(FILES).index(kind)])
        rows = light_curve(rng)
        table = (wide_table if seed % 5 == 0 else long_table)(rng, rows)
        back = read(FILES[kind](table)).photometry.sort_values(["mjd", "band"])
        rows, context = rows.sort_values(["mjd", "band"]), f"seed {seed}\n{table.head(3)}"
        assert list(back.band) == list(rows.band), context
        assert back.mjd.to_numpy() == approx(rows.mjd.to_numpy(), abs=1e-6), context
        assert back[["flux_ujy", "flux_err_ujy"]].to_numpy() == approx(
            rows[["flux", "error"]].to_numpy(), rel=1e-5
        ), context

"""Redshifts from light curves alone, on surveys deeper than those that taught the classes.

    python -m benchmarks.types.redshifts DATA SALT3 [--classes FILE]

SALT3 is a folder with that model's files (Kenworthy et al. 2021), which taught nothing. Its SNe Ia are
simulated in griz at the depth of Pan-STARRS1's Medium Deep Survey, evenly in volume. The SNe II of ps1 helped
to teach the classes, and so did some SNe of yse. Only SNe that peak from 18 to 23 mag count.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import sncosmo

from snplateau.data import Survey, read_survey
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import AB_ZERO_POINT, distance_modulus
from snplateau.model import classify
from snplateau.model.classes.definition import class_of

BANDS = {f"ps1::{letter}": error for letter, error in zip("griz", (0.46, 0.44, 0.40, 0.66), strict=True)}
EDGES = (0.0, 0.1, 0.2, 0.3, 0.6)


def simulated_ia(folder: Path, n_sn: int, seed: int = 0) -> Survey:
    """With Tripp's relation, and a population like that of Scolnic & Kessler (2016), from memory."""
    rng, model = np.random.default_rng(seed), sncosmo.Model(sncosmo.SALT3Source(modeldir=str(folder)))
    filters = {name: sncosmo.Bandpass(*get_band(name).curve, trim_level=0.001) for name in BANDS}
    redshifts, rows = 0.5 * rng.uniform(0.001, 1, n_sn) ** (1 / 2.5), []
    for i, z in enumerate(redshifts):
        x1, c = np.clip(rng.normal(0.1, 1), -3, 2.5), rng.normal(-0.07, 0.04) + rng.exponential(0.07)
        model.set(z=z, t0=60000.0, x1=x1, c=c, x0=1.0)
        peak = -19.35 - 0.14 * x1 + 3.1 * c + rng.normal(0, 0.11) + distance_modulus(z)
        model.set(x0=10 ** (-0.4 * (peak - 10.635)))  # SALT's convention for the peak in B.
        for (name, error), night in zip(BANDS.items(), (0, 0, 1, 2), strict=True):
            mjd = 60000 + np.arange(rng.uniform(-60, -54) + night, 48 * (1 + z), 6)
            flux = model.bandflux(filters[name], mjd, zp=AB_ZERO_POINT, zpsys="ab") * rng.lognormal(0, 0.03)
            own = {"mjd": mjd, "flux_ujy": rng.normal(flux, error), "flux_err_ujy": error}
            rows.append(pd.DataFrame({"sn": f"Ia-{i}", "band": name, **own}))
    objects = pd.DataFrame(
        {"redshift": redshifts, "type": "SN Ia", "mwebv": 0.0}, [f"Ia-{i}" for i in range(n_sn)]
    )
    return Survey(pd.concat(rows, ignore_index=True), objects)


def scores(survey: Survey, kind: str, classes: Path | None, most: int) -> pd.DataFrame:
    rows, objects = survey.photometry, survey.objects
    sure = rows[rows["flux_ujy"] > 5 * rows["flux_err_ujy"]]
    peak = AB_ZERO_POINT - 2.5 * np.log10(sure.groupby("sn")["flux_ujy"].quantile(0.95)).reindex(
        objects.index
    )
    chosen = objects["type"].map(class_of).eq(kind) & peak.between(18, 23) & (objects["redshift"] > 0)
    if "redshift_kind" in objects:
        chosen &= objects["redshift_kind"] != "photo"
    found = classify(survey.select(sn=objects.index[chosen][:most]), population=classes, use_redshifts=False)
    found = found.dropna(subset="redshift").assign(z=objects["redshift"])
    found = found.assign(
        bias=found["redshift"] / found["z"] - 1,
        inside=found["z"].between(found["redshift_lo"], found["redshift_hi"]),
        right=found["type"] == kind,
    )
    how = {
        "SNe": ("z", "size"),
        "bias": ("bias", "median"),
        "68%": ("inside", "mean"),
        "type": ("right", "mean"),
    }
    parts = [
        found.groupby(by, observed=True).agg(**how) for by in (lambda _: "all", pd.cut(found["z"], EDGES))
    ]
    return pd.concat(parts)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("salt3", type=Path)
    parser.add_argument("--classes", type=Path)
    parser.add_argument("--most", type=int, default=400, help="SNe of each set")
    given = parser.parse_args()
    surveys = {name: read_survey(given.data / name) for name in ("ps1", "yse", "plasticc")}
    sets = {(name, "II"): survey for name, survey in surveys.items()}
    sets |= {("yse", "Ia"): surveys["yse"], ("simulated", "Ia"): simulated_ia(given.salt3, given.most)}
    tables = {key: scores(survey, key[1], given.classes, given.most) for key, survey in sets.items()}
    print(pd.concat(tables).round(2).to_string())


if __name__ == "__main__":
    main()

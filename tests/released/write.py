"""Writes the files beside this one. It ran once, under d7e4f9c, whose internals it uses: never run it again.

The files stand for what users already have. The data are simulated, and the runs are cut short to be small.
"""

import dataclasses
import importlib
import inspect
import json
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import click
import pandas as pd
from click.testing import CliRunner

from snplateau.cli import COMMANDS, main
from snplateau.dashboard.plots.catalogue import PLOTS
from snplateau.model import fit, load_fit, predict, simulate, summarise
from snplateau.model.fitfile import light_curves
from snplateau.model.forecasting import Forecast
from snplateau.model.native.plan import Plan
from snplateau.model.stan import StanOptions

HERE = Path(__file__).parent
SHORT = {"effort": "quick", "seed": 1, "chains": 2}


def write_fits():
    survey = simulate(2, seed=1)
    photometry = survey.photometry[survey.photometry["band"].isin(["ps1::g", "ps1::r"])]
    survey = dataclasses.replace(survey, photometry=photometry)
    with patch("snplateau.model.native.run.make_plan", lambda *_: Plan(400, 500, 500, (), 20)):
        for model in ("coupled", "paper", "individual"):
            fit(survey, model=model, individual=model == "coupled", output=HERE / f"{model}.nc", **SHORT)
    with patch("snplateau.model.native.conditional.N_KEPT", 3):
        fit(survey, population=HERE / "coupled.nc", output=HERE / "under.nc", **SHORT)
    nuts = StanOptions(backend="stanli", warmup=20, draws=10, max_depth=4)
    fit(survey, engine="stan", stan=nuts, individual=False, output=HERE / "stan.nc", **SHORT)


def write_unfinished_runs():
    curves = light_curves(load_fit(HERE / "coupled.nc"))
    capped = {"effort": "quick", "seed": 1, "chains": 1, "max_minutes": 1e-9}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with patch("snplateau.model.native.run.make_plan", lambda *_: Plan(400, 2000, 2000, (), 20)):
            fit(curves, individual=False, checkpoint=folder / "checkpoint", **capped)
        with patch("snplateau.model.newcomers.BATCH_SIZES", (1, 1)):
            files = {"checkpoint": folder / "batches", "output": folder / "fit.nc"}
            fit(curves, population=HERE / "coupled.nc", **files, **capped).close()
        for kept in ("checkpoint", "batches"):
            shutil.make_archive(HERE / kept, "zip", folder / kept)


def results(path):
    result = load_fit(path)
    constant = result["constant_data"].to_dataset()
    times = pd.DataFrame(
        {"sn": str(sn), "band": band, "mjd": round(float(first) + days, 1), "flux_err_ujy": error}
        for sn, first in constant["reference_mjd"].to_series().items()
        for band, days, error in (("ps1::g", -30, 0.0), ("ps1::r", 20, 0.5), ("ps1::r", 170, 0.0))
    )
    alone = "posterior_individual" in result.children
    return {
        "summary": summarise(result),
        "csv": CliRunner().invoke(main, ["summary", str(path), "--csv"]).stdout,
        "predict": predict(result, times).to_dict("list"),
        "predict_individual": predict(result, times, individual=True).to_dict("list") if alone else None,
    }


def arguments(function):
    return {
        name: [p.kind.name, None if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    }


def interface():
    names = [
        f"snplateau.{package}:{name}"
        for package in ("data", "model", "model.stan", "dashboard", "cli")
        for name in importlib.import_module(f"snplateau.{package}").__all__
    ]
    things = {
        name: getattr(importlib.import_module(name.split(":")[0]), name.split(":")[1]) for name in names
    }
    survey = simulate(1)
    results = {
        "Survey": survey,
        "Forecast": Forecast("", 0.0, None, None),
        "Verdict": things["snplateau.model:verdict"](load_fit(HERE / "coupled.nc")),
    }
    things |= {f"snplateau.data:Survey.{name}": getattr(type(survey), name) for name in ("select", "write")}
    commands = {name: main.get_command(click.Context(main), name) for name in COMMANDS}
    return {
        "names": names,
        "arguments": {
            name: arguments(thing)
            for name, thing in things.items()
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing)
        },
        "attributes": {kind: [n for n in dir(one) if n[0] != "_"] for kind, one in results.items()},
        "survey_columns": {name: list(getattr(survey, name)) for name in ("photometry", "objects")},
        "plots": {name: list(arguments(function))[1:] for name, function in PLOTS.items()},
        "commands": {
            name: {
                flag: {
                    "default": p.default if isinstance(p.default, str | int | float) else None,
                    "choices": list(getattr(p.type, "choices", [])),
                    "is_flag": getattr(p, "is_flag", False),
                    "multiple": p.multiple,
                    "required": p.required,
                }
                for p in command.params
                for flag in (*p.opts, *p.secondary_opts)
            }
            for name, command in commands.items()
        },
    }


def write_json(name, data):
    """A line for each entry of the second level."""

    def lines(part):
        if not isinstance(part, dict):
            return json.dumps(part)
        return "{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n }"

    (HERE / name).write_text("{\n" + ",\n".join(f' "{k}": {lines(v)}' for k, v in data.items()) + "\n}\n")


if __name__ == "__main__":
    write_fits()
    write_unfinished_runs()
    write_json("results.json", {path.stem: results(path) for path in sorted(HERE.glob("*.nc"))})
    write_json("interface.json", interface())

"""What was stored keeps its results when today's constants change, and its name only while it is the same."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import smooth_reference as reference
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.data.lightcurves import input_hash, is_same_input
from snplateau.model import fit, load_fit, registry, save_fit
from snplateau.model.classes.population import Classes
from snplateau.model.classes.stored import load_classes
from snplateau.model.curves import spec
from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import load_population
from snplateau.model.results.contents import light_curves
from snplateau.model.smooth.noise import WiggleNoise

ROOT = Path(__file__).parents[3]
RELEASED = ROOT / "tests/released/ad563c1"

EDITS = {
    "model/smooth/noise.py": [
        ("dof: float = 4.0", "dof: float = 8.0"),
        ("REFERENCE_WAVELENGTH = 6200.0", "REFERENCE_WAVELENGTH = 5500.0"),
        ("scale: float = 0.3", "scale: float = 0.003"),
        ("power: float = 1.0", "power: float = 0.01"),  # With that scale, it is a logarithm.
        ("n_orders: int = 10", "n_orders: int = 8"),
        ("(2, 3, 4, 5, 6, 7)", "(1, 2, 3)"),
        ("wiggle_days: float = 90.0", "wiggle_days: float = 60.0"),
        ("(150.0, 400.0, 10.0)", "(150.0, 900.0, 1.0)"),
        ("r_v: float = R_V", "r_v: float = 2.0\n    added: float = 1.0"),
    ],
    "model/smooth/curve.py": [
        ("end_of_plateau: float = 0.1", "end_of_plateau: float = 0.3"),
        ("(4.0, 7.0, 10.0, 14.0, 19.0, 25.0, 35.0, 50.0)", "(60.0,)"),
    ],
    "model/smooth/terms/sightlines.py": [("wall: float = 0.2", "wall: float = 0.4")],
    "model/smooth/terms/explosion.py": [("edge_days: float = 2.0", "edge_days: float = 3.0")],
    "model/smooth/definition.py": [
        ("limits=(-1.2, 2.4)", "limits=(-1.0, 2.0)"),
        ("0.0, 0.0, 0.05)", "0.0, 0.0, 0.1)"),
    ],
    "model/smooth/terms/variations.py": [
        ("bump_width: float = 0.12", "bump_width: float = 0.2"),
        ("slope_ridge: float = 0.05", "slope_ridge: float = 0.5"),
    ],
    "model/smooth/terms/spectrum.py": [("wiggle_ridge: float = 0.1", "wiggle_ridge: float = 9.0")],
    "model/shipped/spectrum.json": [
        ('"smoothing": 0.04', '"smoothing": 0.2'),
        ('"rise_day": 4.0', '"rise_day": 30.0'),
    ],
    "model/classes/grid.py": [
        ("n_phases=32", "n_phases=40"),
        ("bluest=2400.0", "bluest=1700.0"),
        ("onset_days=3.0", "onset_days=2.0"),
        ("np.arange(0.5, 16, 1.5)", "np.arange(0.5, 16, 1.0)"),
    ],
    "model/classes/definition.py": [("spread=0.7", "spread=2.0"), ("(-0.28,) * 8", "(0.5,) * 8")],
    "data/lightcurves.py": [("(0, 3, 6, 10, 15, 20, 30,", "(0, 1, 2, 4, 8, 12, 17, 23, 30,")],
}

RESULTS = """
import json, sys
import numpy as np, pandas as pd, xarray as xr
from snplateau.model.curves import spec
from snplateau.model import load_fit, predict, summarise
from snplateau.model.classes.stored import load_classes
from snplateau.model.io.populations import load_population
from snplateau.model.curves.model import get_model

found = {"today": spec.digest(get_model("smooth", [6200.0]))}
for path in sys.argv[1:]:
    fit = load_fit(path)
    labels = fit["constant_data"].to_dataset().isel(sn=0, band=0)
    times = {name: str(labels[name].values) for name in ("sn", "band")}
    times = pd.DataFrame(times | {"mjd": float(labels["reference_mjd"]) + np.arange(0, 200, 20.0)})
    found[path] = [summarise(fit), predict(fit, times).to_dict("list")]
snii = load_population("snii@1").in_bands(xr.DataArray([4500.0, 8700.0], {"band": ["blue", "red"]}))
new = snii.model.draw_sne(snii.draws.isel(draw=0), np.ones(2, bool), np.random.default_rng(0))
found["snii"] = {name: x.values.tolist() for name, x in new.items()}
classes = load_classes()
found["classes"] = [repr(classes.grid), float(classes.tables.sum()), float(classes.rivals.tables.sum())]
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def under():
    curves = light_curves(load_fit(RELEASED / "smooth.nc")).take([0])
    return fit(curves, population="snii", effort="quick", chains=1)


def test_a_release_with_other_constants_and_one_more_field_moves_no_stored_result(under, tmp_path):
    """It runs an edited copy of the source, on a file of the first form and on one of today's."""
    save_fit(under, tmp_path / "new.nc")
    for folder in ("data", "model"):
        shutil.copytree(ROOT / folder, tmp_path / "snplateau" / folder)

    def results():
        command = [sys.executable, "-c", RESULTS, RELEASED / "smooth.nc", tmp_path / "new.nc"]
        env = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        return json.loads(subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout)

    before = results()
    for name, edits in EDITS.items():
        text = (path := tmp_path / "snplateau" / name).read_text("utf-8")
        for old, new in edits:
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        path.write_text(text, "utf-8")
    after = results()
    assert after.pop("today") != before.pop("today")
    assert after == before


@pytest.mark.parametrize("name", ["smooth", "mixture"])
def test_the_first_form_is_upgraded_to_one_that_can_be_stored_again(name):
    attrs = load_fit(RELEASED / f"{name}.nc").attrs
    assert json.loads(attrs["model_spec"])["spec_version"] == 1
    model = spec.loads(attrs["model_spec"])
    again = spec.dumps(model)
    assert json.loads(again)["spec_version"] == spec.SPEC_VERSION and spec.is_same(attrs["model_spec"], again)
    assert model.name == name and model.hierarchical
    if name == "smooth":
        alone = spec.loads(attrs["model_spec_individual"])
        assert model.individual().terms == alone.terms and not alone.hypers


def test_a_checkpoint_outlasts_a_new_field_but_not_a_new_value(monkeypatch):
    @dataclass(frozen=True)
    class Later(WiggleNoise):
        added: float = 1.0

    model = get_model("smooth", [6200.0])
    saved = spec.dumps(model)
    monkeypatch.setitem(registry.NOISES._entries, "wiggles", Later)
    spec.loads.cache_clear()
    try:
        assert spec.is_same(saved, spec.dumps(replace(model, noise=Later(**vars(model.noise)))))
        assert not spec.is_same(
            saved, spec.dumps(replace(model, noise=Later(**vars(model.noise), added=2.0)))
        )
    finally:
        spec.loads.cache_clear()


def test_classes_carry_their_grid_and_their_rivals():
    shipped = load_classes()
    own = replace(shipped, grid=replace(shipped.grid, onset_days=5.0), rival_spread=shipped.rival_spread * 2)
    back = Classes.from_dataset(own.to_dataset())
    assert back.grid == own.grid and np.array_equal(back.rivals.tables, own.rivals.tables)
    with pytest.raises(SnplateauError, match="of a newer snplateau"):
        Classes.from_dataset(own.to_dataset().assign_attrs(grid_version=3))


@pytest.mark.parametrize("name", ["wavelength", "distmod", "kcorrection_slope", "phase"])
def test_the_hash_of_the_input_covers_what_a_model_reads(name):
    curves = reference.survey(1)[0]
    curves.constant["kcorrection_slope"] = xr.ones_like(curves.constant["kcorrection"])
    other = replace(curves, constant=curves.constant.assign({name: curves.constant[name] * 1.01}))
    assert not is_same_input(input_hash(curves), input_hash(other))


def test_the_hash_of_an_older_file_still_matches_its_data():
    old = load_fit(RELEASED / "smooth.nc")
    assert is_same_input(old.attrs["input_hash"], input_hash(light_curves(old)))
    assert not is_same_input(old.attrs["input_hash"], input_hash(light_curves(old).take([0])))


def test_a_released_version_is_never_rebuilt():
    assert load_population("snii@1").digest().startswith("f49a95305b6f18ea")
    assert load_population("ps1").digest().startswith("6147064240a86015")


def test_a_fit_records_the_exact_version(under):
    newest = [name for name in registry.POPULATION_VERSIONS if name.startswith("snii@")][-1]
    assert under.attrs["population"] == load_population(under).name == newest
    assert load_population(RELEASED / "snii.nc").name == "snii@1"  # That fit knew it as snii.
    assert load_population(xr.open_datatree(registry.POPULATION_VERSIONS["snii@1"])).name == "snii@1"
    with pytest.raises(SnplateauError, match=r"no population snii@99: .*snii@1"):
        load_population("snii@99")


def test_an_edited_population_is_recorded_as_edited(under):
    def longer(tree, group):
        tree = tree.copy()
        tree[group]["t_pt_mean"] = tree[group]["t_pt_mean"] + 10
        return tree

    snii, shipped = load_population("snii@1"), xr.open_datatree(registry.POPULATION_VERSIONS["snii@1"])
    sources = [
        longer(shipped, "posterior"),
        longer(load_fit(RELEASED / "snii.nc"), "population"),
        replace(snii, draws=snii.draws.isel(draw=slice(10))),
        replace(snii, model=replace(snii.model, longest_tau=20.0)),
    ]
    assert [load_population(each).name for each in sources] == ["snii@1 (edited)"] * 4
    again = fit(light_curves(under), population=longer(under, "population"), effort="quick", chains=1)
    assert again.attrs["population"] == load_population(again).name == f"{under.attrs['population']} (edited)"


def test_a_users_fit_does_not_pass_for_a_population_that_ships(tmp_path):
    shutil.copy(RELEASED / "smooth.nc", tmp_path / "snii.nc")
    assert load_population(load_fit(tmp_path / "snii.nc")).name == "snii.nc"

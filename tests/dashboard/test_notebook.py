import io
import re
from pathlib import Path
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

from snplateau.dashboard import plot, save_plot, view
from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.files import export
from snplateau.dashboard.charts.live import LiveChart
from snplateau.dashboard.plots.catalogue import PLOTS
from snplateau.data.errors import SnplateauError
from snplateau.model import example_path, load_fit, simulate
from snplateau.model import fit as fit_survey

MANUAL = Path(__file__).parents[2] / "docs" / "dashboard.md"
ONE_SN = (
    "curves",
    "parameters",
    "trace",
    "ranks",
    "autocorrelation",
    "joint",
    "corner",
    "linked",
    "energy_and_mass",
    "spectrum",
    "bolometric",
    "type_probabilities",
    "type_curves",
    "type_redshift",
    "type_history",
)
OF_COVARIATES = ("covariate", "covariate_effects", "hubble_diagram")


@pytest.fixture(scope="module")
def with_covariate():
    survey = simulate(4, seed=1)
    survey.objects["mass"] = [9.1, 10.4, 9.8, 8.7]
    return fit_survey(survey, covariates=["mass"], effort="quick", chains=2, individual=False)


def options_for(name, fit):
    options = {"sn": str(fit["constant_data"]["sn"].values[0])} if name in ONE_SN else {}
    return options | ({"x": "plateau", "y": "Mp"} if name == "joint" else {})


@pytest.mark.parametrize(
    "name", [name for name in PLOTS if name not in ("correlations", "host_dust", "linked", "shares")]
)
def test_every_plot_is_holoviews_or_a_table_and_is_in_the_manual(example_fit, nuts_fit, name, request):
    fit = nuts_fit if name in ("step_sizes", "energy") else example_fit
    fit = load_fit(example_path()) if name in ("spectrum", "bolometric") else fit
    fit = request.getfixturevalue("with_covariate") if name in OF_COVARIATES else fit
    result = plot(fit, name, **options_for(name, fit))
    assert isinstance(result, hv.Overlay | hv.Layout | pd.DataFrame) and len(result)
    assert len(pd.read_csv(io.BytesIO(export(PLOTS[name](fit, **options_for(name, fit)), "csv"))))
    assert f"`{name}`" in MANUAL.read_text("utf-8")


def test_a_fit_of_one_curve_alone_gives_each_plot_or_a_sentence(lonely_fit):
    refused = set()
    for name, function in PLOTS.items():
        try:
            item = function(lonely_fit, **options_for(name, lonely_fit))
        except SnplateauError:
            refused.add(name)
        else:
            if isinstance(item, Chart):
                LiveChart(name, print).show(item, "light")
                assert np.isfinite([(f.x.start, f.x.end, f.y.start, f.y.end) for f in item.frames]).all()
    samplers = {"log_probability", "acceptance", "effort", "step_sizes", "energy"}
    physics = {"by_volume", "energy_and_mass", "host_dust", "nickel", "nickel_m50"}
    assert refused == {
        "spectrum",
        "bolometric",
        "centre_and_spread",
        "exceedance",
        "correlations",
        "colours",
        "shares",
        "influence",
        "prior",
        "sensitivity",
        "hyperparameters",
        "population_corner",
        *OF_COVARIATES,
        *samplers,
        *physics,
    }


@pytest.mark.parametrize("name", ["curves", "population", "schematic"])
def test_holoviews_draws_every_kind_of_layer(example_fit, name):
    figure = hv.render(plot(example_fit, name, **options_for(name, example_fit)), backend="bokeh")
    assert len(list(figure.select({"type": hv.plotting.bokeh.element.GlyphRenderer}))) > 4


def test_the_holoviews_object_holds_the_draws():
    chains = plot(example_path("coupled"), "trace", parameter="plateau_top").traverse(specs=[hv.Curve])
    table = plot(example_path("coupled"), "sample")
    assert [chain.label for chain in chains[:2]] == ["chain 1", "chain 2"]
    assert np.exp(chains[0].dimension_values(1).mean()) == pytest.approx(table["plateau"].median(), rel=0.2)


def test_files_for_a_paper(awkward_fit, tmp_path):
    name = "a&b=c $$x$$ é"
    for suffix in ("png", "svg", "pdf"):
        save_plot(awkward_fit, "curves", tmp_path / f"figure.{suffix}", sn=name, band="ps1::r")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()
    words = set(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext())
    assert {f"{name} in r (not converged)", "MJD", "Hierarchical"} <= words
    letters = "".join(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext()).split()
    assert "backgroundYb" in "".join(letters), "a label with a subscript is written a letter at a time"


def test_names_stay_text_in_csv_and_latex(awkward_fit, tmp_path):
    for suffix in ("csv", "tex"):
        save_plot(awkward_fit, "sample", tmp_path / f"table.{suffix}")
    table = pd.read_csv(tmp_path / "table.csv", dtype={"sn": str})
    assert table["sn"][:4].tolist() == ["000123", "123", "<img src=x onerror=alert(1)>", '\'=HYPERLINK("x")']
    assert (table["peak_mag"] < -10).all(), "a negative number is no formula"
    latex = (tmp_path / "table.tex").read_text("utf-8")
    assert r"a\&b=c \$\$x\$\$ é &" in latex
    assert re.search(r"\$-1\d\.\d+\^\{\+[\d.]+\}_\{-[\d.]+\}\$", latex)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: plot(fit, "curve"), "choose from .*curves"),
        (lambda fit: plot(fit, "curves"), "options of the plot 'curves' are sn, band"),
        (lambda fit: plot(fit, "trace"), "say which, with sn="),
        (lambda fit: plot(fit, "trace", parameter="x"), "no parameter 'x'"),
        (lambda fit: plot(fit, "population", parameter="V"), "choose from plateau"),
        (lambda fit: plot(fit, "gallery", compare=fit), "takes no compare"),
        (lambda fit: plot(fit, "energy"), "Only a Stan fit"),
        (lambda fit: save_plot(fit, "sample", "table.png"), "saved as csv, tex"),
        (lambda fit: view(fit, sn="nobody"), "no supernova 'nobody'"),
        (lambda fit: view(fit, "curve"), "cannot show view=curve"),
    ],
)
def test_a_mistake_is_one_sentence(example_fit, call, words):
    with pytest.raises(SnplateauError, match=words):
        call(example_fit)


def test_the_manuals_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    exec(example, {})
    assert [path.suffix for path in tmp_path.iterdir()] == [".pdf"]


def test_little_javascript_remains():
    scripts = (MANUAL.parents[1] / "dashboard").rglob("*.js")
    assert 0 < sum(len(path.read_text("utf-8").splitlines()) for path in scripts) <= 213

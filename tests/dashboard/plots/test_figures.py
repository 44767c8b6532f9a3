"""Figures for a paper: offsets, Vega, one SN's percentile, error bars, and what a file keeps."""

import io
from xml.etree import ElementTree

import astropy.table
import astropy.units as u
import numpy as np
import pandas as pd
import pytest

from snplateau.dashboard import save_plot
from snplateau.dashboard.charts.files import export
from snplateau.dashboard.plots import explosions, population
from snplateau.dashboard.plots.catalogue import PLOTS
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.overlay import colour_curves, overlay
from snplateau.dashboard.plots.parameters import describe, variables_by_level
from snplateau.dashboard.plots.poor_mixing import worst_parameters
from snplateau.dashboard.plots.sample import sample_table, scatter
from snplateau.data.errors import SnplateauError
from snplateau.data.physics.bands import get_band
from snplateau.model import example_path, load_fit, sn_table, verdict
from snplateau.model.results.population import new_sne

SN = "SIM-008"


@pytest.fixture(scope="module")
def smooth():
    return load_fit(example_path("smooth"))


def layers(chart):
    return {each.name: each for frame in chart.frames for each in frame.layers}


def legend(chart):
    return [each.legend for each in chart.legend()]


def test_bands_are_drawn_apart_and_their_tips_and_csv_are_not(smooth):
    apart, together = (light_curves(smooth, SN, scale="apparent", offset=step) for step in (0.5, 0))
    for band, shift in (("ps1::g", 0.5), ("ps1::r", 0), ("ps1::z", -1)):
        for name in (f"{band} detections", f"hierarchical {band} median"):
            np.testing.assert_allclose(layers(apart)[name].y - layers(together)[name].y, shift, atol=1e-4)
        assert layers(apart)[f"{band} detections"].tips == layers(together)[f"{band} detections"].tips
    assert {"g + 0.5", "r", "z − 1"} < set(legend(apart))
    assert apart.frames[0].y.label == "Apparent AB magnitude + offset"
    pd.testing.assert_frame_equal(apart.numbers(), together.numbers())


def test_vega_magnitudes_differ_by_the_offset_that_the_reader_uses(smooth):
    i, g = get_band("ps1::i").vega, get_band("ps1::g").vega
    for draw, name, shift in (
        (lambda **s: light_curves(smooth, SN, "ps1::i", scale="apparent", **s), "ps1::i detections", i),
        (lambda **s: overlay(smooth, [SN], "ps1::i", **s), f"{SN} points", i),
        (lambda **s: colour_curves(smooth, [SN], ("ps1::g", "ps1::i"), **s), f"{SN} median", g - i),
    ):
        ab, vega = draw(), draw(magsys="vega")
        np.testing.assert_allclose(layers(ab)[name].y - layers(vega)[name].y, shift, atol=1e-4)
        assert "AB" in ab.frames[0].y.label and "Vega" in vega.frames[0].y.label


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"magsys": "st"}, "no magnitude system 'st'"),
        ({"magsys": "vega", "scale": "luminosity"}, "is for magnitudes"),
        ({"offset": "much"}, "a number of magnitudes"),
    ],
)
def test_a_wrong_option_gets_a_sentence(smooth, options, words):
    with pytest.raises(SnplateauError, match=words):
        light_curves(smooth, SN, **options)


def test_a_marked_sn_has_its_percentile_among_new_sne(smooth):
    own = sn_table(smooth).loc[SN, "t_pt"]
    mark = layers(population.distribution(smooth, "t_pt", sn=SN).without_selection())["marked median"]
    stated = float(mark.legend.split("percentile ")[1].split()[0])
    assert mark.x == pytest.approx(own) and mark.legend.startswith(SN)
    assert stated == pytest.approx(100 * float((new_sne(smooth, "t_pt", max_draws=100) < own).mean()), abs=2)


def test_the_scatter_plot_has_error_bars_and_names_the_selected_sn_in_its_legend(smooth):
    chart, rows = scatter(smooth, "t_pt", "m50", sn=SN), sn_table(smooth)
    np.testing.assert_allclose(layers(chart)["t_pt 68%"].x, rows[["t_pt_lo", "t_pt_hi"]])
    np.testing.assert_allclose(layers(chart)["m50 68%"].y, rows[["m50_lo", "m50_hi"]])
    assert SN in legend(chart) and "m50 68%" not in layers(scatter(smooth, "t_pt", "m50", errors=False))


def test_a_figure_with_no_title_keeps_its_band_its_caveats_and_what_it_left_out(smooth, tmp_path):
    fit = smooth.copy(deep=True)
    fit["estimates"]["p_plateau"].values[:] = [0.1] * 2 + [0.9] * (fit["estimates"].sizes["sn"] - 2)
    save_plot(fit, "population", tmp_path / "bare.svg", band="ps1::i", title=False)
    texts = list(ElementTree.parse(tmp_path / "bare.svg").getroot().itertext())
    for words in ("Plateau duration in i (d)", "left out 2 with no plateau", "Simulated", "Population: mean"):
        assert words in " ".join(texts)
    assert "Plateau duration in i" not in texts and "bolder" not in " ".join(texts)


@pytest.mark.parametrize(
    ("name", "column", "unit"),
    [("nickel", "ni_mass", "M☉"), ("nickel_m50", "m50", "mag"), ("scatter", "plateau", "d"),
     ("host_dust", "host_ebv", "mag")],
)  # fmt: skip
def test_the_csv_of_a_plot_of_sne_has_their_names_and_units(smooth, name, column, unit):
    table = pd.read_csv(io.BytesIO(export(PLOTS[name](smooth), "csv")), index_col="sn")
    pd.testing.assert_series_equal(
        table[f"{column}_hi"], sn_table(smooth)[f"{column}_hi"], check_index_type=False
    )
    assert set(table[f"{column}_unit"]) == {unit}


@pytest.mark.parametrize("name", ["paper_table", "sample", "explosions"])
def test_ecsv_has_units_that_astropy_can_compute_with(smooth, name):
    table = astropy.table.QTable.read(export(PLOTS[name](smooth), "ecsv").decode(), format="ascii.ecsv")
    row = sn_table(smooth).dropna(subset="energy_r500").iloc[0]
    first = list(table["sn"]).index(row.name)
    assert float(table["energy_r500"][first].to_value(u.erg)) == pytest.approx(1e51 * row["energy_r500"])
    assert table["log_l50"][first].physical.to_value(u.erg / u.s) == pytest.approx(10 ** row["log_l50"])
    assert table["ni_mass"].unit == table["ejecta_r800"].unit == u.solMass


def test_energy_and_ejected_mass_are_given_as_numbers(smooth):
    row = sn_table(smooth).dropna(subset="energy_r800").iloc[0]
    said = explosions.energy_and_mass(smooth, row.name).facts["If the radius was 800 R☉"]
    energy, mass = (float(part.split()[0]) for part in said.split(", "))
    assert [energy, mass] == pytest.approx([row["energy_r800"], row["ejecta_r800"]], rel=0.05)


def test_the_table_of_worst_parameters_has_the_verdicts_own_figure(smooth):
    table = worst_parameters(smooth)
    whose, _, rhats, _ = table.columns
    shown = rhats.text(rhats.cells[whose.cells.index("population")])
    assert f"worst R-hat is {shown} " in verdict(smooth).sentence and shown in table.note


def test_every_variable_is_named_in_words(smooth, example_fit):
    assert describe(smooth, "width_mean").label == "Mean width of the fall (d)"
    assert "plateau decline rate" in describe(example_fit, "beta2_top").name
    menus = [menu for fit in (smooth, example_fit) for menu in variables_by_level(fit).values()]
    names = [name for menu in menus for name in menu.values()]
    assert not [name for name in names if "_" in name or "tilt" in name or "wiggle" in name]
    assert all(len(set(menu.values())) == len(menu) for menu in menus)
    assert any("wiggles[wiggle3]" in menu for menu in menus)
    assert all(column.meaning for column in sample_table(smooth).columns if column.key in ("misfit", "t_pt"))

"""The Physics view's plots show the numbers of the summary, each with its caveat."""

import json

import numpy as np
import pytest
from pytest import approx

from snplateau.dashboard import write_report
from snplateau.dashboard.plots import explosions, volume
from snplateau.dashboard.plots.host_dust import host_dust
from snplateau.model import example_path, load_fit, sn_table, summarise


@pytest.fixture(scope="module")
def limited():
    fit = load_fit(example_path("smooth"))
    fit["constant_data"].attrs["selection"] = json.dumps({"peak_limit": 24.0, "completeness": []})
    return fit


def layers(chart):
    return {each.name: each for frame in chart.frames for each in frame.layers}


def test_an_sn_without_a_tail_says_that_its_nickel_is_the_populations(limited):
    points = sn_table(limited)["tail_points"]
    seen, unseen = points.idxmax(), points.idxmin()
    assert explosions.nickel(limited, seen).facts["Tail"] == f"{points.max()} points"
    assert "the population's" in explosions.nickel(limited, unseen).facts["Tail"]
    assert "the population's" in explosions.energy_and_mass(limited, unseen).warning
    drawn = layers(explosions.nickel_m50(limited))
    hollow = drawn["inherited, and not measured"]
    assert set(points.index[points < 2]) <= set(hollow.tips) and seen not in hollow.tips and not hollow.filled


def test_the_family_passes_through_the_tables_values_at_their_radii(limited):
    row = sn_table(limited).dropna(subset="energy_r500").iloc[0]
    drawn = layers(explosions.energy_and_mass(limited, row.name))
    for name in ("energy", "ejecta"):
        found = np.interp([500, 800], drawn[name].x, drawn[name].y)
        assert found == approx([row[f"{name}_r500"], row[f"{name}_r800"]], rel=1e-3)


def test_the_luminosity_function_shows_where_the_data_stop(limited):
    chart, found = volume.luminosity_function(limited), summarise(limited)
    assert layers(chart)["no data"].left == approx(found["selection"]["faintest_peak_mag"])
    assert found["selection"]["faintest_sn"] in chart.note
    assert "Doubt the correction" in chart.warning  # The example is no magnitude-limited sample.
    table = volume.by_volume_table(limited).numbers()
    assert table["centre_by_volume"][0] == approx(
        found["population_by_volume"]["peak_mag"]["centre"]["median"]
    )


def test_the_dust_of_each_sn_stands_beside_the_prior_and_posterior_of_the_mean(limited):
    chart = host_dust(limited, "SIM-002")
    drawn = layers(chart)
    assert drawn["Inferred"].y == approx(sn_table(limited)["host_ebv"].to_numpy())
    assert drawn["selected median"].legend.endswith("not given") and "colours taught" in chart.note
    for name in ("prior", "posterior"):
        assert np.trapezoid(drawn[name].y, drawn[name].x) == approx(1, abs=0.02)


def test_the_report_has_the_physics_or_says_why_not(limited, example_fit, tmp_path):
    write_report(limited, tmp_path / "a.html", sne=["SIM-001"], exclude=["SIM-002"])
    text = (tmp_path / "a.html").read_text("utf-8").partition('id="physics"')[2].partition('id="sample"')[0]
    assert all(
        words in text for words in ("Nickel-56", "and by volume", "E at 800 R☉", "Luminosity function")
    )
    assert ">SIM-003</td>" in text and ">SIM-002</td>" not in text
    write_report(example_fit, tmp_path / "b.html", sne=["SIM-001"])
    assert "The model coupled leaves host dust in" in (tmp_path / "b.html").read_text("utf-8")

"""A fit that was reordered or cut in xarray: rows follow their names, and results follow the draws."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from snplateau.dashboard import view, write_report
from snplateau.data import SnplateauError, Survey
from snplateau.data.lightcurves import input_hash
from snplateau.model import (
    compare,
    example_path,
    fit,
    load_fit,
    predict,
    save_fit,
    simulate,
    sn_table,
    summarise,
    to_arviz,
    verdict,
)
from snplateau.model.fitting.refitting import curves_of
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import light_curves

RELEASED = Path(__file__).parents[2] / "released"
SMOOTH, MIXTURE, UNDER = (RELEASED / name for name in ("ad563c1/smooth.nc", "ad563c1/mixture.nc", "under.nc"))
EXAMPLE = example_path("coupled")
ours = cache(load_fit)


@cache
def by_xarray(path):
    """A released file, whose rows have no names."""
    with xr.open_datatree(path) as tree:
        assert not tree["observed_data"]["sn_index"].attrs
        return tree.load()


each_opener = pytest.mark.parametrize("opened", [ours, by_xarray], ids=["load_fit", "xarray"])


def labels(tree, dim="sn"):
    return list(tree["posterior"].indexes[dim])


def photometry(curves):
    rows = curves.observed.to_dataframe()
    named = {dim: curves.constant[dim].values[rows.pop(f"{dim}_index")] for dim in ("sn", "band")}
    return rows.assign(**named)


def assert_has_the_rows(curves, whole, sne, bands):
    rows = photometry(whole)
    rows = pd.concat([rows[(rows["sn"] == sn) & rows["band"].isin(bands)] for sn in sne])
    pd.testing.assert_frame_equal(photometry(curves).reset_index(drop=True), rows.reset_index(drop=True))


@pytest.mark.parametrize("path", [EXAMPLE, SMOOTH, MIXTURE, UNDER], ids=lambda path: path.stem)
def test_an_untouched_fit_is_left_alone(path):
    assert consistent(ours(path)) is ours(path)
    for name, group in by_xarray(path).children.items():
        xr.testing.assert_equal(ours(path)[name].to_dataset(), group.to_dataset())


@each_opener
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.data())
def test_rows_follow_their_names(opened, data):
    whole = ours(EXAMPLE)
    sne, bands = (
        data.draw(st.lists(st.sampled_from(labels(whole, dim)), min_size=1, unique=True))
        for dim in ("sn", "band")
    )
    part = opened(EXAMPLE).drop_nodes("posterior_individual").sel(sn=sne, band=bands)
    assert_has_the_rows(curves_of(part), light_curves(whole), sne, bands)


@pytest.mark.parametrize(("opened", "saved"), [(ours, False), (ours, True), (by_xarray, True)])
def test_a_reversed_fit_says_the_same_of_each_supernova(opened, saved, tmp_path):
    whole = ours(SMOOTH)
    turned = opened(SMOOTH).sel(sn=labels(whole)[::-1], band=labels(whole, "band")[::-1])
    if saved:
        turned.to_netcdf(tmp_path / "turned.nc")
        turned = load_fit(tmp_path / "turned.nc", lazy=True)
    pd.testing.assert_frame_equal(sn_table(turned), sn_table(whole).iloc[::-1])
    times = photometry(light_curves(whole))[["sn", "band", "mjd"]].iloc[::10]
    pd.testing.assert_frame_equal(predict(turned, times), predict(whole, times))
    first = labels(whole)[0]
    xr.testing.assert_equal(*(to_arviz(each, first).log_likelihood["lum"] for each in (turned, whole)))


def test_a_refit_of_one_supernova_takes_its_own_photometry(run, tmp_path):
    whole = ours(UNDER)
    by_xarray(UNDER).isel(sn=[1, 0]).to_netcdf(tmp_path / "turned.nc")
    options = ("--sn", "SIM-001", "--population", "ps1", "--effort", "quick", "-o", tmp_path / "one.nc")
    assert run("fit", tmp_path / "turned.nc", *options).exit_code == 0
    assert load_fit(tmp_path / "one.nc").attrs["input_hash"] == input_hash(light_curves(whole).take([0]))


@pytest.mark.parametrize("path", [SMOOTH, RELEASED / "ad563c1/coupled.nc"], ids=lambda path: path.stem)
def test_a_subset_serves_wherever_a_fit_does(path, tmp_path):
    whole = ours(path)
    sn, band = labels(whole)[-1], labels(whole, "band")[-1]
    part = whole.sel(sn=[sn], band=[band])
    table = sn_table(part)
    assert table.loc[sn, "t_pt"] == pytest.approx(sn_table(whole, band).loc[sn, "t_pt"])
    rows = photometry(light_curves(whole)).query("sn == @sn and band == @band")
    assert summarise(part)["fit"]["n_points"] == table.loc[sn, "points"] == len(rows)
    scores = compare({"part": whole.sel(sn=[sn]), "again": by_xarray(path).sel(sn=[sn])}).table["elpd"]
    assert scores["part"] == scores["again"] and np.isfinite(scores).all()
    write_report(part, tmp_path / "report.html")
    assert sn in (tmp_path / "report.html").read_text("utf-8")
    assert view(part, sn=sn) is not None
    fluxes = (simulate(2, population=each).photometry["flux_ujy"] for each in (whole, whole.sel(sn=[sn])))
    np.testing.assert_array_equal(*fluxes)
    save_fit(part, tmp_path / "part.nc")
    with xr.open_datatree(tmp_path / "part.nc") as stored:
        np.testing.assert_array_equal(stored["observed_data"]["mjd"], rows["mjd"])


def test_a_supernova_with_no_rows_in_the_chosen_bands_is_not_refitted():
    whole = ours(UNDER).copy()
    rows = whole["observed_data"].to_dataset()
    whole["observed_data"] = rows.isel(obs=((rows["sn_index"] == 1) | (rows["band_index"] == 0)).values)
    part = whole.isel(band=[1])
    assert sn_table(part)["points"].gt(0).tolist() == [False, True]
    assert labels(fit(part, population="ps1", effort="quick")) == ["SIM-002"]


@each_opener
def test_the_whole_sample_of_a_mixture_follows_too(opened):
    whole = ours(MIXTURE)
    sne, bands = labels(whole)[:0:-1], labels(whole, "band")
    part = opened(MIXTURE).sel(sn=sne)
    assert_has_the_rows(curves_of(part, whole=True), light_curves(whole, whole=True), sne, bands)


def changed(tree, change):
    groups = {name: change(node.to_dataset()) for name, node in tree.children.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=tree.attrs), **groups})


def test_renamed_supernovae_keep_their_rows():
    renamed = changed(ours(UNDER), lambda x: x.assign_coords(sn=["A", "B"]) if "sn" in x.dims else x)
    expected = sn_table(ours(UNDER)).to_numpy()[::-1]
    pd.testing.assert_frame_equal(
        *map(pd.DataFrame, (sn_table(renamed.sel(sn=["B", "A"])).to_numpy(), expected))
    )


def test_rows_that_were_renumbered_by_hand_are_not_renumbered_again():
    turned = ours(UNDER).isel(sn=[1, 0])
    rows = turned["observed_data"].to_dataset()
    turned["observed_data"] = rows.assign(sn_index=rows["sn_index"].copy(data=1 - rows["sn_index"].values))
    assert_has_the_rows(curves_of(turned), light_curves(ours(UNDER)), labels(turned), labels(turned, "band"))


def test_rows_that_could_be_either_supernovas_are_refused():
    def twins(group):
        if "obs" not in group.dims:
            return group.isel(sn=[0, 0]).assign_coords(sn=["B", "A"]) if "sn" in group.dims else group
        rows = group.isel(obs=(group["sn_index"] == 0).values)
        return xr.concat([rows, rows.assign(sn_index=rows["sn_index"] + 1, mjd=rows["mjd"] + 9)], "obs")

    with pytest.raises(SnplateauError, match="can no longer be matched"):
        sn_table(changed(by_xarray(UNDER), twins))


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"sn": 0}, r"lost its dimension sn: select with a list"),
        ({"chain": 0}, "lost its dimension chain"),
        ({"sn": [0, 0]}, "SIM-001 twice"),
        ({"draw": slice(0)}, "cut to nothing"),
    ],
)
def test_a_cut_that_leaves_no_fit_is_named(choice, cause):
    with pytest.raises(SnplateauError, match=cause):
        sn_table(ours(UNDER).isel(choice))


@pytest.mark.parametrize(
    "cut", [{"draw": slice(10)}, {"draw": slice(None, None, 25)}, {"chain": [0, 2, 3]}], ids=str
)
def test_other_draws_are_judged_and_summarised_anew(cut):
    whole = by_xarray(EXAMPLE).isel(sn=[0, 1])
    part = whole.isel(cut)
    assert verdict(whole).converged and verdict(part).population_ess < 0.9 * verdict(whole).population_ess
    assert "chain" in cut or not verdict(part).converged
    summary = summarise(part, "ps1::r")
    assert summary["fit"]["chains"] == part["posterior"].sizes["chain"]
    for column, group in (("plateau", "posterior"), ("plateau_individual", "posterior_individual")):
        medians = part[group]["plateau"].sel(band="ps1::r").median(("chain", "draw"))
        np.testing.assert_allclose([row[column] for row in summary["sne"]], medians, rtol=1e-6)


def test_a_file_with_only_its_posterior_cut_is_summarised_anew(tmp_path):
    part, cut = by_xarray(SMOOTH).copy(), {"draw": slice(5), "sn": [1]}
    part["posterior"] = part["posterior"].to_dataset().isel(cut)
    part.to_netcdf(tmp_path / "part.nc")
    loaded = load_fit(tmp_path / "part.nc")
    chances = part["sample_stats"]["p_plateau"].isel(cut).mean(("chain", "draw"))
    np.testing.assert_allclose(loaded["estimates"]["p_plateau"], chances, rtol=1e-6)
    np.testing.assert_allclose(sn_table(loaded)["t0"], part["posterior"]["t0"].median(), rtol=1e-9)
    assert consistent(loaded) is loaded


def test_shuffled_draws_go_back_to_the_order_of_sampling():
    order = np.random.default_rng(0).permutation(24)
    shuffled = ours(UNDER).copy()
    shuffled["posterior"] = shuffled["posterior"].to_dataset().isel(draw=order)
    xr.testing.assert_identical(consistent(shuffled), ours(UNDER))


def test_a_draw_is_never_paired_with_another_of_the_stored_population():
    with pytest.raises(SnplateauError, match="cut the group posterior alone"):
        to_arviz(ours(UNDER).isel(draw=slice(None, None, 2)))


def test_a_fit_under_snii_in_bands_that_did_not_teach_it_is_whole(tmp_path):
    survey = simulate(1, seed=1)
    rows = survey.photometry.assign(band=survey.photometry["band"].str.replace("ps1::", "lsst"))
    fit(Survey(rows, survey.objects), effort="quick", output=tmp_path / "rubin.nc")
    assert sn_table(load_fit(tmp_path / "rubin.nc"), "lsstr")["t_pt"].between(20, 200).all()


@pytest.mark.parametrize("function", [sn_table, summarise, verdict, to_arviz])
def test_a_path_in_place_of_a_fit_gets_the_way_to_open_it(function):
    with pytest.raises(SnplateauError, match="A str is not a fit: load_fit opens one"):
        function(str(SMOOTH))

"""The whole flow of a fit, in a browser."""

import contextlib
import re
import shutil

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from snplateau.model import load_fit

SAMPLING = 300_000  # milliseconds: the first fit on a machine compiles the sampler


def says(tab, name, words, timeout=60_000):
    expect(tab.card(name)).to_contain_text(words, timeout=timeout)


def drag_in(tab, path):
    """As from a file manager, which can also drop a folder."""
    box, devtools = tab.page.get_by_text("Drag & Drop").bounding_box(), tab.context.new_cdp_session(tab.page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": kind, "x": box["x"], "y": box["y"], "data": data})


def lands(tab, name):
    tab.page.wait_for_url(f"**/?fit={name}&*view=curves*", timeout=SAMPLING)
    expect(tab.card("curves")).to_be_visible(timeout=60_000)


def fitters(server):
    return [child for child in server.children() if ".unfinished-" in " ".join(child.cmdline())]


def unfinished(folder):
    return list(folder.glob(".*"))


@pytest.fixture(autouse=True)
def no_fit_is_left_running(url, saved, server_at, until):
    """Fits take turns, so one that a failed test left behind would hold up the tests after it."""
    yield

    def ended():
        with contextlib.suppress(psutil.Error):
            for fitter in fitters(server_at(url)):
                fitter.kill()
        return not any(saved.glob(".unfinished-*"))  # A killed fit keeps its checkpoint.

    until(ended)


def test_watch_reload_cancel_start_again_and_land_in_the_result(url, visit, saved, server_at, until):
    tab = (
        visit(f"{url}?view=fit&model=coupled")
        .choose("n_sn", "60")
        .press("Until converged")
        .choose("name", "long")
    )
    says(tab, "read", "60 simulated SNe")
    tab.press("Start the fit")
    says(tab, "traces", "Chain 4", SAMPLING)
    first = tab.drawn("traces", "chain 1")["xs"].max()
    until(lambda: tab.drawn("traces", "chain 1")["xs"].max() > first)
    says(tab, "run", re.compile(r"about [\d:]+ left"), SAMPLING)

    tab.reload()
    says(tab, "run", "long")
    tab.press("Cancel")
    says(tab, "run", "Cancelled")
    assert not fitters(server_at(url))
    assert not unfinished(saved)
    assert not (saved / "long.nc").exists()

    tab.go("fit").choose("model", "coupled").choose("n_sn", "3").choose("seed", "7").choose(
        "name", "short"
    ).press("Quick look")
    says(tab, "read", "3 simulated SNe")
    tab.press("Start the fit")
    until(lambda: fitters(server_at(url)))[0].kill()
    says(tab, "run", "The fit failed, and nothing was saved")
    says(tab, "run", "ended from outside")
    assert not unfinished(saved)

    tab.press("Start again")
    lands(tab, "short")
    fit = load_fit(saved / "short.nc")
    assert (fit["posterior"].sizes["sn"], fit.attrs["seed"], fit.attrs["effort"]) == (3, 7, "quick")
    assert tab.page.get_by_text("Simulated", exact=True).is_visible()
    assert not unfinished(saved)


def test_uploaded_files_are_read_and_fitted_by_stan(url, visit, saved, three_sne, tmp_path):
    name = "<img src=x>"
    for file in ("photometry.csv", "objects.csv"):
        (tmp_path / file).write_text((three_sne / file).read_text().replace("SIM-001", name))
    tab = visit(f"{url}?view=fit&source=files")
    assert tab.page.get_by_role("button", name="Start the fit").is_disabled()
    tab.drop(tmp_path / "photometry.csv")
    says(tab, "sne", "to be fitted")
    tab.choose("model", "individual")  # Unlike smooth, it cannot fit a redshift.
    says(tab, "read", "cannot be fitted yet")
    says(tab, "read", "redshift")
    assert "--" not in tab.text("read")
    tab.drop(tmp_path / "objects.csv")
    says(tab, "sne", name)
    assert not tab.page.locator("img").count()

    tab.unfold("How to read them").choose("read_sn", "SIM-002")
    says(tab, "read", re.compile(r"^1 (simulated )?SN,"))
    tab.choose("model", "individual").unfold("More options").press("Stan (NUTS)").choose(
        "name", "../by stan"
    ).press("Start the fit")
    lands(tab, "by-stan")
    fit = load_fit(saved / "by-stan.nc")
    assert list(fit["posterior"]["sn"].values) == ["SIM-002"]
    assert "tree_depth" in fit["sample_stats"]


def test_the_ps1_sample_is_fetched_and_fitted(url, visit, saved, shared, ps1_mirror):
    tab = visit(f"{url}?view=fit&source=ps1")
    says(tab, "read", "does not hold the PS1 authors' files")
    shutil.copytree(shared / "data/ps1/original", ps1_mirror, dirs_exist_ok=True)
    tab.press("Try again")
    says(tab, "read", "75 SNe")
    tab.choose("read_sn", "PS1-12bku, PS1-10zu").choose("model", "ps1").press("Start the fit")
    lands(tab, "ps1-ps1")
    assert load_fit(saved / "ps1-ps1.nc").attrs["population"] == "ps1"


def test_every_format_is_read_from_an_upload(url, visit, shared):
    tab = visit(f"{url}?view=fit&source=files")
    for folder in sorted((shared / "data/formats").iterdir()):
        several = folder.name.startswith("snana")
        files = sorted(folder.iterdir())
        tab.choose("read_redshift", "" if several else "0.03")
        drag_in(tab, folder if several else files[0])
        expect(tab.page.get_by_role("button", name="Start over")).to_be_visible()
        expect(tab.card("read")).not_to_contain_text("Reading…", timeout=60_000)
        assert re.match(r"\d+ SNe?, [\d,]+ points in", tab.text("read")), folder.name
        tab.press("Start over")
        says(tab, "read", "No files yet")


def test_a_fit_over_20_mb_goes_up_and_comes_down_whole_and_a_damaged_one_is_refused(
    url, visit, saved, fit_file
):
    damaged = fit_file.with_name("damaged.nc")
    damaged.write_bytes(fit_file.read_bytes()[:100_000])
    with fit_file.open("ab") as file:  # HDF5 ignores what follows its own end.
        file.write(np.random.default_rng(0).bytes(21_000_000))
    tab = visit(f"{url}?view=fits")
    tab.drop(damaged)
    tab.page.get_by_text("damaged.nc is damaged, or is not a fit file.").wait_for()
    assert not list(saved.glob("damaged*"))

    tab.drop(fit_file)
    lands(tab, "colleague")
    tab.settle().go("fits")
    with tab.page.expect_download() as download:
        tab.page.get_by_role("button", name="Download colleague").click()
    assert download.value.suggested_filename == "colleague.nc"
    assert download.value.path().read_bytes() == fit_file.read_bytes()
    assert not unfinished(saved)

    with fit_file.open("ab") as file:
        file.truncate(260_000_000)
    tab.drop(fit_file)
    tab.page.get_by_text("A browser can upload 250 MB in 500 files at most").wait_for()
    fit_file.unlink()
    (saved / "colleague.nc").unlink()
    assert "no fit called 'colleague'" in tab.press("Download colleague").notices()


def test_what_was_typed_for_one_upload_never_reaches_the_next(url, visit, three_sne, tmp_path):
    rows = pd.read_csv(three_sne / "photometry.csv").iloc[:, :5]
    for sn, own in rows.groupby("sn"):
        own.to_csv(tmp_path / f"{sn}.csv", index=False)
    tab = visit(f"{url}?view=fit&source=files").drop(tmp_path / "SIM-001.csv")
    says(tab, "sne", "SIM-001")
    for sn in ("SIM-002", "SIM-003"):
        tab.unfold("How to read them").choose("read_redshift", "0.0321").choose("read_mwebv", "0.4")
        says(tab.press("▾ How to read them"), "sne", "0.0321")
        says(tab.reload(), "sne", "0.0321")
        tab.press("▾ How to read them").drop(tmp_path / f"{sn}.csv")
        says(tab, "sne", sn)
        assert "to be fitted" in tab.text("sne") and "read_" not in tab.page.url
        expect(tab.page.get_by_text("not applied now: Redshift 0.0321; Milky Way E(B−V) 0.4")).to_be_visible()

    tab.drop(
        three_sne / "photometry.csv", shutil.copy(three_sne / "objects.csv", tmp_path / "my_targets.csv")
    )
    says(tab, "read", "Took the facts of the SNe from my_targets.csv")
    assert "to be fitted" not in tab.text("sne")
    says(tab.press("my_targets.csv ×"), "sne", "to be fitted")


def test_a_link_starts_nothing_and_bad_options_are_named(url, visit, saved):
    tab = visit(f"{url}?view=fit&do=.start&start=1")
    assert "run" not in tab.query
    assert not unfinished(saved)
    for key, text, words in (
        ("n_sn", "0", "“Supernovae” must be a whole number from 1 to 2,000, not '0'."),
        ("seed", "1.5", "“Seed” must be a whole number"),
        ("max_minutes", "soon", "“Time cap (min)” must be a number, not 'soon'."),
    ):
        assert words in tab.choose(key, text).page.get_by_role("alert").inner_text()
        assert tab.page.get_by_role("button", name="Start the fit").is_disabled()
        tab.choose(key, "")

import json
import re

import numpy as np
import pytest

from snplateau.dashboard.charts.chart import Axis, Chart, Frame, Lines, Points
from snplateau.dashboard.charts.svg import svg
from snplateau.dashboard.report.document import write_report
from snplateau.model import fit, save_fit, summarise, verdict

HOSTILE = '<img src=x id="a">&amp;'


def test_the_report_opens_offline_with_the_verdict_the_population_and_every_sn(
    run, example_fit, browser, tmp_path
):
    names = [HOSTILE, *example_fit["constant_data"]["sn"].values[1:]]
    renamed = example_fit.map_over_datasets(lambda g: g.assign_coords(sn=names) if "sn" in g.dims else g)
    save_fit(renamed, tmp_path / "<b>survey.nc")
    assert run("report", tmp_path / "<b>survey.nc", "-o", tmp_path / "report.html").exit_code == 0
    # Without its own policy, the page shows what it would ask for and run.
    with browser.new_context(offline=True, bypass_csp=True) as context:
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())
        text = page.locator("body").text_content()
        assert page.locator("h1").inner_text() == "<b>survey Simulated data"
        assert verdict(example_fit).sentence in text
        centre = summarise(example_fit)["population"]["plateau"]["centre"]["median"]
        shown = page.locator("tr", has_text="Pop. centre").locator("td").last.inner_text()
        assert float(re.match(r"[\d.]+", shown)[0]) == pytest.approx(centre, abs=1)
        titles = page.locator(".supernova:has(> svg path) h3").all_text_contents()
        assert [title.split(" in ")[0] for title in titles] == names
        page.get_by_role("link", name=HOSTILE).click()
        assert page.locator(":target h3").text_content().startswith(HOSTILE)
        assert not page.locator("img, script, h1 b").count()
    assert len(requests) == 1
    assert not errors


def test_a_fit_that_has_not_converged_says_so_first(example_fit, tmp_path):
    stuck = example_fit.copy(deep=True)
    stuck["diagnostics"]["plateau"].values[0] = 1.8
    write_report(stuck, tmp_path / "report.html", sne=["SIM-002"], band="ps1::i")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert text.index("The fit has not converged") < text.index("Plateau duration in i")
    assert re.findall('id="sn-(.*?)"', text) == re.findall('href="#sn-(.*?)"', text) == ["SIM-002"]


@pytest.mark.parametrize("options", [{"model": "individual"}, {"population": "ps1"}])
def test_one_sn_fitted_alone_or_under_a_population_has_a_report(small_survey, tmp_path, options):
    write_report(fit(small_survey.select(sn="SIM-001"), effort="quick", **options), tmp_path / "one.html")
    text = (tmp_path / "one.html").read_text("utf-8")
    assert 'id="sn-SIM-001"' in text
    assert ("did not change it" in text) == ("population" in options)


def test_a_report_names_no_excluded_sn_and_no_folder_of_an_old_fit(example_fit, tmp_path):
    old = example_fit.copy(deep=True)
    old["diagnostics"]["plateau"].values[0, 1] = 1.8
    notes = ["Read /home/vera/a.csv as a table.", "Excluded 1 SN: hush.", "Doubted SIM-001, SIM-002."]
    old.attrs["notes"] = json.dumps(notes)
    write_report(old, tmp_path / "report.html", sne=["SIM-001", "SIM-002"], exclude=["SIM-002"])
    text = (tmp_path / "report.html").read_text("utf-8")
    assert not [secret for secret in ("SIM-002", "vera", "hush") if secret in text]
    assert "excluded SN 1" in text and "Read a.csv as" in text and "Doubted SIM-001, 1 other." in text
    assert re.findall('id="sn-(.*?)"', text) == ["SIM-001"]
    assert json.loads(old.attrs["notes"]) == notes


def test_a_fit_of_one_sn_and_its_report_hold_no_other_name_and_no_folder(run, small_survey, tmp_path):
    folder, path = small_survey.write(tmp_path / "unpublished"), tmp_path / "one.nc"
    options = "--sn", "SIM-001", "--sn", "SIM-002", "--exclude", "SIM-002", "--population", "snii"
    assert run("fit", folder, *options, "--effort", "quick", "-o", path).exit_code == 0
    assert run("report", path, "-o", path.with_suffix(".html")).exit_code == 0
    for held in (path.read_bytes(), path.with_suffix(".html").read_bytes()):
        assert set(re.findall(rb"SIM-\d{3}", held)) == {b"SIM-001"}
        assert b"photometry.csv" in held and b"unpublished" not in held and bytes(tmp_path) not in held


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["colleague.nc", "-o", "colleague.nc"], "Will not replace colleague.nc"),
        (["colleague.nc", "-o", "nowhere/report.html"], "there is no folder nowhere"),
        (["colleague.nc", "-o", "old.html", "--sn", "SIM-1000"], "no supernova 'SIM-1000'"),
        (["colleague.nc", "-o", "old.html", "--band", "K"], "no band 'K'"),
        (["old.html", "-o", "old.html"], "old.html is damaged"),
    ],
)
def test_a_mistake_gets_a_sentence_and_loses_nothing(run, fit_file, monkeypatch, arguments, words):
    monkeypatch.chdir(fit_file.parent)
    fit_file.with_name("old.html").write_text("<title>An earlier report · snplateau</title>", "utf-8")
    before = {file: file.read_bytes() for file in fit_file.parent.iterdir()}
    result = run("report", *arguments)
    assert (result.exit_code, words in result.stderr) == (1, True)
    assert {file: file.read_bytes() for file in fit_file.parent.iterdir()} == before


def test_the_browser_draws_svg_layers_where_their_axes_say(browser):
    layers = [
        Points("point", 10, 19, colour="truth"),
        Lines("line", np.geomspace(1, 10, 50), np.linspace(22, 20, 50), colour="compared"),
    ]
    chart = Chart("", [Frame(Axis("x", 1, 100, log=True), Axis("magnitude", 22, 18), layers)])
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content(f'<div style="width:400px">{svg(chart, 400, 300)}</div>')
        frame, point, line = (
            np.array(
                page.locator(selector).evaluate("e => Object.values(e.getBoundingClientRect().toJSON())")[:4]
            )
            for selector in (".box", '[fill="var(--truth)"]', '[stroke="var(--compared)"]')
        )
    corner, size = frame[:2], frame[2:]
    np.testing.assert_allclose((point[:2] + point[2:] / 2 - corner) / size, [0.5, 0.25], atol=0.005)
    np.testing.assert_allclose(
        [*(line[:2] - corner) / size, *line[2:] / size], [0, 0.5, 0.5, 0.5], atol=0.005
    )

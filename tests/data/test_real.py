"""The real samples."""

import numpy as np
import pandas as pd
import pytest
import sncosmo

from snplateau.data import read_survey
from snplateau.data.prepare import prepare


@pytest.fixture(scope="module")
def ps1(shared):
    return read_survey(shared / "data/ps1")


@pytest.mark.parametrize(
    ("folder", "kind", "rows", "limits"),
    [
        ("alerce", "ZTF alerts", 19, 0),
        ("atlas", "ATLAS", 147, 0),
        ("lasair", "ZTF alerts", 51, 16),
        ("open_supernova_catalog", "Open Supernova Catalog", 398, 0),
        ("skyportal", "SkyPortal", 174, 48),
        ("snana_fits", "SNANA FITS", 95, 0),
        ("snana_text", "SNANA text", 1394, 0),
        ("ztf_forced", "ZTF forced", 53, 0),
    ],
)
def test_every_sample_reads_with_no_option(shared, folder, kind, rows, limits):
    survey = read_survey(shared / "data/formats" / folder)
    assert kind in survey.notes[0]
    assert (len(survey.photometry), survey.photometry.is_limit.sum()) == (rows, limits)


def test_snana_fits_equals_sncosmos_reading(shared):
    head, phot = sorted((shared / "data/formats/snana_fits").iterdir())
    theirs = np.concatenate([table["FLUXCAL"] for table in sncosmo.read_snana_fits(str(head), str(phot))])
    assert read_survey(head).photometry.flux_ujy.to_numpy() == pytest.approx(
        theirs * 10 ** (-0.4 * 3.6), rel=1e-6
    )


def test_two_releases_of_ps1_10a_agree_to_a_few_percent(shared, ps1):
    snana = read_survey(shared / "data/formats/snana_text/*PSc000001*").photometry
    bright = ps1.photometry.query("sn == 'PS1-10a' and flux_ujy > 20 * flux_err_ujy")
    both = pd.merge_asof(
        bright.sort_values("mjd"),
        snana.sort_values("mjd"),
        on="mjd",
        by="band",
        direction="nearest",
        tolerance=0.1,
    )
    ratio = (both.flux_ujy_y / both.flux_ujy_x).dropna()
    assert len(ratio) >= 5
    assert abs(ratio.median() - 1) < 0.03


def test_the_papers_sample(ps1):
    assert (len(ps1.objects), len(ps1.photometry)) == (112, 31197)
    curves = prepare(ps1)
    assert curves.constant.sizes["sn"] == 75
    assert curves.observed.sizes["obs"] == pytest.approx(12700, rel=0.01)


def test_ztf_with_its_catalogue(shared):
    survey = read_survey(shared / "data/ztf/lightcurves", objects=shared / "data/ztf/bts_catalogue.csv")
    assert (len(survey.objects), list(survey.bands)) == (478, ["ztfg", "ztfr"])
    wanted = set(survey.select(types=["II", "IIP"]).objects.index)
    curves = prepare(survey)
    assert len(wanted) == 376
    assert curves.constant.sizes["sn"] > 370
    assert all(name in " ".join(curves.notes) for name in wanted - set(curves.constant.sn.values))

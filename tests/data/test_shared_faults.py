"""The shared examples of files that are easily misread."""

import pytest
from pytest import approx

from snplateau.data import SnplateauError, read_survey

VEGA_V = [1294.2, 1419.1]
FOUR = [1086.4, 1076.5, 990.8, 1127.2]
PAIR = [1318.3, 1445.4]
FAULTS = [
    ("01", {}, [1294.2, 1393.2, 1599.6, 1513.6, 1235.9]),
    ("02", {}, [200, 250, 240]),
    ("03", {}, [0, *VEGA_V]),
    ("04", {}, [1106.6, 1096.5, 1318.3]),
    ("05-", {}, FOUR),
    ("05b", {}, FOUR),
    ("06", {}, [0, 1318.3, 1445.4]),
    ("07", {}, [*VEGA_V, 1432.2]),
    ("08", {}, FOUR),
    ("09-", {"band_of_file": "r"}, [1318.3, 1445.4, 1419.1]),
    ("09b", {"band_of_file": "V", "header": "mjd mag magerr"}, [*VEGA_V, 1393.2]),
    ("10", {}, VEGA_V),
    ("11", {}, [1294.2, 1380.4, 1419.1]),
    ("12", {}, [6, 8, 9]),
    ("13", {}, [6]),
    ("14", {}, [51522.9, 53456.4]),
    ("16", {}, [110000, 120000]),
    ("18", {}, [3564.5, 3250.9]),
    ("20", {"header": "mjd band mag magerr"}, VEGA_V),
    ("21", {}, [20] * 3 + [90] * 3),
    ("22", {}, [20] * 3 + [90] * 3),
    ("24", {}, [9]),
    ("25", {}, [229.0, 229.1, 229.1, 229.1]),
    ("26", {}, [229.1] * 4),
    ("27", {"flux_unit": "uJy"}, [0, 229.1, 229.1]),
    ("28", {}, [3404.1, 4405.5, 3564.5, 5105.1]),
    ("29", {}, [0, 229.1, 275.4, 251.2]),
    ("30*/2099aa", {}, [229.1, 229.1, 251.2]),
    ("31*/quality", {}, PAIR),
    ("31*/quality", {"columns": {"good": "quality"}}, PAIR),
    ("31*/kind", {"columns": {"limit": "Flag"}}, [0, *PAIR]),
    ("32*/ZTF", {}, [0, 30, 229]),
    ("33*/2099ab", {}, [229.1, 229.1, 253.5]),
    ("34*/table3", {}, [0, 1318.3]),
    ("35*/units", {}, [1318.3, 937.6]),
    ("36*/2099ac", {}, [1318.3] * 2),
    ("37*/lc", {"mag_error": 0.1}, [91.2, 0, 87.1, 0]),
    ("38*/2099ad", {}, [1000, 1318.3]),
    ("39*/tess", {}, [1318.3]),
    ("41*/2099af", {}, [-39.8, 229.1, 229.1]),
    ("42*/SN", {}, [*FOUR, 1318.3]),
    ("43*/sn", {}, FOUR[1:]),
    ("44*/SN", {}, [50, 1318]),
    ("45*/labels", {}, [1318.3] * 5),
    ("45*/system", {}, [1294.2, 1318.3, 1086.4]),
    ("46*/reply", {}, [0, 229.1]),
    ("46*/page", {}, [0, 229.1]),
    ("47*/ascii", {}, [0, 1318.3]),
    ("47*/spaced", {}, [0, 1318.3]),
    ("48*/sn", {}, VEGA_V),
    ("49*/forced", {"band_of_file": "r"}, [0.81, 229.1, 251.2]),
    ("50*/closing", {"band_of_file": "r"}, [1318.3]),
    ("51*/positive", {}, PAIR),
    ("51*/with", {}, [-229.1, 1318.3]),
    ("52*/lc", {}, [1291.1, 1420.2]),
    ("53*/masked", {}, PAIR),
    ("54*/table", {}, [0, 1318.3]),
    ("55*/colours", {}, [990.8, 1432.2, 1294.2, 946.2, 1644.4, 1419.1]),
    ("56*/two", {}, PAIR),
    ("59*/table", {}, PAIR),
    ("../data/brokers/antares_v1_alerts", {}, [0, 0, 2447.6]),
]


@pytest.mark.parametrize(("file", "options", "fluxes"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_the_shared_examples(rows, shared, file, options, fluxes):
    survey = read_survey(f"{shared}/faults/{file}*", **options)
    assert [flux for (flux,) in rows(survey, "flux_ujy")] == approx(fluxes, abs=0.06)
    assert len(survey.objects) == (2 if file in ("21", "22") else 1)


@pytest.mark.parametrize(
    ("file", "advice"),
    [("09-", "--band-of-file"), ("09b", "--header"), ("15", "millimag"), ("23", "psfDiffFlux")],
)
def test_the_shared_examples_that_are_refused(shared, file, advice):
    with pytest.raises(SnplateauError, match=advice):
        read_survey(f"{shared}/faults/{file}*")

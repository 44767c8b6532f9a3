"""The shared examples of files that are easily misread."""

import pytest
from pytest import approx

from snplateau.data import SnplateauError, read_survey

VEGA_V = [1294.2, 1419.1]
FOUR = [1086.4, 1076.5, 990.8, 1127.2]
FAULTS = [
    ("01", {}, [1294.2, 1393.2, 1599.6, 1513.6, 1235.9]),
    ("02", {}, [200, 250, 240]),
    ("03", {}, [0, *VEGA_V]),
    ("04", {}, [1318.3]),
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
    ("28", {}, [3564.5]),
    ("29", {}, [0, 229.1, 275.4, 251.2]),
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

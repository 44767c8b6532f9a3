"""Whatever the input, a reader gives its result or the product's own error."""

import contextlib
import datetime
import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

from snplateau.data import SnplateauError, read_survey
from snplateau.data.description import csv_blocks
from snplateau.data.formats.brightness import NO_FLUX
from snplateau.data.formats.labels import read_filter
from snplateau.data.physics.sed import load_sed
from snplateau.data.prepare import prepare
from snplateau.data.reading.times import read_times
from snplateau.data.tables.headings import ALIASES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CSV = "sn,band,mjd,mag,magerr,redshift\n" + "".join(f"a,ztfg,5900{i}.5,18.{i},0.1,0.02\n" for i in range(4))
TEXTS = [
    CSV,
    CSV.replace(",", ";").replace(".", ","),
    CSV.replace(",", "   ").replace("5900", "2021-03-1"),
    "SNID: 1\nREDSHIFT_CMB: 0.1\nVARLIST: MJD FLT FLUXCAL FLUXCALERR\nOBS: 59000 g 10 1\nOBS: 59001 r 9 1\n",
    "###MJD m dm uJy duJy F err\n59101.5 18 0.1 100 10 o 0\n59101.6 18 0.1 90 10 o 0\n",
    "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: flux, unit: mJy}\nmjd band flux fluxerr\n59000 g 1 1\n",
    '{"a": {"photometry": [{"time": "59000", "band": "V", "magnitude": "18", "e_magnitude": "0.1"}]}}',
    "4000 0\n5000 1\n6000 0\n",
    "0 3000 1\n0 9000 1\n10 3000 2\n10 9000 1\n",
]
WORDS = [
    "",
    "-",
    "nan",
    "inf",
    "-9",
    "0",
    "1",
    "t",
    "1e308",
    "1e-320",
    "18.5",
    "0.1",
    "1,234",
    "59000.5",
    "2459000.5",
]
WORDS += [
    "20210304",
    "2021-03-04",
    "3/4/21",
    "12:30",
    "g",
    "R",
    "ztfr",
    "o",
    "vega",
    "uJy",
    ">20",
    "<3",
    '"',
    "#",
    "é",
]
cell = st.sampled_from(WORDS) | st.text(max_size=4) | st.floats().map(repr)
key = st.sampled_from(
    [key for keys in ALIASES.values() for key in keys[:4]] + ["uJy", "fid", "V", "e_V", "visit"]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("any")
    (folder / "good.csv").write_text(CSV)
    return folder


def check(folder, content):
    path = folder / "input"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
    with contextlib.suppress(SnplateauError):
        survey = read_survey(path)
        rows = survey.photometry
        assert np.isfinite(rows[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()).all()
        assert (rows.flux_err_ujy > 0).all()
        assert (rows.flux_ujy[rows.is_limit] == 0).all()
        assert set(rows.sn) == set(survey.objects.index)
        assert len(pd.read_csv(io.StringIO("".join(csv_blocks(survey))))) == len(rows)
        assert np.isfinite(prepare(survey, kcorrect=False).observed["lum"]).all()
    for other in (
        lambda: read_survey(folder / "good.csv", objects=path),
        lambda: read_times(path, ["ztfg", "g"]),
        lambda: read_filter("mine", path),
        lambda: load_sed(path),
    ):
        with contextlib.suppress(SnplateauError):
            other()


@st.composite
def edited(draw, originals, pieces):
    content = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(pieces) + content[at + draw(st.integers(0, 6)) :]
    return content


def binary_files():
    files = [gzip.compress(CSV.encode(), mtime=0), CSV.encode("utf-16")]
    table = pd.read_csv(io.StringIO(CSV))

    def zipped(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), CSV)

    for write in (
        table.to_parquet,
        table.to_excel,
        zipped,
        lambda f: Table.from_pandas(table).write(f, format="fits"),
    ):
        write(buffer := io.BytesIO())
        files.append(buffer.getvalue())
    return files


@given(st.binary(max_size=200) | st.text(max_size=200))
def test_anything(folder, content):
    check(folder, content)


@given(edited(TEXTS, cell | st.sampled_from([",", ";", "\n", "\t", " ", "\0", ":"])))
def test_edited_text(folder, content):
    check(folder, content)


@given(edited(binary_files(), st.binary(max_size=6)))
def test_damaged_binary_files(folder, content):
    check(folder, content)


@given(st.lists(key, max_size=4), st.sampled_from([",", ";", "\t", " ", "|"]), st.booleans(), st.data())
def test_tables_of_any_cells(folder, extra, between, by_flux, data):
    names = ["mjd", "band", *(["flux_ujy", "flux_err_ujy"] if by_flux else ["mag", "magerr"]), *extra]
    good = [st.just(word) for word in ("59000.5", "ztfg", "18.5", "0.1")]
    row = st.tuples(*(st.one_of(word, word, word, cell) for word in good), *[cell] * len(extra))
    check(folder, "\n".join(map(between.join, [names, *data.draw(st.lists(row, max_size=4))])))


JSON_KEYS = key | st.sampled_from(
    ["photometry", "candidates", "forcedphot", "magnitude", "value", "source", "lumdist"]
)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | cell,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(JSON_KEYS, inner, max_size=4),
    max_leaves=6,
)


@given(
    st.sampled_from(["photometry", "candidates"]), *[st.dictionaries(JSON_KEYS, JSON_VALUES, max_size=3)] * 2
)
def test_json_of_any_shape(folder, kind, point, entry):
    good = {"time": "59000", "band": "V", "magnitude": "18", "e_magnitude": "0.1"}
    check(folder, json.dumps({"a": {kind: [good, good | point]} | entry}))


@given(
    # A placeholder such as −999 is dropped, on purpose.
    st.lists(st.floats(-1e9, 1e9).filter(lambda x: round(x, 3) not in NO_FLUX), min_size=1, max_size=5),
    st.sampled_from(["r", ".3f", ",.3f", ".6e"]),
    st.booleans(),
)
def test_a_number_is_read_as_written_or_refused(folder, fluxes, spelling, continental):
    written = [repr(flux) if spelling == "r" else format(flux, spelling) for flux in fluxes]
    text = "mjd;band;flux_ujy;flux_err_ujy\n" + "".join(
        f"5900{i};g;{flux};1\n" for i, flux in enumerate(written)
    )
    (folder / "input").write_text(text.translate(str.maketrans(".,", ",.")) if continental else text)
    try:
        read = read_survey(folder / "input", ztf_baseline=False).photometry.flux_ujy
    except SnplateauError as error:
        assert "thousands mark" in str(error)
    else:
        assert list(read) == [float(flux.replace(",", "")) for flux in written]


@settings(max_examples=30)
@given(
    st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2200, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d %B %Y %H:%M:%S", "%b %d %Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S"]),
)
def test_a_date_is_read_as_written(folder, moment, spelling):
    (folder / "input").write_text(f"date,band,mag,magerr\n{moment.strftime(spelling)},g,18,0.1\n")
    days = (moment.replace(microsecond=0) - datetime.datetime(1858, 11, 17)) / datetime.timedelta(days=1)
    assert read_survey(folder / "input").photometry.mjd[0] == pytest.approx(days, abs=1e-8)

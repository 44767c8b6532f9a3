"""Tables as journals, archives and astropy write them."""

import io
import json
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from snplateau.data import SnplateauError, read_survey
from snplateau.data.files import limits

EXPECTED = np.array([[59000.25, 0, 33.333], [59001.25, 100, 4.605], [59004.25, 10, 1.842]])
"""A 3σ limit at 18.9 mag, then 18.90 ± 0.05 and 21.40 ± 0.20."""


def values(survey):
    """The rows in bands that are fitted."""
    rows = survey.photometry[[survey.bands[name].usable for name in survey.photometry.band]]
    return rows.sort_values("mjd")[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()


RULE = "-" * 80
DESCRIPTION = f"""Byte-by-byte Description of file: table2.dat
{RULE}
   Bytes Format Units   Label   Explanations
{RULE}
   1-  7 F7.2   d       JD      Julian Date of the observation,
                                 JD-2450000
       9 A1     ---     Filt    Filter (1)
      11 A1     ---   l_mag     [>] Limit flag on mag
  12- 16 F5.2   mag     mag     Apparent AB magnitude
  18- 21 I4     mmag  e_mag     ?=-999 Uncertainty in mag
  23- 32 A10    ---     Tel     Telescope
{RULE}
"""
NOTES = f"Note (1): Johnson's filters,\n     and Swift's.\n{RULE}\n"
ROWS = """9000.75 V >18.90 -999 Dome 1m
9001.75 V  18.90   50 Dome 1m
9002.75 V  18.10   50 Swift UVOT
9004.75 V  21.40  200
"""
MRT = f"Title: A Supernova\nAuthors: A., B.\nTable: Photometry\n{'=' * 80}\n{DESCRIPTION}{NOTES}{ROWS}"
DELUXE = r"""\documentclass{aastex631}
\begin{deluxetable*}{lccr}
\tabletypesize{\scriptsize}
\tablecaption{Photometry of SN~2099ab\label{tab:phot}}
\tablehead{\colhead{JD} & \colhead{Filter} &
  \colhead{Magnitude\tablenotemark{a}} & \colhead{Telescope} \\
  \colhead{($-$2,450,000)} & \colhead{} & \colhead{(AB mag)} & \colhead{}}
\startdata
9000.75 & $V$ & $>$18.9 & Dome 1\,m \\ % 50\% cloud & rain
9001.75 & \textit{V} & $18.90 \pm 0.05$ & A\&M \\
9002.75 & $V$ & \nodata & Dome \\[2pt]
9004.75 & $V$ & $21.40^{+0.25}_{-0.15}$$^{b}$ & Dome
\enddata
\tablenotetext{a}{Not corrected for $A_V$ \& so on.}
\end{deluxetable*}
"""
TABULAR = r"""\begin{table}\centering
\begin{tabular}{@{}l c c@{}}\toprule
 & \multicolumn{1}{c}{Swift/UVOT} & \multicolumn{1}{c}{Ground} \\ \cmidrule(lr){2-3}
MJD & $B$ & $r'$ \\ \midrule
59000.25 & 17.0 (0.1) & $> 18.9$ \\
59001.25 & \ldots & 18.900(050) \\ 59004.25 & -- & 21.40\,(0.20) \\
\bottomrule
\multicolumn{3}{l}{Errors are in brackets.}
\end{tabular}\end{table}
"""
RULED = """     MJD filter telescope   mag magerr
-------- ------ --------- ----- ------
59000.25      r High Dome >18.9
59001.25      r           18.90   0.05
59004.25      r      Dome 21.40   0.20
"""
VIZIER = """#Column\tJD\t(F7.2)\tJulian date (JD-2450000)\t[ucd=time.epoch]
#Column\trmag\t(F5.2)\t? r band magnitude\t[ucd=phot.mag]

recno\tJD\tl_rmag\trmag\te_rmag
 \td\t \tmag\tmag
-----\t-------\t-\t-----\t----
1\t9000.75\t>\t18.90\t
2\t9001.75\t \t18.90\t0.05
3\t9004.75\t \t21.40\t0.20
"""
SNOOPY = "SN2099ab 0.02 150.0 -2.0\n# from us\nfilter r_s\n59000.25 18.9 nan\nfilter J\n59001 15 0.1\n"
SNOOPY = SNOOPY.replace("18.9 nan", ">18.9 0") + "filter r\n59001.25 18.9 0.05\n59004.25 21.4 0.2\n"


def written(kind, **options):
    table = Table({"MJD": [59000.25, 59001.25, 59004.25], "Filter": ["r"] * 3, "l_mag": [">", "=", "="]})
    table["mag"], table["Source"] = [18.9, 18.9, 21.4], ["High Summit", "Dome", "Two words"]
    table["e_mag"] = MaskedColumn([0, 0.05, 0.2], mask=[True, False, False], unit="mag")
    table.write(buffer := io.BytesIO() if kind == "votable" else io.StringIO(), format=kind, **options)
    return buffer.getvalue()


VOTABLE = written("votable").decode()
FORMATS = {
    "mrt": MRT,
    "deluxetable": DELUXE,
    "tabular": TABULAR,
    "ruled": RULED,
    "vizier": VIZIER,
    "snoopy": SNOOPY,
    "votable": VOTABLE,
    "binary votable": written("votable", tabledata_format="binary2"),
    **{
        f"astropy's {kind}": written(f"ascii.{kind}")
        for kind in ("mrt", "latex", "aastex", "fixed_width", "fixed_width_two_line", "rst")
    },
    "gutters": "MJD       mag    dmag filter      source\n59000.25  >18.9            r High Summit\n"
    "59001.25  18.90  0.05      r        Dome\n59004.25  21.40  0.20      r High Summit\n",
    "spaced brackets": "MJD r\n59000.25 >18.9\n59001.25 18.90 (0.05)\n59004.25 21.40 (0.20)\n",
    "spaced signs": "MJD band mag\n59001.25 r 18.90 ± 0.05\n59000.25 r >18.9\n59004.25 r 21.40 +/- 0.20\n",
    "bracketed column": "MJD r err\n59001.25 18.90 (0.05)\n59000.25 >18.9 --\n59004.25 21.40 (0.20)\n",
    "a journal's words": "MJD\tband\tmag\n59000.25\tr\t>18.9\n59001.25\tr\t18.90 +or- 0.05\n"
    "59004.25\tr\t21.40 +or- 0.20\n",
    "spaced limit": "MJD band mag err\n59000.25 r > 18.9 -\n59001.25 r 18.90 0.05\n59004.25 r 21.40 0.20\n",
    "facts above, words behind": "Object: SN 2099zz\nFilter: r\nMJD Mag DMag Source\n"
    "59000.25 >18.9 - A and B\n"
    "59001.25 18.90 0.05 Our own paper, 2099\n59004.25 21.40 0.20 C\n",
    "ipac with a last comment": "|MJD     |band|mag  |magerr|\n 59000.25 r    >18.9 -\n"
    " 59001.25 r    18.90 0.05\n"
    " 59004.25 r    21.40 0.20\n\\ The end here\n",
    "two errors": "MJD,band,mag,E_mag,e_mag\n59000.25,r,>18.9,,\n"
    "59001.25,r,18.9,0.05,0.05\n59004.25,r,21.4,0.3,0.1\n",
    "comment above wide": "# date, mag and error by filter\n"
    "MJD,r,dr\n59000.25,>18.9,\n59001.25,18.9,0.05\n59004.25,21.4,0.2\n",
    "title above wide": "Name, date, mag, error and band\n\nid;MJD;r;err;i;err\n"
    "1;59000,25;>18,9;;;\n2;59001,25;18,9;0,05;;\n3;59004,25;;;21,4;0,2\n",
}


@pytest.mark.parametrize("kind", FORMATS)
def test_every_form_gives_the_same_points(read, kind):
    survey = read(FORMATS[kind])
    assert values(survey) == approx(EXPECTED, abs=1e-3)
    assert len(survey.objects) == 1


def test_a_cds_table_is_read_by_its_readme(write, tmp_path):
    write(f"J/X/1/2 A supernova\n\nFile Summary:\n{RULE}\n\n{DESCRIPTION}{NOTES}\n(End)\n", "ReadMe")
    for path in (write(ROWS, "table2.dat"), tmp_path):
        assert values(read_survey(path)) == approx(EXPECTED, abs=1e-3)
    with pytest.raises(SnplateauError, match="is a ReadMe"):
        read_survey(tmp_path / "ReadMe")


def test_a_journals_notes_give_the_date_the_system_and_the_meaning_of_codes(read):
    columns = [
        "1- 4 I4 yr Obs.Y Year",
        "6- 7 I2 --- Obs.M Month",
        "9- 13 F5.2 d Obs.D Day",
        "15 A1 --- Band Band",
    ]
    columns += ["17- 20 F4.1 mag Omag Magnitude (1)", "22- 25 F4.2 mag e_Omag Error"]
    columns += ["27 I1 --- f_Omag [0/1] 1=3{sigma} upper limit", "29 I1 --- Tel Telescope (2)"]
    notes = "Note (1): On the AB system.\nNote (2): As follows:\n  1 = KAIT;\n  2 = Swift/UVOT."
    rows = ["2020 05 31.25 V 18.9 0.30 1 1", "2020 06 01.25 V 18.9 0.05 0 1", "2020 06 02.25 V 18.9 0.05 0 2"]
    top = MRT.partition("   1-  7")[0]
    text = top + "\n".join([*(f"  {line}" for line in columns), RULE, notes, RULE, *rows])
    assert values(read(text)) == approx(EXPECTED[:2], abs=1e-3)
    assert values(read(text.replace("On the AB", "griz are on the AB")))[1, 1] == approx(98.17, abs=0.01)
    of_swift = text.replace("--- Tel", "--- Run").replace("Photometry", "UVOT photometry")
    assert list(read(of_swift).bands) == ["uvot::v"]


def test_sections_of_a_latex_table_name_sne_bands_or_telescopes(read):
    def table(header, first, second, row):
        body = f"\\cutinhead{{{first}}}\n{row}\\\\\n\\multicolumn{{3}}{{c}}{{{second}}}\\\\\n{row}\\\\\n"
        return read(f"\\begin{{tabular}}{{ccc}}\n{header}\\\\\n{body}\\end{{tabular}}\n")

    bands = table("MJD&V&err", "SN 2099a1", "Swift", "59000&18&0.1").photometry.band
    assert list(bands) == ["bessellv", "uvot::v"]
    assert list(table("MJD&V&err", "SN 2099ab", "SN 2099ac", "59000&18&0.1").objects.index) == [
        "SN 2099ab",
        "SN 2099ac",
    ]
    assert list(table("MJD&mag&err", "$g$ band", "$r$ band", "59000&18&0.1").bands) == ["g", "r"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MRT.replace("9001.75 V  18.90", " 9001.75 V  18.90"), "line 21"),
        (MRT.replace("18.10", "1x.10"), "damaged"),
        (DELUXE.partition(r"\enddata")[0], "does not end"),
        (DELUXE.replace(r"A\&M", "A&M"), "line 10: the row has 5 cells"),
        (DELUXE.replace(r"\nodata", r"$\sim$18"), "not a number"),
        (VOTABLE[:-200], "damaged"),
        (SNOOPY + "59005 18\n", "line 10"),
        (SNOOPY.replace("0.02", "far"), "line 1"),
        ("MJD,band,flux_ujy\n59000,r,200.5(12)\n", "write it with ±"),
        ("MJD,B,V\n59000,18,17\n", "--mag-error"),
    ],
    ids=range(10),
)
def test_damage_and_ambiguity_are_refused(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            r"(?s)<TABLEDATA>.*</TABLEDATA>",
            '<BINARY><STREAM href="file://{folder}/rows.bin"/></BINARY>',
            "another file",
        ),
        (
            r"(?s)<TABLEDATA>.*</TABLEDATA>",
            '<FITS><STREAM href="file://{folder}/rows.bin"/></FITS>',
            "another file",
        ),
        ("<VOTABLE", '<!DOCTYPE VOTABLE [<!ENTITY a "aaaa">]><VOTABLE', "entities"),
        ("<TABLE>", '<TABLE nrows="90000000000">', "more rows than it holds"),
        ('arraysize="11"', 'arraysize="9000000000"', "cells"),
    ],
)
def test_a_votable_reaches_nowhere_and_allocates_no_more_than_it_holds(refusal, tmp_path, old, new, cause):
    assert cause in refusal(re.sub(old, new.format(folder=tmp_path), VOTABLE))


@pytest.mark.parametrize("kind", ["mrt", "deluxetable", "snoopy", "votable", "binary votable", "ruled"])
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_DOCUMENT_BYTES"])
def test_the_limits_on_size_hold(refusal, monkeypatch, kind, limit):
    monkeypatch.setattr(limits, limit, 2)
    assert "past the limit" in refusal(FORMATS[kind])


def nested():
    point = {"mjd": 59000.5, "band": "r", "mag": 18.0, "magerr": 0.1}
    pyarrow.parquet.write_table(
        pa.Table.from_pylist([{"sn": "a", "lc": [point] * 5}]), buffer := io.BytesIO()
    )
    return buffer.getvalue()


def test_the_limit_on_rows_counts_nested_points(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    assert "past the limit of 4 rows" in refusal(nested())


POINT = {"diaObjectId": 7, "midpointMjdTai": 61000.1, "band": "r", "psfFlux": 900, "psfFluxErr": 50}
ALERT = {"jd": 2459000.71, "fid": 2, "magpsf": 18.9, "sigmapsf": 0.1, "isdiffpos": "t", "ra": 1, "dec": 2}
FORCED = {
    "jd": 2459000.71,
    "fid": 2,
    "rfid": 5,
    "magzpsci": 26,
    "forcediffimflux": 9,
    "forcediffimfluxunc": 5,
}
ORIGINALS = [
    *(text if isinstance(text, bytes) else text.encode() for text in FORMATS.values()),
    nested(),
    json.dumps([{"target_name": "a", "diaSource": POINT, "prvDiaForcedSources": [POINT] * 2}] * 2).encode(),
    json.dumps({"objectId": "a", "candidate": ALERT, "fp_hists": [FORCED] * 2}).encode(),
    json.dumps({"data": [{"attributes": {"properties": ALERT}}] * 2}).encode(),
]
PIECES = [
    *'&{}$%()<>±"\n\t ,.-_09|:[]é',
    "\\",
    "\\\\",
    "99999",
    "1e999",
    "null",
    "nan",
    "e_",
    "filter V\n",
    RULE,
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300)
@given(st.sampled_from(ORIGINALS), st.data())
def test_an_edited_file_gives_a_result_or_a_refusal(tmp_path_factory, content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at, piece = data.draw(st.integers(0, len(content))), data.draw(st.sampled_from(["", *PIECES]))
        content = content[:at] + piece.encode() + content[at + data.draw(st.integers(0, 5)) :]
    (path := tmp_path_factory.getbasetemp() / "edited").write_bytes(content)
    try:
        points = values(read_survey(path))
    except SnplateauError as error:
        assert "\n" not in str(error) and str(error).endswith(".")
    else:
        assert np.isfinite(points).all() and (points[:, 2] > 0).all()


@pytest.mark.parametrize("kind", ["ecsv", "fits", "parquet"])
@pytest.mark.parametrize("masks", ["data_mask", "null_value"])
def test_astropys_masks_times_units_and_metadata_are_kept(tmp_path, kind, masks):
    table = Table({"time": Time([59001.25, 59002.25, 59004.25], format="mjd"), "band": ["I"] * 3})
    table["mag"] = MaskedColumn([18.9, 12.0, 21.4], mask=[False, True, False], unit=u.ABmag)
    table["magerr"], table.meta["redshift"] = [0.05, 0.05, 0.2], 0.02
    how = {} if kind == "parquet" else {"serialize_method": {MaskedColumn: masks}}
    with warnings.catch_warnings(action="ignore"):
        table.write(path := tmp_path / f"table.{kind}", **how)
    if kind == "fits":
        fits.setval(path, "TUNIT3", value="mag(AB)", ext=1)  # astropy does not write that unit itself.
    survey = read_survey(path)
    assert values(survey) == approx(EXPECTED[1:], abs=1e-3)
    assert survey.objects.redshift.iloc[0] == 0.02


IPAC = """\\redshift = 0.02
|mjd      |band|mag   |magerr|
|double   |char|real  |real  |
|         |    |mag   |mag   |
|null     |null|-1    |null  |
 59001.25  r    18.90  0.05
 59002.25  r    -1     0.05
 59004.25  r    21.40  0.20
\\ Four words follow
"""


def test_an_ipac_table_has_its_nulls_keywords_and_comments_read(read, refusal):
    assert values(survey := read(IPAC)) == approx(EXPECTED[1:], abs=1e-3)
    assert survey.objects.redshift.iloc[0] == 0.02
    assert "line 8: a cell does not stand between" in refusal(IPAC.replace("    21.40 ", "   21.40  "))


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table"])
def test_json_as_pandas_saves_it(read, rows, orient):
    points = {"sn": ["a", "b"], "mjd": [59000, 59001], "band": ["g", "r"], "mag": [18.9, 16.4], "err": 0.1}
    survey = read(pd.DataFrame(points, index=[3, 7]).to_json(orient=orient), "table.json")
    assert rows(survey, "sn", "mjd", "band", "flux_ujy") == [["a", 59000, "g", 100], ["b", 59001, "r", 1000]]


JOURNAL = "Table 1\nPhotometry\n\nMJD\tFilter\tMagnitude\t\n59000\tI\t18.90 +or- 0.03\t\n59001\tI\tcdots\t\n"


def test_a_journals_notes_below_its_table_may_give_the_system(read, rows):
    notes = "\nNotes. All magnitudes are in the AB system. Errors are 1 sigma.\na Relative to MJD 58990.2.\n"
    assert rows(read(JOURNAL + notes), "band", "flux_ujy") == [["besselli", 100]]


def test_rows_below_a_note_are_not_lost_in_silence(refusal):
    assert "line 3" in refusal("mjd,band,mag,err,tel,ref\n59000,r,18,0.1,a,b\nNote: new\n59002,r,18,0.1\n")
    assert "line 7" in refusal(JOURNAL + "Note: a new camera\n59002\tI\t18.90 +or- 0.03\t\n")


def test_the_error_of_a_colour_may_lack_its_dash(read, rows):
    survey = read("MJD r sigr g-r siggr\n59000 18.9 0.03 -2.5 0.04\n")
    assert rows(survey, "band", "flux_ujy", "flux_err_ujy") == [["g", 1000, 46.052], ["r", 100, 2.763]]


@pytest.mark.parametrize(
    "first, second, options", [("MJD", "MJD.1", {}), ("mjd_B", "mjd_V", {"columns": {"mjd": "mjd_B"}})]
)
def test_one_bands_dates_are_not_taken_for_anothers(refusal, first, second, options):
    text = f"{first},B,eB,{second},V,eV\n59000,18,0.1,59005,17,0.1\n"
    assert f"dates in both '{first}' and '{second}'" in refusal(text, **options)

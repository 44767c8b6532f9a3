"""Tables as journals, archives and people's own scripts write them."""

import io
import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from astropy.table import MaskedColumn, Table
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from snplateau.data import SnplateauError, read_survey
from snplateau.data.reading import limits

EXPECTED = np.array([[59000.25, 0, 33.333], [59001.25, 100, 4.605], [59004.25, 10, 1.842]])
"""A 3σ limit at 18.9 mag, then 18.90 ± 0.05 and 21.40 ± 0.20."""


def values(survey):
    return survey.photometry.sort_values("mjd")[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()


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


def test_a_journals_notes_give_the_date_the_system_and_the_meaning_of_codes(read, refusal):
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
    assert "cannot use" in refusal(
        text.replace("--- Tel", "--- Run").replace("Photometry", "UVOT photometry")
    )


def test_a_journals_table_of_objects(read, write):
    facts = Table({"Name": ["SN 2099ab"], "z": [0.03], "RAdeg": [10.5], "DEdeg": [-3.25]})
    facts.write(path := write("", "facts.txt"), format="ascii.mrt", overwrite=True)
    assert read(SNOOPY, objects=path).objects.iloc[0][["redshift", "ra", "dec"]].tolist() == [
        0.03,
        10.5,
        -3.25,
    ]
    assert read(SNOOPY).objects.loc["SN2099ab", ["redshift", "ra", "dec"]].tolist() == [0.02, 150, -2]


def test_sections_of_a_latex_table_name_sne_bands_or_telescopes(read):
    def table(header, first, second, row):
        body = f"\\cutinhead{{{first}}}\n{row}\\\\\n\\multicolumn{{3}}{{c}}{{{second}}}\\\\\n{row}\\\\\n"
        return read(f"\\begin{{tabular}}{{ccc}}\n{header}\\\\\n{body}\\end{{tabular}}\n")

    assert list(table("MJD&V&err", "SN 2099a1", "Swift", "59000&18&0.1").photometry.band) == ["bessellv"]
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


def test_a_band_without_errors_beside_others_is_counted(read, said):
    survey = read("MJD,B,V,e_V\n59000,,17,0.1\n59001,17.5,17,0.1\n59002,,17,0.1\n")
    assert len(survey.photometry) == 3 and "Dropped 1 row with a magnitude but no error" in said(survey)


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


def nested():
    point = {"mjd": 59000.5, "band": "r", "mag": 18.0, "magerr": 0.1}
    pyarrow.parquet.write_table(
        pa.Table.from_pylist([{"sn": "a", "lc": [point] * 5}]), buffer := io.BytesIO()
    )
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["mrt", "deluxetable", "snoopy", "votable", "binary votable", "ruled"])
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_DOCUMENT_BYTES"])
def test_the_limits_on_size_hold(refusal, monkeypatch, kind, limit):
    monkeypatch.setattr(limits, limit, 2)
    assert "past the limit" in refusal(FORMATS[kind])


def test_the_limit_on_rows_counts_nested_points(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    assert "past the limit of 4 rows" in refusal(nested())


@pytest.mark.parametrize(
    "text",
    [
        "59001.25 18.9 0.05\n59004.25 21.4 0.2\n",
        "# The date, then the mag\n# mag: with its error\n\n59001.25,18.9,0.05\n59004.25,21.4,0.2\n",
        "59001.25 & r & 18.9 & 0.05 \\\\\n59004.25 & r & 21.4 & 0.2 \\\\\n",
        "My supernova\n2459001.75;18,9;0,05\n2459004.75;21,4;0,2\n",
        "r\t59001.25\t18.9\t0.05\t1.3\nr\t59004.25\t21.4\t0.2\t1.2\n",
        "# mjd and mag and error\n59001.25 z 18.9 0.05 T\n59004.25 z 21.4 0.2 T\n",
    ],
)
def test_the_advice_for_a_file_with_no_header_works(read, refusal, text):
    message = refusal(text)
    options = {"band_of_file": "r"} if "--band-of-file" in message else {}
    survey = read(text, header=re.search(r'--header "(.*?)"', message)[1], **options)
    assert values(survey) == approx(EXPECTED[1:], abs=1e-3)
    assert re.search("--header names 2|and the header 2", refusal(text, header="mjd mag"))


def test_a_given_header_may_hold_an_offset_and_replace_a_poorer_one(read):
    for text in ("9001.75 18.9 0.05\n9004.75 21.4 0.2\n", "when m e\n9001.75 18.9 0.05\n9004.75 21.4 0.2\n"):
        survey = read(text, header="JD-2450000 mag magerr", band_of_file="r")
        assert values(survey) == approx(EXPECTED[1:], abs=1e-3)


def test_files_of_one_band_each(write, tmp_path):
    write("59000 18.9 0.1\n", "mine_g.dat")
    write("mjd mag magerr\n59000 21.4 0.1\n", "mine_r.dat")
    write("mjd,band,mag,magerr\n59000,i,18.9,0.1\n", "mine.csv")
    with pytest.raises(SnplateauError, match="--band-of-file filename"):
        read_survey(tmp_path, header="mjd mag magerr", band_of_file="g")
    points = read_survey(tmp_path, header=["mjd", "mag", "magerr"], band_of_file="filename").photometry
    assert points[["sn", "band", "flux_ujy"]].round(6).to_numpy().tolist() == [
        ["mine", "i", 100],
        ["mine", "g", 100],
        ["mine", "r", 10],
    ]


def test_the_catalogs_schema_of_2016(read):
    point = {"timeunit": "JD", "time": "2459001.75", "band": "r", "abmag": "18.9", "aberr": "0.05"}
    limit = {"timeunit": "MJD", "time": "59000.25", "band": "r", "abmag": "18.9", "upperlimit": True}
    entry = {"redshift": "0.02", "ra": "10:00:00", "dec": "-00:30:00", "photometry": [limit, point]}
    survey = read(json.dumps({"SN1999em": entry}))
    assert values(survey) == approx(EXPECTED[:2], abs=1e-3)
    assert survey.objects.loc["SN1999em", ["redshift", "ra", "dec"]].tolist() == [0.02, 150, -0.5]


def test_a_written_survey_keeps_its_own_filter_curves(read, write, tmp_path):
    curves = {
        name: write(f"{blue} 0\n5500 1\n6500 0.5\n7000 0\n", f"{name}.dat")
        for name, blue in (("w", 4500), ("ztfr", 5000))
    }
    survey = read(
        "mjd,band,mag,magerr\n59000,w,18,0.1\n59000,ztfr,18,0.1\n59000,ztfg,18,0.1\n", filters=curves
    )
    folder = survey.write(tmp_path / "copy")
    for again in (read_survey(folder), read_survey(folder / "photometry.csv")):
        assert list(again.bands) == list(survey.bands)
        for name, band in survey.bands.items():
            assert np.array_equal(again.bands[name].curve, band.curve) and again.bands[name].vega == band.vega
    assert (
        read_survey(folder, filters={"w": curves["ztfr"]}).bands["w"].wavelength
        == survey.bands["ztfr"].wavelength
    )
    read("mjd,band,mag,magerr\n59000,ztfr,18,0.1\n").write(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["objects.csv", "photometry.csv"]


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

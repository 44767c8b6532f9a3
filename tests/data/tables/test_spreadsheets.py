"""A table as people save and type it gives the clean one's rows, or names the cause and the line."""

import re

import openpyxl
import pandas as pd
import pytest
from astropy.table import Table

from snplateau.data import SnplateauError, read_survey
from snplateau.data.reading.times import read_times

PHOTOMETRY = """sn,band,mjd,flux_ujy,flux_err_ujy,redshift
Andrés,ztfg,59000.125,1234.5,10.25,0.05
Andrés,ztfr,59001.5,-12.5,3.125,0.05
000123,ztfr,59003.25,0.5,2,0.021
"""
OBJECTS = "sn,redshift,type,mwebv\nAndrés,0.051,IIP,0.012\n000123,0.022,IIn,1.125\n"
TIMES = "sn,band,mjd,flux_err_ujy\nAndrés,ztfg,59000.125,1234.5\n000123,ztfr,59003.25,2.125\n"


def lines(change):
    return lambda text: "".join(change(i, line) + "\n" for i, line in enumerate(text.splitlines()))


def cells(change, between=","):
    return lines(lambda i, line: between.join(change(i, cell) for cell in line.split(",")))


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def under_header(row):
    return lambda text: text.replace(
        "\n", "\n" + row.replace(",", "," * text.split()[0].count(",")) + "\n", 1
    )


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: text.replace("é", "e\u0301"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.strip,
    "decimal commas": continental,
    "quoted decimal commas": cells(lambda i, cell: '"' + cell.replace(".", ",") + '"'),
    "thousands points": lambda text: continental(text).replace("1234", "1.234").replace("59", "59."),
    "thousands spaces": lambda text: continental(text).replace("1234", "1\u00a0234"),
    "thousands commas": lambda text: text.replace("1234.5", '"1,234.5"'),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "capitals": lambda text: re.sub(r"^.*|ztf.", lambda found: found[0].upper(), text),
    "headings as words": cells(lambda i, cell: cell if i else cell.replace("_", " ").title()),
    "stray spaces": cells(lambda i, cell: f" {cell}\u00a0 "),
    "spaces before quotes": cells(lambda i, cell: f'"{cell}"', ", "),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n  \n"),
    "rows of separators": under_header(","),
    "title": lambda text: (
        "Name, type and redshift of each SN, by date and band\nExported,2024-01-02\n\n" + text
    ),
    "comments": lambda text: '# The "best, we think\n' + under_header('# a 5" seeing,')(text),
    "commented header": lambda text: "# " + text,
    "repeated header": lambda text: text + text.splitlines()[0],
    "trailing separators": lines(lambda i, line: line + "," * bool(i)),
    "columns reversed": lines(lambda i, line: ",".join(line.split(",")[::-1])),
    "index column": lines(lambda i, line: f"{i or ''},{line}"),
    "notes on some rows": lines(lambda i, line: line + [",notes", ',"two\nlines, here"', "", ""][i]),
    "aligned": cells(lambda i, cell: cell.rjust(14), ""),
    "Markdown": lambda text: lines(lambda i, line: f"| {line.replace(',', ' | ')} |")(
        under_header("--,--")(text)
    ),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "name as a formula": lambda text: text.replace("000123", '="000123"'),
    "typographic minus": lambda text: text.replace("-12", "−12"),
    "exponents": lambda text: text.replace("1234.5", "+1.2345E+03").replace("0.051", "5.1D-2"),
}


@pytest.mark.parametrize("change", VARIANTS.values(), ids=VARIANTS)
def test_every_table_reads_as_the_clean_one(write, as_csv, change):
    clean, changed = write(PHOTOMETRY, "clean.csv"), write(change(PHOTOMETRY))
    assert as_csv(read_survey(changed)) == as_csv(read_survey(clean)) == PHOTOMETRY
    facts = read_survey(clean, objects=write(change(OBJECTS), "facts.csv")).objects
    assert facts[["redshift", "type", "mwebv"]].to_csv(lineterminator="\n") == OBJECTS
    times = read_times(write(change(TIMES), "times.csv"), ["ztfg", "ztfr"])
    assert times.to_csv(index=False, lineterminator="\n") == TIMES


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (PHOTOMETRY.replace("-12.5", "-12,5"), 3, "decimal comma"),
        (PHOTOMETRY.replace("-12.5,", ""), 3, "5 cells"),
        (PHOTOMETRY[:-9], 4, "4 cells"),
        (PHOTOMETRY.replace("1234.5", '"1,234"'), 2, "thousands mark"),
        (PHOTOMETRY.replace("-12.5", '"-12,5"'), 3, "another decimal mark"),
        (continental(PHOTOMETRY).replace("1234,5", "1.234"), 2, "thousands mark"),
        (
            "Title\n\n" + PHOTOMETRY.replace("\n0", "\n\n# note\n0").replace(",0.5,", ",about 1,"),
            8,
            "not a number",
        ),
        (PHOTOMETRY.replace("10.25,0.05", '10.25,"0.05'), 2, "quotation mark"),
        (PHOTOMETRY.replace("Andrés,ztfg", '"An\ndrés",ztfg').replace(",0.5,", ",x,"), 5, "not a number"),
        (PHOTOMETRY.replace("Andrés", "Звезда").encode("cp1251"), 2, "--encoding"),
        ("mjd;band;flux_ujy;flux_err_ujy\n59000;g;1.234;12\n", 2, "thousands mark"),
        (PHOTOMETRY.replace("59001.5", "2061-07-14"), 3, "formatted as a date"),
        ("mjd band mag magerr\n59000 g 18 0.1\n59001 g 0.1\n", 3, "3 cells"),
    ],
)
def test_what_is_ambiguous_names_the_file_the_line_and_the_cause(refusal, text, line, cause):
    message = refusal(text)
    assert f"sn.csv, line {line}:" in message
    assert cause in message


def test_a_code_page_can_be_named(read):
    assert (
        "Звезда"
        in read(PHOTOMETRY.replace("Andrés", "Звезда").encode("cp1251"), encoding="cp1251").objects.index
    )


def test_other_columns_settle_a_comma_that_could_be_either_mark(read):
    assert read("mjd;band;flux_ujy;flux_err_ujy\n59000,5;g;1,234;1,125\n").photometry.flux_ujy[0] == 1.234


def test_a_row_of_units_calibrates_the_flux(read):
    assert read("mjd,band,flux,fluxerr\n(d),,(mJy),(mJy)\n59000,g,2,1\n").photometry.flux_ujy[0] == 2000


def test_aligned_text_may_have_blank_cells_and_spaces_in_names(read):
    survey = read(
        "name        mjd      mag    mag err  band\n"
        "SN 2020aa   59000.5  20.5            g\n"
        "SN 2020abc  59001.5  18.9   0.1      r\n"
    )
    assert list(survey.photometry.sn) == ["SN 2020aa", "SN 2020abc"]
    assert list(survey.photometry.is_limit) == [True, False]


@pytest.mark.parametrize("ending", ["ecsv", "fits", "parquet"])
def test_astropys_files_keep_their_units(tmp_path, as_csv, write, ending):
    rows = pd.read_csv(write(PHOTOMETRY.replace("é", "e")), dtype={"sn": str})
    table = Table.from_pandas(rows[["sn", "band", "mjd", "redshift"]])
    for name, column in (("flux", "flux_ujy"), ("flux_err", "flux_err_ujy")):
        table[name] = rows[column].to_numpy() / 1000
        table[name].unit = "mJy"
    table.write(tmp_path / f"table.{ending}")
    (tmp_path / f"table.{ending}").rename(tmp_path / "misnamed.txt")
    assert as_csv(read_survey(tmp_path / "misnamed.txt")) == PHOTOMETRY.replace("é", "e")


def test_a_workbook_with_a_title_dates_and_a_sheet_for_each_sn(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in ("2020aa", "2020bb"):
        sheet = book.create_sheet(name)
        for row in (["Light curve"], [], ["Date", "Filter", "Mag", "Mag err"]):
            sheet.append(row)
        sheet.append([pd.Timestamp("2021-03-04T06:00").to_pydatetime(), "ztfg", 18.9, "0,1"])
        sheet.append([pd.Timestamp("2021-03-05").date(), "ztfg", 21.125, None])
    book.save(tmp_path / "book.xlsx")
    rows = read_survey(tmp_path / "book.xlsx").photometry
    assert list(rows.sn) == ["2020aa", "2020aa", "2020bb", "2020bb"]
    assert list(rows.mjd[:2]) == [59277.25, 59278]
    assert rows.flux_ujy[0] == pytest.approx(100)
    assert list(rows.is_limit[:2]) == [False, True]


def test_parquet_keeps_long_identifiers_and_timestamps(tmp_path):
    columns = {"object_id": [2**62 + 1], "time": pd.to_datetime(["2021-03-04T06:00Z"]), "band": "ztfg"}
    pd.DataFrame(columns | {"mag": 18.9, "magerr": 0.1}).astype({"band": "category"}).to_parquet(
        tmp_path / "a"
    )
    row = read_survey(tmp_path / "a").photometry.iloc[0]
    assert (row.sn, row.mjd) == (str(2**62 + 1), 59277.25)


def test_times_are_spelled_as_the_fit_spells_them(write):
    path = write("Name,Filter,Date\nps1-10A,r,2021-03-04\nPS1-10a,ZTF_g,2459278.5\n")
    times = read_times(path, ["ztfg", "ps1::r"], ["PS1-10a"])
    assert times.to_numpy().tolist() == [["PS1-10a", "ps1::r", 59277], ["PS1-10a", "ztfg", 59278]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sn,band,mjd\na,r,59000\n", "line 2: 'r' in column 'band' is not one of the fit's bands"),
        ("sn,band,mjd\nb,ztfr,59000\n", "line 2: 'b' in column 'sn' is not an SN of the fit"),
        ("sn,band,mjd\na,ztfr,\n", "line 2: '' in column 'mjd' is not a date"),
        ("sn,band,mjd,flux_err_ujy\na,ztfr,59000,-1\n", "is not an error"),
        ("sn,band,mjd,fluxerr\na,ztfr,59000,1\n", "has no unit"),
        ("sn,mjd\na,59000\n", "no column band"),
    ],
)
def test_bad_times_are_refused(write, text, cause):
    with pytest.raises(SnplateauError, match=cause):
        read_times(write(text), ["ztfr", "ps1::r"], ["a"])


def test_an_ipac_table(tmp_path):
    Table({"oid": [7], "mjd": [59000.5], "filtercode": ["zr"], "mag": [18.9], "magerr": [0.1]}).write(
        tmp_path / "a.tbl", format="ascii.ipac"
    )
    row = read_survey(tmp_path / "a.tbl").photometry.iloc[0]
    assert (row.sn, row.band, row.flux_ujy) == ("7", "ztfr", pytest.approx(100))


def test_an_error_in_millimagnitudes_is_converted_and_one_in_percent_is_refused(read, refusal):
    text = "mjd,band,mag,mag err (mmag)\n59000,g,18.9,100\n"
    assert read(text).photometry.flux_err_ujy[0] == pytest.approx(9.21, abs=0.01)
    assert "not in magnitudes" in refusal(text.replace("mmag", "%"))

"""Tables as LaTeX, compiled alone and inside the journals' own classes."""

import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard import plot, save_plot
from snplateau.dashboard.charts.latex import escaped, to_latex, typeset
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.model import sn_table

ODD = "".join(map(chr, range(32, 0x180))) + "超新星 αλΩ₂²☉\u200b"
CLASSES = {
    "mnras": r"\documentclass[usenatbib]{mnras}",
    "aastex631": r"\documentclass[twocolumn]{aastex631}",
}


def installed(file):
    return shutil.which("kpsewhich") and subprocess.run(["kpsewhich", file], capture_output=True).stdout


def compiled(folder, name):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex: Debian's texlive-latex-base")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.search(r"Overfull \\hbox \(\d\d|Float too large", done.stdout), done.stdout[-1500:]
    return done.stdout


@pytest.fixture
def tables(awkward_fit, tmp_path):
    save_plot(awkward_fit, "paper_table", tmp_path / "all.tex")
    save_plot(awkward_fit, "paper_table", tmp_path / "one.tex", sn="SIM-008")
    save_plot(awkward_fit, "by_volume", tmp_path / "small.tex")
    names = Column("sn", "Supernova", ["СН 2020а", "超新星" * 9, ODD])
    (tmp_path / "odd.tex").write_text(
        to_latex(ResultTable("Odd", [names, Column("n", "n", [1, 2, 3])])), "utf-8"
    )
    return tmp_path


def test_the_headings_are_typeset_and_explained_and_unconverged_sne_are_marked(tables):
    latex = (tables / "all.tex").read_text("utf-8")
    assert r"SIM-008\dag & i &" in latex and r"SIM-007\dag" not in latex and "ps1::" not in latex
    for words in (
        r"$t_\mathrm{PT}$: explosion to mid-fall",
        "$M_{50}$",
        r"$M_\mathrm{Ni}$",
        "(10$^{51}$ erg)",
    ):
        assert words in latex
    assert "SN 2020a & 1 \\\\ % СН 2020а" in (tables / "odd.tex").read_text("utf-8")


def test_a_table_compiles_as_it_is(tables):
    assert "[3]" in compiled(tables, "all.tex")


@pytest.mark.parametrize("journal", CLASSES)
def test_every_table_fits_the_pages_of_a_journals_class(tables, journal):
    if not installed(f"{journal}.cls"):
        pytest.skip(f"needs {journal}.cls: Debian's texlive-publishers")
    if journal == "aastex631" and not (installed("epsf.sty") and installed("phvr.tfm")):
        pytest.skip("AASTeX needs Debian's texlive-plain-generic and texlive-fonts-recommended")
    inputs = "".join(rf"\input{{{name}}}" for name in ("all", "one", "small", "odd"))
    paper = (
        rf"{CLASSES[journal]}\begin{{document}}\section{{Results}}Text.{inputs}\typeout{{Tables: \thetable}}"
    )
    (tables / "paper.tex").write_text(paper + r"\end{document}")
    assert "Tables: 4" in compiled(tables, "paper.tex")


def test_the_table_of_one_sn_has_a_column_for_each_band(example_fit):
    table = plot(example_fit, "paper_table", sn="SIM-008").set_index("parameter")
    for band in ("ps1::g", "ps1::z"):
        row = sn_table(example_fit, band).loc["SIM-008"]
        assert table.loc["Magnitude on day 50 M₅₀ (mag)", f"{band}_q84"] == row["m50_hi"]
        assert table.loc["Nickel mass MNi (M☉)", "all"] == row["ni_mass"]


@given(st.text())
def test_no_text_becomes_a_command(text):
    ours = r"\\[&%$#_{}]|\\text(backslash|asciitilde|asciicircum)\{\}|\$[^$]+\$"
    assert not re.search(r"[\\$%&#\n]", re.sub(ours, "", escaped(text)))


def test_a_symbol_is_typeset_only_as_a_word_of_its_own():
    assert typeset("tp of 2019tp and SN-tp") == r"$t_\mathrm{p}$ of 2019tp and SN-tp"

"""From a file's bytes to named columns, and from their cells to numbers, labels and dates.

astropy reads FITS, ECSV and IPAC tables and its own Parquet, with their masks, units, metadata and `Time`
columns. It also reads machine-readable tables, VOTables, LaTeX and tables with dashes under their names. A
CDS `.dat` file needs its `ReadMe` beside it.

- A column's description or numbered note may give a date's offset (`JD-2450000`), the magnitude system, or
  the meaning of codes (`2 = Swift`, `1 = upper limit`). A table whose title names Swift alone is Swift's.
  LaTeX's footnotes are not read.
- `16.40 (0.05)`, `16.40 ± 0.05` and `16.402(21)` are a value and its error. Of two unequal errors the mean is
  taken.
- In a plain-text table, the lines from a closing `Note.` on are no rows, and may give the magnitude system.
- A row that spans a LaTeX table names the SN, the band or the telescope of those below it.
- A row that has slipped out of its described bytes is refused, as is a VOTable that points to another file or
  address.
"""

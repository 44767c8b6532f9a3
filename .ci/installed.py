"""Uses an installed snplateau as a stranger would, outside the checkout.

python .ci/installed.py fit FOLDER     fits, classifies, reports and serves, and leaves the fit in FOLDER
python .ci/installed.py open FOLDER    opens the fits that every installation left there
"""

import csv
import json
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

COMMAND = Path(sys.executable).with_name("snplateau")


def snplateau(*arguments: object, cwd: str | None = None) -> str:
    return subprocess.check_output([COMMAND, *map(str, arguments)], cwd=cwd, text=True)


def fit_and_serve(folder: Path) -> None:
    output = folder / f"{Path(sys.prefix).name.lstrip('.')}.nc"
    with tempfile.TemporaryDirectory() as cwd:
        snplateau("simulate", "--n-sn", 3, "-o", "survey", cwd=cwd)
        snplateau("fit", "survey", "--effort", "quick", "-o", output, cwd=cwd)
        snplateau("classify", "survey", "-o", "types.csv", cwd=cwd)
        types = list(csv.DictReader(Path(cwd, "types.csv").read_text("utf-8").splitlines()))
        assert len(types) == 3 and all(0 <= float(row["p_II"]) <= 1 for row in types), types
        snplateau("report", output, "-o", "report.html", cwd=cwd)
        serve = [COMMAND, "serve", output, "--no-browser", "--port", "0", "--save-to", cwd]
        with subprocess.Popen(serve, cwd=cwd, stdout=subprocess.PIPE, text=True) as server:
            try:
                direct = urllib.request.build_opener(
                    urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
                )
                page = direct.open(server.stdout.readline().strip(), timeout=120).read().decode()
            finally:
                server.terminate()
    assert "<title>snplateau" in page, "The page that was served is not the dashboard."


def open_all(folder: Path) -> None:
    import arviz

    fits = sorted(folder.glob("*.nc"))
    assert len(fits) > 1, "There is no other installation's fit."
    for path in fits:
        row = json.loads(snplateau("summary", path, "--json"))["sne"][0]
        draws = arviz.from_netcdf(path).posterior["plateau"].sel(sn=row["sn"], band="ps1::r")
        assert abs(float(draws.median()) - row["plateau"]) < 1e-3, path
    print(f"Python {sys.version.split()[0]} with ArviZ {arviz.__version__} opened {len(fits)} fits.")


if __name__ == "__main__":
    {"fit": fit_and_serve, "open": open_all}[sys.argv[1]](Path(sys.argv[2]).resolve())

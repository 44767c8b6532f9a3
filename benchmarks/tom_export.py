"""Check the reader on what a real TOM Toolkit exports.

    python -m venv tom && tom/bin/pip install tomtoolkit
    python benchmarks/tom_export.py tom/bin/python

It sets up a TOM on SQLite in a temporary folder, stores a light curve, and downloads it from the target's
page. The exit status is 1 unless every point comes back.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from snplateau.data import read_survey

FIELDS = ("timestamp", "source_name", "telescope", "instrument", "bandpass", "unit")
FIELDS += ("brightness", "brightness_error", "limit")
POINTS = [
    ("2025-11-16T06:00:00Z", "ALeRCE", "ZTF", "", "g", "", None, None, 18.9),
    ("2025-11-22T06:00:00Z", "ALeRCE", "ZTF", "", "r", "", 18.9, 0.1, None),
    ("2025-11-23T12:00:00.5Z", "ATLAS", "", "", "o", "AB", 16.4, 0.02, 19.5),
    ("2025-11-24T00:00:00Z", "me", "LCO 1m", "fa03", "V", "mag", 16.38, 0.02, None),
    ("2025-11-25T00:00:00Z", "me", "Swift", "UVOT", "UVW1", "Vega", 17.39, 0.1, None),
    ("2025-11-26T00:00:00Z", "ATLAS", "ATLAS", "", "c", "uJy", -30.0, 12.0, None),
]
MEANT = [
    (60995.25, "ztfg", 0, 20),
    (61001.25, "ztfr", 100, 9.21),
    (61002.5, "atlaso", 1000, 18.42),
    (61003, "bessellv", 1000, 18.42),
    (61004, "uvot::uvw1", 100, 9.21),
    (61005, "atlasc", -30, 12),
]
"""Each point's MJD, band, and flux and error in µJy."""
ANSWERS = "y\n\n1\nn\nn\n"
"""To the questions of tom_setup."""

IN_THE_TOM = """
import json, pathlib
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse
from tom_dataproducts.models import PhotometryReducedDatum
from tom_targets.models import Target

target = Target.objects.create(name="SN 2099tom", type="SIDEREAL", ra=150.0, dec=2.0)
points = json.loads(pathlib.Path("points.json").read_text())
keys = [PhotometryReducedDatum.objects.create(target=target, **point).pk for point in points]
browser = Client(SERVER_NAME="localhost")
browser.force_login(User.objects.create_superuser("observer"))
form = {"share_destination": "download", "share_title": "SN 2099tom", "share_message": "Our data, so far"}
form |= {"submitter": "observer", "data_type": "photometry", "target": target.pk, "share-box": keys}
reply = browser.post(reverse("tom_dataproducts:share_all", kwargs={"tg_pk": target.pk}), form)
pathlib.Path("sn-2099tom.csv").write_bytes(b"".join(reply.streaming_content))
"""


def export(python: str, folder: Path) -> Path:
    def run(*arguments: str, answers: str = "") -> None:
        subprocess.run(
            [python, *arguments], cwd=folder, input=answers.encode(), check=True, stdout=subprocess.DEVNULL
        )

    folder.mkdir()
    run("-m", "django", "startproject", "mytom", ".")
    with (folder / "mytom/settings.py").open("a") as settings:
        settings.write("INSTALLED_APPS += ['tom_setup']\n")
    run("manage.py", "tom_setup", answers=ANSWERS)
    run("manage.py", "migrate")
    points = [dict(zip(FIELDS, given, strict=True)) for given in POINTS]
    (folder / "points.json").write_text(json.dumps(points))
    run("manage.py", "shell", "-c", IN_THE_TOM)
    return folder / "sn-2099tom.csv"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="a Python that has tomtoolkit installed")
    with TemporaryDirectory() as folder:
        path = export(str(parser.parse_args().python.absolute()), Path(folder, "mytom"))
        print(path.read_text())
        survey = read_survey(path)
    rows = survey.photometry
    print(rows.to_string(), *survey.notes, sep="\n")
    mjd, band, flux, error = zip(*MEANT, strict=True)
    right = len(survey.objects) == 1 and tuple(rows["band"]) == band
    read = rows[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy().T
    right = right and np.allclose(read, [mjd, flux, error], rtol=0, atol=0.01)
    print("Every point came back." if right else "Some points are wrong.")
    return int(not right)


if __name__ == "__main__":
    sys.exit(main())

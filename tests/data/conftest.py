"""Small files of the tests' own making."""

import re
import shlex

import pytest

from snplateau.data import SnplateauError, read_survey
from snplateau.data.description import csv_blocks


@pytest.fixture
def write(tmp_path):
    def write(content, name="sn.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """Reads this content as a file."""
    return lambda content, file="sn.csv", **options: read_survey(write(content, file), **options)


@pytest.fixture
def refusal(read):
    """The message with which this content is refused, which must be one line."""

    def refusal(content, file="sn.csv", **options):
        with pytest.raises(SnplateauError) as caught:
            read(content, file, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture
def as_csv():
    return lambda survey: "".join(csv_blocks(survey))


@pytest.fixture
def said():
    return lambda survey: "\n".join(survey.notes)


@pytest.fixture
def rows():
    """These columns of a survey's points, rounded, in the order of SN, date and band."""

    def rows(survey, *columns):
        table = survey.photometry.sort_values(["sn", "mjd", "band"]).round(3)
        return table[list(columns)].to_numpy().tolist()

    return rows


@pytest.fixture
def follow():
    """The --column options of some advice that start so, as `read_survey` takes them."""

    def follow(message, *starts):
        found = re.findall(r"--column ('[^']*'|\w+=(?:'[^']*'|[\w.:]*\w))", message)
        offered = [shlex.split(text)[0] for text in found]
        return dict(pair.split("=") for pair in offered if pair.startswith(starts))

    return follow

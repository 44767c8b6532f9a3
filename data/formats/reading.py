"""What every format's reader is given, and what it gives back."""

from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from snplateau.data.files.sources import Opener
from snplateau.data.formats.labels import BandFinder
from snplateau.data.notes import Notes
from snplateau.data.options import Options
from snplateau.data.physics.bands import Band
from snplateau.data.plans import FilePlan
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.headings import Vocabulary

Facts = dict[str, dict[str, Any]]
"""By SN, what is known of it, under the names of `Survey.objects`."""
NO_REFERENCE = -1
FIRST_TEMPLATE = -2
ROW_TYPES = {"mjd": "f8", "flux": "f8", "error": "f8", "limit": "f8", "origin": "i1", "reference": "i8"}
ROW_TYPES |= {"telescope": "i4"}
"""The columns of a `Reading` beside its SN and band."""


class Origin(IntEnum):
    """How a row was measured, which tells two rows of one exposure apart. The later is the better."""

    UNKNOWN = 0
    VEGA = 1
    ALERT = 2
    FORCED = 3


class Context:
    """The state of one call of `read_survey`."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.notes = Notes()
        self.opener = Opener()
        self.vocabulary = Vocabulary(options.columns)
        self.find_band = BandFinder(options, self.notes)
        self.left_out: dict[str, Counter[str]] = {}
        """For each reason to leave a band out, the rows of each label."""
        self.band_ending = ""
        """The band in which the names of the files end that --band-of-file has served."""
        self.telescopes = {"": 0}
        """The number of each, in the order in which they were met."""
        self.plans: dict[FilePlan, dict[str, None]] = {}
        """For each way in which a table was read, the files that were."""
        self.seen: set[str] = set()
        """The identities of the files that have been read, or that are not photometry by their use."""


@dataclass(frozen=True)
class Reading:
    """Rows in µJy. ``limit`` is NaN for a measurement; for a limit, ``flux`` is 0 and ``error`` is 1σ.

    ``origin`` is each row's `Origin`. ``reference`` numbers the reference image of ZTF's forced photometry:
    it is `NO_REFERENCE` where the file does not say. A survey that changed all its templates on known dates
    counts them down from `FIRST_TEMPLATE`, and other photometry has 0. ``telescope`` is a number of
    `Context.telescopes`. For these three, one number may serve all the rows.
    """

    file: str
    format: str
    sn: Labels
    band: np.ndarray
    bands: list[Band]
    mjd: np.ndarray
    flux: np.ndarray
    error: np.ndarray
    limit: np.ndarray
    facts: Facts = field(default_factory=dict)
    named_by_file: bool = False
    named_by_user: bool = False
    origin: np.ndarray | int = 0
    reference: np.ndarray | int = 0
    telescope: np.ndarray | int = 0

"""The Pan-STARRS1 sample of Sanders et al. (2015, ApJ 799, 208), from the authors' own files.

The tables hold 31,197 forced grizy fluxes of 112 objects, 75 of them SNe IIP. The release has no zero points,
so each curve's is the median that its magnitudes imply. It has no Milky Way dust either, and none is removed,
as in the paper. Two fluxes of exactly 0, which stand for missing values, are copied as they are; both lie
years from their SNe.
"""

import hashlib
import io
import pickle
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.options import FilePath
from snplateau.data.survey import OBJECTS_FILE, PHOTOMETRY_FILE
from snplateau.data.writing import replacing_in

REPOSITORY = "github.com/nesanders/sniip_hierarchical_2014"
COMMIT = "44f08f94881dd5d0f6109abc259f9c4c1ca0251b"
URL = f"https://raw.githubusercontent.com/nesanders/sniip_hierarchical_2014/{COMMIT}"
PHOTOMETRY, NAMES, TYPES = "allphot_galex_5.npy.tar.gz", "PS1_shortnames.npy", "PS1_ttype_u2.npy"
SHA256 = {
    PHOTOMETRY: "74caba8b8f18f887ec2ff0d23a2550ab49b0177f5aa7fd50a3ed86330dae8fd7",
    NAMES: "868d00081a537234c97fa12645836f4bb9f13a6b23f00feedc8b9d1b52a2007a",
    TYPES: "99bd1967b8cb036362b7c163e4c7dba589c9467b342981c5ae78cdb3ea898c66",
}
TIMEOUT = 20.0


def fetch_ps1(folder: FilePath, source: FilePath | None = None, *, force: bool = False) -> Path:
    """Write photometry.csv and objects.csv. ``source`` is a folder or URL with a copy of the authors' files.

    Other files of those names in ``folder`` are replaced only with ``force``.
    """
    files = {name: _checked(name, str(source or URL)) for name in SHA256}
    photometry, objects = _convert(
        _array(files[PHOTOMETRY]), _dictionary(files[NAMES]), _dictionary(files[TYPES])
    )
    tables = {PHOTOMETRY_FILE: photometry, OBJECTS_FILE: objects}
    with replacing_in(Path(folder)) as scratch:
        for name, table in tables.items():
            content, old = table.to_csv(index=False, lineterminator="\n").encode(), Path(folder, name)
            if not force and old.exists() and old.read_bytes() != content:
                raise SnplateauError(
                    f"{old} exists and is not this sample: choose another folder, or give --force."
                )
            (scratch / name).write_bytes(content)
    return Path(folder)


def _checked(name: str, source: str) -> bytes:
    if source.startswith(("http://", "https://")):
        data = _download(name, source)
    elif (path := Path(source.removeprefix("file://"), name).expanduser()).is_file():
        data = path.read_bytes()
    else:
        raise SnplateauError(f"There is no {path}: --from needs a copy of {REPOSITORY}.")
    if hashlib.sha256(data).hexdigest() != SHA256[name]:
        raise SnplateauError(
            f"{name} from {source} fails its SHA-256 checksum: it is not the authors' file at {COMMIT[:7]}."
        )
    return data


def _download(name: str, source: str) -> bytes:
    import pooch

    from snplateau.data.brokers.client import failure_of

    with TemporaryDirectory() as scratch:
        try:
            pooch.HTTPDownloader(timeout=TIMEOUT)(
                f"{source.rstrip('/')}/{name}", str(Path(scratch, name)), None
            )
        except (OSError, ValueError) as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = f"HTTP {status}" if status else failure_of("the server", error)
            raise SnplateauError(
                f"Could not download {name} from {source} ({cause}): "
                f"copy {REPOSITORY} to this machine and run `snplateau fetch ps1 --from FOLDER`."
            ) from error
        return Path(scratch, name).read_bytes()


def _array(archive: bytes) -> pd.DataFrame:
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        member = tar.extractfile(PHOTOMETRY.removesuffix(".tar.gz"))
        assert member is not None
        array = np.load(io.BytesIO(member.read()), allow_pickle=False)
    return pd.DataFrame(
        {key: array[key].astype(str if array[key].dtype.kind == "S" else float) for key in array.dtype.names}
    )


class _Inert:
    """Stands in for NumPy's array and dtype, and only keeps what the pickle hands it."""

    def __init__(self, *_: Any) -> None:
        self.state: Any = None

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    """Builds the authors' dictionaries of text, after their checksum, and can import nothing."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("numpy") and name in ("_reconstruct", "ndarray", "dtype"):
            return _Inert
        if (module, name) == ("numpy.core.multiarray", "scalar"):
            return lambda _dtype, text: text.rstrip("\0")
        raise pickle.UnpicklingError(f"{module}.{name} is not allowed")


def _dictionary(npy: bytes) -> dict[str, str]:
    file = io.BytesIO(npy)
    np.lib.format.read_magic(file)
    np.lib.format.read_array_header_1_0(file)
    return _Unpickler(file, encoding="ascii").load().state[-1][0]


def _convert(
    rows: pd.DataFrame, names: dict[str, str], types: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The signed forced fluxes in grizy. ``flux`` is not them: where ``limit`` is 1 it holds a 3σ limit."""
    rows = rows[rows["band"].isin(list("grizy"))].assign(sn=lambda rows: rows["event"].map(names))
    rows = rows.sort_values(["event", "band", "MJD"], kind="stable")
    # The release gives no zero points. They differ by object and band, and each magnitude implies its own.
    implied = rows["m"] + 2.5 * np.log10(rows["flux"].where(rows["flux"] > 0))
    curve = [rows["event"], rows["band"]]
    of_detections = implied.where(rows["limit"] == 0).groupby(curve).transform("median")
    photometry = pd.DataFrame(
        {
            "sn": rows["sn"],
            "mjd": rows["MJD"].round(6),
            "band": "ps1::" + rows["band"],
            "flux": rows["raw_flux"],
            "fluxerr": rows["raw_flux_err"],
            "zp": of_detections.fillna(implied.groupby(curve).transform("median")).round(4),
            "zpsys": "ab",
        }
    )
    first = rows.drop_duplicates("event")
    objects = {
        "sn": first["sn"],
        "redshift": first["z"],
        "type": first["event"].map(types),
        "event": first["event"],
    }
    return photometry, pd.DataFrame(objects)

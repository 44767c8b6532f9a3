"""The one error that the product raises on purpose."""


class SnplateauError(Exception):
    """Bad input or an impossible request. Its message is one sentence that names the cause.

    Examples
    --------
    >>> from snplateau.data import SnplateauError, read_survey
    >>> try:
    ...     read_survey("missing.csv")
    ... except SnplateauError as error:
    ...     print(error)
    There is no file or folder missing.csv.
    """


class NotPhotometry(SnplateauError):
    """A file that holds something else. In a folder it is skipped, unlike damaged photometry."""

    def __init__(self, file: str, reason: str, advice: str = "") -> None:
        super().__init__(file, reason, advice)
        self.file, self.reason, self.advice = file, reason, advice

    def __str__(self) -> str:
        return f"{self.file} {self.reason}{self.advice}."


class NoErrorColumn(SnplateauError):
    """A table of brightnesses with no errors, which beside a survey's photometry.csv is a companion table."""

"""Counts and lists, as notes and errors spell them."""

from collections.abc import Iterable


def count(n: int, noun: str, plural: str | None = None) -> str:
    return f"{n:,} {noun if n == 1 else plural or ('SNe' if noun == 'SN' else noun + 's')}"


def listing(names: Iterable[object], most: int | None = 8) -> str:
    """The names with commas; past ``most``, how many more there are."""
    items = [str(name) for name in names]
    if most is None or len(items) <= most:
        return ", ".join(items)
    return f"{', '.join(items[:most])} and {len(items) - most:,} more"


def quoted(cell: object, most: int = 40) -> str:
    """A piece of a user's file, short enough and plain enough for one line of a terminal."""
    text = str(cell).strip()
    return repr(text if len(text) <= most else text[:most] + "…")


def clauses(sentences: Iterable[str]) -> str:
    """Sentences joined into the end of another, without its full stop."""
    return "; ".join(sentence[0].lower() + sentence[1:-1] for sentence in sentences)

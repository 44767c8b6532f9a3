"""What a reading dropped and assumed, gathered so that a thousand files make a few sentences."""

from collections import Counter

from snplateau.data.wording import count, listing


class Notes:
    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = {}
        self._rows: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def say(self, sentence: str) -> None:
        self.about(sentence, "")

    def about(self, template: str, item: str) -> None:
        """A sentence whose ``{}`` lists every item that it was said of."""
        self._items.setdefault(template, {})[item] = None

    def rows(self, template: str, n: int, first: str) -> None:
        """A sentence, without its full stop, whose ``{}`` counts rows. ``first`` says where one is."""
        self._rows[template] += n
        self._first.setdefault(template, first)

    def sentences(self) -> list[str]:
        said = [template.replace("{}", listing(items, 12), 1) for template, items in self._items.items()]
        for template, n in self._rows.items():
            where = f"{'first in ' * (n > 1)}{self._first[template]}"
            said.append(f"{template.replace('{}', count(n, 'row'), 1)} ({where}).")
        return said

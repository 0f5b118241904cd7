"""A file's records as the entries of a QUBO or an Ising problem."""

from dataclasses import dataclass
from typing import Any, NoReturn

from rws_hpc.problem._graph import Graph, Labels
from rws_hpc.problem.formats._entries import Convention, Entries
from rws_hpc.problem.formats._records import Records


@dataclass
class Terms(Records):
    """The readers of graphs fill it too. Whoever knows the format sets `convention`."""

    convention: Convention | None = None

    form = (
        'Lines are "i j value", and "i i value" for a linear term; a wider table needs the titles i and j. '
        "Or give a square matrix."
    )
    items = "entries"

    def refuse_at(self, place: int, problem: str) -> NoReturn:
        super().refuse_at(place, self.reading.with_layout(problem))

    def tell(self, notice: str) -> None:
        super().tell(self.reading.with_layout(notice))

    def tell_of_unused(self, size: int, used: int) -> None:
        if (unused := size - used) > 0:
            self.tell(f"{unused:,} of its {size:,} variables are in no term. They are kept, and may take any value.")

    def _graph(self, labels: Labels, ends: Any, fields: Any) -> Graph:
        assert self.convention
        if None in self.words:
            self.refuse(self.words.index(None), f"the value is missing. {self.form}")
        entries = Entries(
            str(self.path), labels, ends.reshape(-1, 2), self._weights(), lambda at: f"line {self.places[at]}"
        )
        return entries.problem(self.reading, self.convention, self.notices)

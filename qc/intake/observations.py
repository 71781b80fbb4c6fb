"""What an import has seen in its files. The gravest observation decides how it ends."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import pandas as pd

from qc.domain.fieldwork import conform
from qc.domain.messages import Message, remedies_of
from qc.domain.remedies import Job, MappingEntry
from qc.domain.topics import Topic

MAP_HINT = Message(
    "If a column has been misread, check the layout.",
    Job("Draft a mapping for another layout", "map", "FILE"),
)
_CELLS = {"row": "Int64", "interview": "str", "task": "str", "value": "str", "stored": "str"}
_NO_CELLS = conform(pd.DataFrame(), _CELLS)


class End(Enum):
    STORED = auto()
    """A note of what was skipped or left unread. It can make no verdict, sample or weight wrong."""
    STOPPED = auto()
    """A question: the data may be wrong, or has two readings."""
    REFUSED = auto()
    """The data must be wrong."""


@dataclass(frozen=True)
class Observation:
    end: End
    topic: Topic
    seen: str
    """With the remedies, if it is a `Message`. A refusal's continues a sentence that starts with a
    cell's value. An accepted question's is stored, so it holds nothing about a respondent."""
    file: str = ""
    columns: tuple[str, ...] = ()
    cells: pd.DataFrame = field(default_factory=lambda: _NO_CELLS, compare=False)
    """The rows and interviews. A refusal also has each cell's task and value, and a refused change
    the value that is stored."""
    details: str = ""
    """A question's figures and examples, and what may have caused it."""
    check: str = ""
    """Names a question in the record of those accepted. Some are also keys under [read]."""
    holds_for_the_layout: bool = False
    """Whether accepting it also answers it for the later files of the same layout."""
    can_wait: bool = True
    """Whether leaving its interviews out for now would be an answer."""
    entry: str | None = None
    """The entry of the mapping that answers a question about the layout, such as `read.dates`."""
    options: tuple[str, ...] = ()
    """The answers that the file leaves open for that entry, where they are known."""

    @property
    def interviews(self) -> list[str]:
        return list(self.cells["interview"].dropna().unique())

    @property
    def with_its_entry(self) -> Message:
        if self.entry is None or remedies_of(self.seen):
            return Message(self.seen)
        return Message(self.seen, MappingEntry(self.entry, self.options))


def about_the_layout(
    question: str, entry: str | None = None, options: Sequence[str] = (), file: str = ""
) -> Observation:
    return Observation(
        End.STOPPED, Topic.LAYOUT, question, file, can_wait=False, entry=entry, options=(*options,)
    )


def as_cells(rows: pd.DataFrame) -> pd.DataFrame:
    return conform(rows, _CELLS).reset_index(drop=True)


def interviews_of(observations: Iterable[Observation]) -> set[str]:
    return {name for each in observations for name in each.interviews}


def without(observations: Iterable[Observation], interviews: Collection[str]) -> list[Observation]:
    """What is left of them once these interviews are out of the import."""
    left = []
    for each in observations:
        stays = ~each.cells["interview"].isin(interviews)
        if stays.any() or each.cells.empty:
            left.append(replace(each, cells=each.cells[stays]))
    return left


class Observations:
    """Collects them while files are read."""

    def __init__(self) -> None:
        self._found: list[Observation] = []

    def add(self, observation: Observation) -> None:
        self._found.append(observation)

    def note(self, text: str) -> None:
        self.add(Observation(End.STORED, Topic.LAYOUT, text))

    def refuse(
        self, rows: pd.DataFrame, problem: str, topic: Topic = Topic.CELLS, **columns: object
    ) -> None:
        """Each of the rows has a `file` and a `column`, of its own or among `columns`."""
        if rows.empty:
            return
        rows = rows.assign(**columns)  # type: ignore[arg-type]
        for (file, column), own in rows.groupby(["file", "column"], sort=False):
            cells = as_cells(own).fillna({"value": ""})
            self.add(Observation(End.REFUSED, topic, problem, str(file), (str(column),), cells))

    def rename(self, interviews: dict[str, str]) -> None:
        for place, each in enumerate(self._found):
            ids = each.cells["interview"]
            cells = each.cells.assign(interview=ids.map(interviews).fillna(ids).astype("str"))
            self._found[place] = replace(each, cells=cells)

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(each.seen for each in self._ending(End.STORED)))

    @property
    def layout_questions(self) -> list[Observation]:
        """While there are any, the rest of what was read is good for a preview at most."""
        return [each for each in self._ending(End.STOPPED) if each.topic is Topic.LAYOUT]

    @property
    def questions(self) -> list[Observation]:
        """Those about the data."""
        return [each for each in self._ending(End.STOPPED) if each.topic is not Topic.LAYOUT]

    @property
    def refusals(self) -> list[Observation]:
        return self._ending(End.REFUSED)

    def _ending(self, end: End) -> list[Observation]:
        return [each for each in self._found if each.end is end]

"""The problems of an import, collected cell by cell and then reported together."""

from collections.abc import Collection

import pandas as pd

from qc.domain.fieldwork import conform
from qc.domain.messages import Message
from qc.domain.remedies import Remedy
from qc.domain.states import FULL_HEALTH
from qc.domain.survey_ids import with_noun
from qc.errors import QcError
from qc.wording.formats import counted

_COLUMNS = {
    "file": "str",
    "row": "Int64",
    "column": "str",
    "value": "str",
    "problem": "str",
    "interview": "str",
    "task": "str",
}
LISTED_IN_FULL = 20
_EXAMPLES = 4
_KINDS_SHOWN = 10


class BadImportError(QcError):
    """A refused import. `problems` has the full list; the message may show only a summary."""

    def __init__(self, problems: pd.DataFrame, *advice: str | Remedy) -> None:
        heading = f"Nothing was imported: {counted(len(problems), 'problem')}."
        super().__init__(Message(heading, *_summary(problems), *advice, between="\n"))
        self.problems = problems


class Problems:
    def __init__(self) -> None:
        self._found = [conform(pd.DataFrame(), _COLUMNS)]
        self._remedies: dict[str, tuple[Remedy, ...]] = {}

    def add(self, rows: pd.DataFrame, **columns: object) -> None:
        """Records a problem for each row. `problem` continues a sentence that starts with the
        cell's value."""
        if isinstance(problem := columns.get("problem"), Message):
            # The table takes the text alone, and is stored like that.
            columns["problem"], self._remedies[problem] = str(problem), problem.remedies
        if len(rows):
            self._found.append(conform(rows.assign(**columns), _COLUMNS))  # type: ignore[arg-type]

    def remedies(self, problems: pd.DataFrame) -> list[Remedy]:
        """Those for some rows of `table`."""
        kinds = problems["problem"].unique()
        return [remedy for kind in kinds for remedy in self._remedies.get(kind, ())]

    def explained(self, problems: pd.DataFrame) -> list[Message]:
        """As `sentences`, each with its remedies."""
        both = zip(sentences(problems), problems["problem"], strict=True)
        return [Message(sentence, *self._remedies.get(kind, ())) for sentence, kind in both]

    def rename(self, interviews: dict[str, str]) -> None:
        for found in self._found:
            found["interview"] = found["interview"].map(interviews).fillna(found["interview"])

    def table(self, without: Collection[str] = ()) -> pd.DataFrame:
        found = pd.concat(self._found, ignore_index=True).drop_duplicates()
        found = found[~found["interview"].isin(without)]
        return found.sort_values(["file", "row"], kind="stable", ignore_index=True)


def shown(field: str, value: object) -> str:
    """Writes a parsed value for a message, as the standard layout would spell it."""
    if pd.isna(pd.Series([value])).all():
        return "empty"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return f"{value / FULL_HEALTH if field == 'value' else value:.10g}"
    return str(value) if isinstance(value, str) else "yes" if value else "no"


def sentences(problems: pd.DataFrame) -> list[str]:
    return [
        f"{_place(p)}: {_value(p['value'])} {p['problem']}." for p in problems.to_dict("records")
    ]


def _place(problem: dict[object, object]) -> str:
    parts = {"file": "{}", "row": "row {}", "column": "column “{}”"}
    known = pd.Series(problem).dropna()
    place = [form.format(known[part]) for part, form in parts.items() if part in known]
    return ", ".join([*place, with_noun(known["interview"])] if "interview" in known else place)


def _value(value: object) -> str:
    if not isinstance(value, str) or not value:
        return "the cell"
    return f"“{value}”" if len(value) <= 80 else f"“{value[:77]}…”"


def _summary(problems: pd.DataFrame) -> list[str]:
    if len(problems) <= LISTED_IN_FULL:
        return [f"  {line}" for line in sentences(problems)]
    lines = []
    kinds = problems["problem"].value_counts(sort=False)
    for kind, count in kinds.head(_KINDS_SHOWN).items():
        lines.append(f"  {count:,} × a value that {kind}:")
        examples = problems[problems["problem"] == kind].head(_EXAMPLES).to_dict("records")
        lines += [f"    {_place(p)}: {_value(p['value'])}" for p in examples]
    if len(kinds) > _KINDS_SHOWN:
        lines.append(f"  …and {len(kinds) - _KINDS_SHOWN} more kinds.")
    return lines

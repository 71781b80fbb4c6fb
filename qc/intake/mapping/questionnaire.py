"""Presents a drafted mapping as multiple-choice questions, for users who do not edit TOML."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc.domain.columns import Holds
from qc.domain.fieldwork import TASK_KINDS
from qc.domain.settings import Settings
from qc.intake.formats.files import read_sheets
from qc.intake.mapping.draft.headers import numbered_groups
from qc.intake.mapping.draft.proposal import TableDraft, Value
from qc.intake.mapping.draft.save import Draft, save_tables
from qc.intake.mapping.draft.tables import draft_tables
from qc.intake.mapping.fields import ABOUT_INTERVIEW, HOLDS, MEANINGS, details_of
from qc.intake.parsing import cells

Samples = dict[str, list[str]]
"""Some of the distinct cells of each column, and of each group of numbered columns."""

ALL_ROWS = "= "
"""The prefix of an answer that gives the kind of task for all rows, instead of naming a column."""
_MOST_CODES = 30
_ANSWERED = "chosen by hand"
_READ = {
    "read.scale": tuple(cells.SCALES),
    "read.time": tuple(cells.SECONDS_PER),
    "read.dates": ("", "day-first", "month-first"),
}
_STATES = {"ctto": ("state",), "dce": ("state", "state_b")}


@dataclass(frozen=True)
class Question:
    key: str
    """The key of this question's answer in the submitted answers."""
    entry: str
    """The entry in the mapping that it sets: `columns.ctto.value`, `read.scale`, or `codes.phase`
    with a `code`."""
    options: dict[str, Value]
    answer: str
    doubt: str = ""
    """The draft's open question. Set as long as an import would refuse without an answer."""
    code: str | None = None

    @property
    def group(self) -> str:
        """The kind of task that a column is for, if any; or else `read` or `codes`."""
        section, *rest = self.entry.split(".")
        if section == "columns":
            return rest[0] if len(rest) > 1 else ""
        return section


@dataclass(frozen=True)
class TableQuestions:
    label: str
    samples: Samples
    questions: list[Question]


@dataclass(frozen=True, eq=False)
class Questionnaire:
    draft: Draft
    tables: list[TableQuestions]


def fill_in(
    files: Sequence[Path], path: Path, settings: Settings, answers: Mapping[str, str]
) -> Questionnaire:
    """Drafts a mapping, enters the answers that differ from the draft, and tries it out."""
    tables = draft_tables(files, settings.instrument)
    samples = {
        sheet.label: _samples(sheet.cells)
        for file in files
        for sheet in read_sheets(file, warn=lambda _: None)
    }
    for number, table in enumerate(tables):
        table_samples = samples[table.label]
        # The codes come last, since they depend on which columns were chosen.
        _enter(
            table,
            [*_columns(number, table, table_samples), *_readings(number, table, answers)],
            answers,
        )
        _enter_codes(table, list(_codes(number, table, table_samples)), answers)
    draft = save_tables(tables, files, path, settings)
    sheets = [
        TableQuestions(
            table.label,
            table_samples,
            [
                *_columns(n, table, table_samples),
                *_readings(n, table, answers),
                *_codes(n, table, table_samples),
            ],
        )
        for n, table in enumerate(tables)
        for table_samples in [samples[table.label]]
    ]
    return Questionnaire(draft, sheets)


def _samples(table: pd.DataFrame) -> Samples:
    table = table.loc[:, ~table.columns.duplicated()]
    groups = {header: [header] for header in table.columns}
    groups |= {
        pattern: list(own.values()) for pattern, own in numbered_groups(table.columns).items()
    }
    distinct = {
        name: pd.unique(table[headers].to_numpy().ravel()) for name, headers in groups.items()
    }
    return {
        name: [text for text in texts[: _MOST_CODES + 2] if text]
        for name, texts in distinct.items()
    }


def _doubt(table: TableDraft, *entries: str) -> str:
    return next((doubt.question for doubt in table.doubts if doubt.entry in entries), "")


def _shown(value: Value) -> str:
    return " + ".join(value) if isinstance(value, list) else str(value)


def _columns(number: int, table: TableDraft, samples: Samples) -> Iterator[Question]:
    usual = [f"columns.{field}" for field in (*ABOUT_INTERVIEW, "task")]
    for kind in ("ctto", "wheelchair", "dce"):
        usual += [
            f"columns.{kind}.{field}" for field in (*_STATES.get(kind, ()), *details_of(kind))
        ]
    drafted = [*table.entries, *(doubt.entry or "" for doubt in table.doubts)]
    for entry in dict.fromkeys(
        [*usual, *(name for name in drafted if name.startswith("columns."))]
    ):
        field = entry.rpartition(".")[2]
        is_shared = entry == f"columns.{field}"
        asked_by_kind = f"columns.ctto.{field}" in usual
        if is_shared and asked_by_kind and not table.asks(entry):
            continue
        now = table.entries.get(entry) or table.entries.get(f"columns.{field}")
        answer = _shown(now.value) if now and not table.asks(entry) else ""
        options: dict[str, Value] = {"": "", **{name: name for name in samples}}
        if answer and now:
            options[answer] = now.value
        if HOLDS[field] is Holds.STATE:  # A state's levels may be in one column each.
            named = (name for d in table.doubts if d.entry == entry for name in d.options)
            options |= {name: name.split(" + ") for name in named if name not in options}
        if field == "task":
            options |= {ALL_ROWS + kind: kind for kind in TASK_KINDS}
            if constant := table.entries.get("constants.task"):
                answer = f"{ALL_ROWS}{constant.value}"
        yield Question(f"{number}.{entry}", entry, options, answer, _doubt(table, entry))


def _readings(number: int, table: TableDraft, answers: Mapping[str, str]) -> Iterator[Question]:
    asked = {d.entry: d.options for d in table.doubts if d.entry and d.entry.startswith("read.")}
    given = {
        key.partition(".")[2]: text
        for key, text in answers.items()
        if key.startswith(f"{number}.read.")
    }
    for entry in dict.fromkeys([*_READ, *asked, *given]):
        texts = _READ.get(entry) or (("side", "state") if entry == "read.choice_names" else ())
        # An entry with no choices switches off a plausibility check: the question is whether the
        # odd data is right after all.
        options: dict[str, Value] = {text: text for text in texts} or {"": "", "True": True}
        now = table.entries.get(entry)
        if entry in asked:
            options, answer = {"": ""} | options, ""
        else:
            answer = _shown(now.value) if now else next(iter(options))
        yield Question(f"{number}.{entry}", entry, options, answer, _doubt(table, entry))


def _codes(number: int, table: TableDraft, samples: Samples) -> Iterator[Question]:
    for field in (name for name in MEANINGS if name != "state"):
        entry, built_in = f"codes.{field}", cells.vocabulary(field, {})
        named = [
            name
            for name in table.entries
            if name.startswith("columns.") and name.endswith(f".{field}")
        ]
        headers = table.columns(*named) if named else []
        texts = list(dict.fromkeys(text for header in headers for text in samples.get(header, ())))
        drafted = {
            cells.code(text): meaning
            for meaning in MEANINGS[field]
            for text in (table.columns(f"{entry}.{meaning}"))
        }
        if len(texts) > _MOST_CODES:
            continue
        for text in texts:
            code, doubt = cells.code(text), _doubt(table, entry, f"{entry}.{text}")
            if doubt or code in drafted or code not in built_in:
                options: dict[str, Value] = {
                    "": "",
                    **{meaning: meaning for meaning in MEANINGS[field]},
                }
                yield Question(
                    f"{number}.{entry}.{text}", entry, options, drafted.get(code, ""), doubt, text
                )


def _enter(table: TableDraft, questions: list[Question], answers: Mapping[str, str]) -> None:
    for question in questions:
        answer = answers.get(question.key, question.answer)
        if answer == question.answer or answer not in question.options:
            continue
        if question.entry == "columns.task":
            table.entries.pop("constants.task", None)
        if question.entry == "columns.task" and answer.startswith(ALL_ROWS):
            table.put("columns.task", "", _ANSWERED)
            table.put("constants.task", question.options[answer], _ANSWERED)
        elif answer or question.entry.startswith("columns."):
            table.put(question.entry, question.options[answer], _ANSWERED)
        else:
            table.entries.pop(question.entry, None)


def _enter_codes(table: TableDraft, questions: list[Question], answers: Mapping[str, str]) -> None:
    for question in questions:
        answer, text = answers.get(question.key, question.answer), question.code or ""
        if answer == question.answer or answer not in question.options:
            continue
        if was := question.answer and f"{question.entry}.{question.answer}":
            others = [own for own in table.columns(was) if cells.code(own) != cells.code(text)]
            table.put(was, others, _ANSWERED)
        if now := answer and f"{question.entry}.{answer}":
            table.put(now, [*table.columns(now), text], _ANSWERED)

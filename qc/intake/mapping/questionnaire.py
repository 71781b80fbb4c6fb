"""Presents a drafted mapping as multiple-choice questions, for users who do not edit TOML."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc.domain.columns import Holds
from qc.domain.fieldwork import TASK_KINDS
from qc.domain.settings import Settings
from qc.intake.mapping.draft.headers import numbered_groups
from qc.intake.mapping.draft.proposal import TableDraft, Value
from qc.intake.mapping.draft.save import Draft, save_tables
from qc.intake.mapping.draft.so_far import SoFar
from qc.intake.mapping.draft.tables import draft_tables, sheets_of
from qc.intake.mapping.fields import ABOUT_INTERVIEW, MEANINGS, OWN_UNITS, details_of, held_in
from qc.intake.mapping.mapping_file import Read
from qc.intake.parsing import cells

Samples = dict[str, list[str]]
"""Some of the distinct cells of each column, and of each group of numbered columns."""

ALL_ROWS = "= "
"""The prefix of an answer that gives the kind of task for all rows, instead of naming a column."""
GONE = "= none"
"""The answer to an open question that the file has no such column. An empty one leaves it open."""
_MOST_CODES = 30
_BY_HAND = "chosen by hand"
_READ: dict[str, tuple[Value, ...]] = {
    "read.scale": tuple(cells.SCALES),
    "read.time": tuple(cells.SECONDS_PER),
    **{f"read.{key}": ("", *cells.SECONDS_PER) for key in OWN_UNITS.values()},
    "read.dates": ("", "day-first", "month-first", "year-first"),
    "read.swapped_dates": ("", True, False),
    "read.decimal": ("", ".", ","),
    "read.choice_names": ("", "side", "state"),
}
_ALWAYS_ASKED = ("read.scale", "read.time", "read.dates")
_RARELY_NEEDED = (
    *("read.decimal", "read.swapped_dates", "read.choice_names"),
    *(f"read.{name}" for name, field in Read.model_fields.items() if field.annotation is bool),
)
"""A question or a refusal of the import may point to these, so the form always has them."""
_NEEDED = ("interview", "interviewer", "state", "state_b")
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
        """The kind of task that a column is for, if any; or else `skip`, `read`, `codes` or
        `rare`."""
        section, *rest = self.entry.split(".")
        if section == "columns":
            return rest[0] if len(rest) > 1 else ""
        return "rare" if self.entry in _RARELY_NEEDED else section


@dataclass(frozen=True)
class TableQuestions:
    label: str
    samples: Samples
    questions: list[Question]


@dataclass(frozen=True)
class _TableForm:
    """One table of the mapping, with the answers that were given."""

    number: int
    table: TableDraft
    samples: Samples
    answers: Mapping[str, str]
    traits: tuple[str, ...]
    can_be_skipped: bool

    def key(self, entry: str) -> str:
        return f"{self.number}.{entry}"

    @property
    def is_skipped(self) -> bool:
        return "skip" in self.table.entries


@dataclass(frozen=True, eq=False)
class Questionnaire:
    draft: Draft
    tables: list[TableQuestions]


def fill_in(
    files: Sequence[Path], path: Path, settings: Settings, so_far: SoFar, answers: Mapping[str, str]
) -> Questionnaire:
    """Drafts a mapping, enters the answers that differ from the draft, and tries it out."""
    sheets = sheets_of(files, so_far.mapping)
    tables = draft_tables(sheets, settings, so_far.mapping)
    samples = {sheet.label: _samples(sheet.cells) for sheet in sheets}
    forms = [
        _TableForm(
            number,
            table,
            samples[table.label],
            answers,
            settings.traits,
            can_be_skipped=len(sheets) > 1,
        )
        for number, table in enumerate(tables)
        if table.sheets
    ]
    for form in forms:
        tables += _enter_skip(form)
        # An open question comes first, since its answer may stand for several kinds of task. The
        # codes come last, since they depend on which columns were chosen.
        _enter(form, [question for question in _columns(form) if question.doubt])
        _enter(form, [*_columns(form), *_readings(form)])
        _enter_codes(form, list(_codes(form)))
    draft = save_tables(tables, files, path, settings, so_far)
    return Questionnaire(
        draft, [TableQuestions(form.table.label, form.samples, _questions(form)) for form in forms]
    )


def _questions(form: _TableForm) -> list[Question]:
    options: dict[str, Value] = {"": "", "True": True}
    skip = Question(form.key("skip"), "skip", options, "True" if form.is_skipped else "")
    return [
        *([skip] if form.can_be_skipped else []),
        *_columns(form),
        *_readings(form),
        *_codes(form),
    ]


def _enter_skip(form: _TableForm) -> list[TableDraft]:
    """Returns more tables where the skipped sheets have names that no one pattern matches."""
    table, answer = form.table, form.answers.get(form.key("skip"))
    if answer == "" and form.is_skipped:
        del table.entries["skip"]
        table.doubts.clear()
    if not (answer == "True" and form.can_be_skipped):
        return []
    patterns = {pattern: label for label, pattern in table.sheets.items()}
    others = [TableDraft(label, [], sheets={label: own}) for own, label in patterns.items()][1:]
    for each in (table, *others):
        each.skip(_BY_HAND)
    return others


def _samples(table: pd.DataFrame) -> Samples:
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
    return next((doubt.seen for doubt in table.doubts if doubt.entry in entries), "")


def _shown(value: Value) -> str:
    return " + ".join(value) if isinstance(value, list) else str(value)


def _columns(form: _TableForm) -> Iterator[Question]:
    table = form.table
    usual = [f"columns.{field}" for field in (*ABOUT_INTERVIEW, *form.traits, "task")]
    for kind in ("ctto", "wheelchair", "dce"):
        usual += [
            f"columns.{kind}.{field}" for field in (*_STATES.get(kind, ()), *details_of(kind))
        ]
    drafted = [*table.entries, *(doubt.entry or "" for doubt in table.doubts)]
    entries = [*usual, *(name for name in drafted if name.startswith("columns."))]
    for entry in dict.fromkeys(() if form.is_skipped else entries):
        field, asked = entry.rpartition(".")[2], table.asks(entry)
        shared = f"columns.{field}"
        # A field of the tasks is asked either once for all kinds or for each kind, never both ways.
        if not asked and (
            f"columns.ctto.{field}" in usual if entry == shared else table.asks(shared)
        ):
            continue
        now = "" if asked else table.column_of(entry)
        answer = _shown(now)
        options: dict[str, Value] = {"": "", **{name: name for name in form.samples}, answer: now}
        if field not in _NEEDED and (asked or form.answers.get(form.key(entry)) == GONE):
            options[GONE] = ""
            answer = answer if asked else GONE
        if held_in(field) is Holds.STATE:  # A state's levels may be in one column each.
            named = (name for d in table.doubts if d.entry == entry for name in d.options)
            options |= {name: name.split(" + ") for name in named if name not in options}
        if field == "task":
            options |= {ALL_ROWS + kind: kind for kind in TASK_KINDS}
            if constant := table.entries.get("constants.task"):
                answer = f"{ALL_ROWS}{constant.value}"
        yield Question(form.key(entry), entry, options, answer, _doubt(table, entry))


def _readings(form: _TableForm) -> Iterator[Question]:
    table = form.table
    asked = [d.entry for d in table.doubts if d.entry and d.entry.startswith("read.")]
    given = [key.partition(".")[2] for key in form.answers if key.startswith(form.key("read."))]
    units = [f"read.{key}" for name, key in OWN_UNITS.items() if table.column_of(f"columns.{name}")]
    entries = [*_ALWAYS_ASKED, *units, *asked, *given, *_RARELY_NEEDED]
    for entry in dict.fromkeys(() if form.is_skipped else entries):
        # An entry with no choices accepts a question for this layout: the question is whether the
        # odd data is right after all.
        options = {_shown(value): value for value in _READ.get(entry, ("", True))}
        now = table.entries.get(entry)
        if entry in asked:
            options, answer = {"": ""} | options, ""
        else:
            answer = _shown(now.value) if now else next(iter(options))
        yield Question(form.key(entry), entry, options, answer, _doubt(table, entry))


def _codes(form: _TableForm) -> Iterator[Question]:
    table, samples = form.table, form.samples
    for field in (name for name in MEANINGS if name != "state"):
        entry, built_in = f"codes.{field}", cells.vocabulary(field, {})
        named = [
            name
            for name in table.entries
            if name.startswith("columns.") and name.endswith(f".{field}")
        ]
        headers = table.columns(*named) if named else [_shown(table.column_of(f"columns.{field}"))]
        texts = list(dict.fromkeys(text for header in headers for text in samples.get(header, ())))
        drafted = {
            cells.code(text): meaning
            for meaning in MEANINGS[field]
            for text in (table.columns(f"{entry}.{meaning}"))
        }
        if len(texts) > _MOST_CODES or form.is_skipped:
            continue
        for text in texts:
            code, doubt = cells.code(text), _doubt(table, entry, f"{entry}.{text}")
            key = form.key(f"{entry}.{text}")
            if doubt or key in form.answers or code in drafted or code not in built_in:
                options: dict[str, Value] = {
                    "": "",
                    **{meaning: meaning for meaning in MEANINGS[field]},
                }
                yield Question(key, entry, options, drafted.get(code, ""), doubt, text)


def _enter(form: _TableForm, questions: list[Question]) -> None:
    table, answers = form.table, form.answers
    for question in questions:
        answer = answers.get(question.key, question.answer)
        if answer == question.answer or answer not in question.options:
            continue
        if question.entry == "columns.task":
            table.entries.pop("constants.task", None)
        if question.entry == "columns.task" and answer.startswith(ALL_ROWS):
            table.put("columns.task", "", _BY_HAND)
            table.put("constants.task", question.options[answer], _BY_HAND)
        elif answer or question.entry.startswith("columns."):
            table.put(question.entry, question.options[answer], _BY_HAND)
        else:
            table.entries.pop(question.entry, None)


def _enter_codes(form: _TableForm, questions: list[Question]) -> None:
    table, answers = form.table, form.answers
    for question in questions:
        answer, text = answers.get(question.key, question.answer), question.code or ""
        if answer == question.answer or answer not in question.options:
            continue
        if was := question.answer and f"{question.entry}.{question.answer}":
            others = [own for own in table.columns(was) if cells.code(own) != cells.code(text)]
            table.put(was, others, _BY_HAND)
        if now := answer and f"{question.entry}.{answer}":
            table.put(now, [*table.columns(now), text], _BY_HAND)

"""The mapping file: where an export keeps each field, and how it writes it."""

import codecs
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from qc.domain.columns import Holds
from qc.domain.fieldwork import TASK_KINDS
from qc.domain.messages import Message
from qc.domain.remedies import InTheTerminal
from qc.domain.toml_files import Section, parse_toml, read_text
from qc.errors import nearest
from qc.intake.formats.sheet import squash
from qc.intake.mapping.fields import ABOUT_TASK, FIELDS, MEANINGS, OWN_UNITS, held_in
from qc.intake.observations import about_the_layout
from qc.intake.parsing.cells import code
from qc.intake.stop import StoppedError

NUMBER = "{n}"

Sources = dict[str, list[str]]
"""For each field, the columns that hold it: usually one, and none if the field is switched off."""


def _check_known(name: str, known: tuple[str, ...], what: str) -> None:
    if name not in known:
        raise ValueError(f"“{name}” is not {what}{nearest(name, known).replace(' ', '. ', 1)}")


def _sources(table: Any, allowed: tuple[str, ...]) -> Sources:
    if not isinstance(table, dict):
        raise ValueError('it should be a table of field = "column"')
    sources = {}
    for field, named in table.items():
        _check_known(field, allowed, "a field that belongs here")
        columns = named if isinstance(named, list) else [named] if named != "" else []
        # A state takes a column for each dimension, and a moment a date and a time. Any other field
        # is read from whichever of its columns is filled.
        most = {Holds.ID: 1, Holds.MOMENT: 2}.get(held_in(field), len(columns))
        if len(columns) > most:
            raise ValueError(f"{field} cannot be read from {len(columns)} columns")
        sources[field] = columns
    return sources


@dataclass(frozen=True)
class _StudyTraits:
    traits: tuple[str, ...]
    forgive_others: bool
    """A remembered mapping may name a trait that the study has dropped since."""


def _by_kind(columns: Any, info: ValidationInfo) -> dict[str, Sources]:
    """Reads [columns] under the key `all`, and a subtable such as [columns.dce] under its kind."""
    if not isinstance(columns, dict):
        return {"all": _sources(columns, FIELDS)}
    shared = {key: named for key, named in columns.items() if key not in TASK_KINDS}
    known = info.context or _StudyTraits((), forgive_others=False)
    spelt = {squash(name): name for name in known.traits}
    shared = {spelt.get(squash(key), key): named for key, named in shared.items()}
    allowed = (*FIELDS, *known.traits)
    if known.forgive_others:
        shared = {key: named for key, named in shared.items() if key in allowed}
    own = {kind: _sources(columns[kind], ABOUT_TASK) for kind in TASK_KINDS if kind in columns}
    return {"all": _sources(shared, allowed), **own}


def _check_codes(codes: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    for field, meanings in codes.items():
        _check_known(field, tuple(MEANINGS), "a field with codes")
        for meaning in meanings:
            _check_known(meaning, MEANINGS[field], f"one of {', '.join(MEANINGS[field])}")
    return codes


def _check_constants(constants: dict[str, str]) -> dict[str, str]:
    for field in constants:
        _check_known(field, FIELDS, "a field")
    return constants


def _check_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
        b"a".decode(name, "ignore")
    except LookupError:
        raise ValueError("it should be an encoding such as cp1252") from None
    return name


Spellings = Annotated[list[str | int], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


TimeUnit = Literal["seconds", "milliseconds", "minutes", "days", "m:ss"]


class Read(Section):
    scale: Literal["value", "disutility", "years"] = "value"
    time: TimeUnit = "seconds"
    interview_time: TimeUnit | None = None
    feedback_time: TimeUnit | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    swapped_dates: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    missing: Spellings = []  # noqa: RUF012 (pydantic copies defaults)
    not_missing: Spellings = []  # noqa: RUF012
    exact_times: bool = False
    kinds_by_state: bool = False
    keep_rejected: bool = False
    choice_names: Literal["side", "state"] | None = None
    rising_values: bool = False
    unusual_times: bool = False
    few_values: bool = False
    fixed_values: bool = False
    same_states: bool = False
    severe_choices: bool = False
    one_sided_choices: bool = False
    fewer_levels: bool = False
    repeated_interviews: bool = False

    def unit_of(self, field: str) -> str:
        return (getattr(self, OWN_UNITS[field]) if field in OWN_UNITS else None) or self.time


class Link(Section):
    """Links a child table that has no interview ids to its parent: `column` is the child's key, and
    `to` is the parent's column that it matches."""

    column: str
    to: str


class Table(Section):
    sheet: str = "*"
    columns: Annotated[dict[str, Sources], BeforeValidator(_by_kind)] = {"all": {}}  # noqa: RUF012
    constants: Annotated[dict[str, str], AfterValidator(_check_constants)] = {}  # noqa: RUF012
    codes: Annotated[dict[str, dict[str, Spellings]], AfterValidator(_check_codes)] = {}  # noqa: RUF012
    leave_out: dict[str, Spellings] = {}  # noqa: RUF012
    """For a column of statuses, the codes of the rows that are no interviews."""
    read: Read = Read()
    link: Link | None = None
    skip: bool = False
    unsettled: dict[str, str] = {}  # noqa: RUF012
    """A draft's open questions, each under the entry that answers it, such as `read.dates`."""

    @property
    def id_column(self) -> str:
        named = self.columns["all"].get("interview") or ["interview"]
        return self.link.column if self.link else named[0]

    def names(self, sheet: str | None) -> bool:
        wanted = self.sheet.casefold()
        return sheet is not None and (
            sheet.casefold() == wanted or fnmatchcase(sheet.casefold(), wanted)
        )

    def has(self, entry: str) -> bool:
        match entry.split(".", 2):
            case ["columns", field]:
                return field in self.constants or any(field in own for own in self.columns.values())
            case ["columns", kind, field]:
                return field in self.columns.get(kind, {})
            case ["codes", field]:
                return field in self.codes
            case ["codes", field, text]:
                listed = (each for own in self.codes.get(field, {}).values() for each in own)
                return code(text) in (code(str(each)) for each in listed)
            case ["read", key]:
                return key in self.read.model_fields_set
        return False

    def with_defaults(self, shared: "Table") -> "Table":
        """This table with the mapping's shared entries filled in wherever it has none."""
        kinds = shared.columns | self.columns
        return self.model_copy(
            update={
                "columns": {k: shared.columns.get(k, {}) | self.columns.get(k, {}) for k in kinds},
                "constants": shared.constants | self.constants,
                "unsettled": shared.unsettled | self.unsettled,
                "codes": shared.codes | self.codes,
                "leave_out": shared.leave_out | self.leave_out,
                "read": shared.read.model_copy(update=self.read.model_dump(exclude_unset=True)),
            }
        )


class _File(Table):
    tables: list[Table] = []  # noqa: RUF012


@dataclass(frozen=True)
class Mapping:
    text: str | None
    """The mapping file's text, or None for the standard layout."""
    tables: tuple[Table, ...]
    encoding: str | None = None
    traits: tuple[str, ...] = ()
    """The study's own, which are read as the other fields about an interview are."""

    @property
    def is_standard(self) -> bool:
        return self.text is None


STANDARD = Mapping(None, (Table(),))


def parse_mapping(
    text: str, source: str, traits: tuple[str, ...] = (), *, remembered: bool = False
) -> Mapping:
    file = parse_toml(text, _File, source, _StudyTraits(traits, forgive_others=remembered))
    tables = tuple(table.with_defaults(file) for table in file.tables) or (file,)
    encoding = next(filter(None, (table.read.encoding for table in tables)), None)
    return Mapping(text, tables, encoding, traits)


def load_mapping(path: Path, traits: tuple[str, ...] = ()) -> Mapping:
    """Loads a mapping for an import. Refuses a draft that still has unanswered questions."""
    mapping = parse_mapping(read_text(path), path.name, traits)
    questions = [
        about_the_layout(question, entry, file=path.name)
        for table in mapping.tables
        for entry, question in table.unsettled.items()
        if not table.has(entry)
    ]
    if questions:
        advice = Message(
            "The layout has doubts still to settle. Check it, and answer its questions.",
            InTheTerminal(
                "In the mapping", "make each entry, or remove its line under [unsettled]"
            ),
        )
        raise StoppedError(questions, advice)
    return mapping

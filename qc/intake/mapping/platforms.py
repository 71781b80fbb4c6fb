"""What survey platforms put in a download besides the interviews, and how they name it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath

from qc.intake.formats.sheet import Sheet, squash
from qc.intake.parsing.cells import code

_SYSTEM_TABLE = re.compile(
    r"interview__(actions|comments|diagnostics|errors)|assignment__actions|(.*[-_ ])?audit(-.*)?",
    re.IGNORECASE,
)
_AUDIT_LOG = {"event", "node", "start", "end"}

# By header, without case or punctuation: the codes and labels that mean "rejected". No other
# column leaves a row out unless the mapping says so.
_UNMISTAKABLE = {
    r"reviewstate|reviewstatus|validationstatus": r"rejected|.*notapproved",
    r"interviewstatus": r"65|125|rejectedby(supervisor|headquarters)",
}
_OF_QUALTRICS = {
    "status": [
        *("1", "2", "8", "9", "12", "17"),
        *("Survey Preview", "Survey Test", "Spam", "Preview Spam"),
        *("Imported Spam", "Offline Survey Preview"),
    ],
    "distributionchannel": ["preview", "test"],
}
_QUALTRICS_COLUMNS = {"responseid", "recordeddate", "startdate", "enddate", "progress", "finished"}
_A_STATUS = re.compile(r".*status|(approval|validation)state")
_NO_INTERVIEW = re.compile(r"rejected|notapproved|(survey)?preview|surveytest|spam")


@dataclass(frozen=True)
class Status:
    header: str
    reason: str
    codes: frozenset[str]
    """The cells, as this sheet spells them, that mark a row as no interview."""


def is_check_box(header: str) -> bool:
    """REDCap gives each box of a question a column, as in lead_time___1."""
    return re.search(r"[^_]___[^\W_]+$", header) is not None


def is_system_table(sheet: Sheet) -> bool:
    """Whether this is the platform's own record of who did what, and holds no answers."""
    if _AUDIT_LOG.issubset(map(squash, sheet.cells.columns)):
        return True
    name = sheet.name or PurePath(sheet.file).stem
    # A study may call its own file "audit". Only the platform's has an event on each row.
    is_log = "__" in name or "event" in map(squash, sheet.cells.columns)
    return is_log and _SYSTEM_TABLE.fullmatch(name) is not None


def statuses_in(sheet: Sheet, stated: Mapping[str, Iterable[object]]) -> list[Status]:
    """`stated` has the mapping's columns, each with its codes. Those that the sheet has count."""
    found = {
        header: Status(header, "rejected", _cells(sheet, header, re.compile(codes).fullmatch))
        for header in _headers(sheet)
        for name, codes in _UNMISTAKABLE.items()
        if re.fullmatch(name, squash(header))
    }
    for name, own in stated.items():
        if header := sheet.find(name):
            marks = _cells(sheet, header, {code(str(each)) for each in own}.__contains__)
            found[header] = Status(header, "rejected or a preview", marks)
    return list(found.values())


def likely_statuses(sheet: Sheet) -> dict[str, list[str]]:
    """What a mapping should probably leave out, besides the unmistakable."""
    bare = set(map(squash, sheet.cells.columns))
    # Other platforms have a column "Status" too, in which 1 and 2 mean something else.
    is_qualtrics = "recordeddate" in bare or len(bare & _QUALTRICS_COLUMNS) > 2
    known, found = {status.header for status in statuses_in(sheet, {})}, {}
    for header in (header for header in _headers(sheet) if header not in known):
        name = squash(header)
        if name in _OF_QUALTRICS and (is_qualtrics or name != "status"):
            found[header] = _OF_QUALTRICS[name]
        elif _A_STATUS.fullmatch(name) and (own := _cells(sheet, header, _NO_INTERVIEW.fullmatch)):
            found[header] = sorted(own)
    return found


def _headers(sheet: Sheet) -> list[str]:
    return list(sheet.cells.columns.drop_duplicates(keep=False))


def _cells(sheet: Sheet, header: str, is_mark: Callable[[str], object]) -> frozenset[str]:
    return frozenset(text for text in sheet.cells[header].unique() if is_mark(code(text)))

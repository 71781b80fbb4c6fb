"""What survey platforms put in a download besides the interviews, and how they name it."""

import re
from pathlib import PurePath

import pandas as pd

from qc.intake.formats.sheet import Sheet, squash
from qc.intake.parsing.cells import code

_SYSTEM_TABLE = re.compile(
    r"interview__(actions|comments|diagnostics|errors)|assignment__actions|(.*[-_ ])?audit(-.*)?",
    re.IGNORECASE,
)
_AUDIT_LOG = {"event", "node", "start", "end"}

_REJECTED, _TRIAL = "rejected", "a preview, a test or spam"
# For each header of a status, in any spelling: the codes and labels that mean "not an interview".
_STATUSES = {
    r"(review|validation|approval)(state|status)": (_REJECTED, r"rejected|.*notapproved"),
    r"interviewstatus": (_REJECTED, r"65|125|rejectedby(supervisor|headquarters)"),
    r"distributionchannel": (_TRIAL, r"preview|test"),
}
_QUALTRICS_STATUS = {"status": (_TRIAL, r"1|2|8|9|12|17|.*(preview|surveytest|spam).*")}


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


def rows_set_aside(sheet: Sheet) -> list[tuple[str, str, pd.Series]]:
    """For each column that gives a submission's status: its header, what the platform sets rows
    aside as, and which rows those are."""
    headers = list(sheet.cells.columns)
    # Other platforms have a column "Status" too, in which 1 and 2 mean something else.
    of_qualtrics = not {"responseid", "recordeddate"}.isdisjoint(map(squash, headers))
    statuses = _STATUSES | (_QUALTRICS_STATUS if of_qualtrics else {})
    found = []
    for header in (header for header in headers if headers.count(header) == 1):
        for name, (reason, codes) in statuses.items():
            if re.fullmatch(name, squash(header)):
                column = sheet.cells[header]
                marks = [text for text in column.unique() if re.fullmatch(codes, code(text))]
                found.append((header, reason, column.isin(marks)))
    return found

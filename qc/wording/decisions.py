"""Decisions in words: before they are taken, and as entries of the log."""

from typing import NamedTuple

from qc.domain.decisions import Decision, Kind
from qc.wording.formats import day


class Ask(NamedTuple):
    label: str
    meaning: str


ASKS = {
    Kind.RETRAINED: Ask(
        "Record a retraining", "If it was due, interviews from its day start a new block."
    ),
    Kind.EXCLUDE_INTERVIEW: Ask(
        "Exclude the interview", "It leaves the sample, and still counts in its block."
    ),
    Kind.EXCLUDE_INTERVIEWER: Ask(
        "Exclude the interviewer", "All their interviews leave the sample."
    ),
    Kind.KEEP_INTERVIEW: Ask(
        "Keep the interview", "It is in the sample whatever the rules say, and counts in its block."
    ),
    Kind.WAIVE_FLAG: Ask("Waive a flag", "The flag no longer counts, as when a timer failed."),
    Kind.RELABEL_PILOT: Ask("Relabel as pilot work", "Pilots are in no block and no sample."),
    Kind.VOID_INTERVIEW: Ask(
        "Void the interview", "For a test or a double upload: it counts nowhere."
    ),
    Kind.LEFT: Ask(
        "Mark as having left", "Their interviews stay, and no retraining is asked of them."
    ),
    Kind.CHECK_ALERT: Ask(
        "Mark the alert as checked", "The alert returns if later interviews show it again."
    ),
    Kind.CHECK_FINDING: Ask("Mark as checked", "It leaves the list of things to check."),
    Kind.REASSIGN: Ask(
        "Reassign the interview",
        "For one held under the wrong login. Later exports do not undo it.",
    ),
    Kind.ACCEPT_EARLY: Ask(
        "Accept the early fieldwork", "What they held before clearance stays in the sample."
    ),
    Kind.CLOSE: Ask("Close the fieldwork", "The next review is the final report."),
    Kind.NOTE: Ask("Add a personal note", "Write it in the language of their letter."),
    Kind.UNDO: Ask("Undo the decision", "The log keeps both the decision and its undoing."),
}
_DONE = {
    Kind.RETRAINED: "Retrained {subject} on {on}",
    Kind.EXCLUDE_INTERVIEW: "Excluded interview {subject}",
    Kind.EXCLUDE_INTERVIEWER: "Excluded interviewer {subject}",
    Kind.KEEP_INTERVIEW: "Kept {subject}",
    Kind.WAIVE_FLAG: "Waived a flag of {subject}",
    Kind.RELABEL_PILOT: "Relabelled as a pilot: {subject}",
    Kind.VOID_INTERVIEW: "Voided {subject}",
    Kind.LEFT: "Left the team: {subject}",
    Kind.CHECK_ALERT: "Checked an alert for {subject}",
    Kind.CHECK_FINDING: "Checked finding {subject}",
    Kind.REASSIGN: "Reassigned {subject} to {detail}",
    Kind.ACCEPT_EARLY: "Accepted the early fieldwork of {subject}",
    Kind.CLOSE: "Closed the fieldwork",
    Kind.NOTE: "Note for {subject}",
    Kind.UNDO: "Undid decision {subject}",
}


def word_decision(entry: Decision) -> str:
    sentence = _DONE[entry.kind]
    if entry.kind is Kind.RELABEL_PILOT and entry.on:
        sentence = "Relabelled as pilots: the interviews of {subject} before {on}"
    return sentence.format(
        subject=entry.subject, detail=entry.detail, on=entry.on and day(entry.on)
    )

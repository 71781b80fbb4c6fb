"""An entry of the decision log, in words."""

from qc.domain.decisions import Decision, Kind
from qc.wording.formats import day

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

"""`qc decide`: one command for each kind of decision."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from qc.cli.options import HERE, By, DryRun, StudyDir, opened
from qc.cli.terminal import say
from qc.domain.decisions import Kind

decide = typer.Typer(help="Record a decision, and print its consequence.", no_args_is_help=True)

Reason = Annotated[str, Option("--reason", metavar="TEXT", help="Why; it goes on record.")]
Interviews = Annotated[list[str], Argument(metavar="INTERVIEW", help="One id or more.")]
Interviewers = Annotated[list[str], Argument(metavar="INTERVIEWER", help="One id or more.")]


def _record(study: Path, kind: Kind, subjects: list[str], **details: Any) -> None:
    with opened(study) as own:
        lines = own.decide(kind, *subjects, **details)
    say(*lines)


@decide.command()
def retrained(
    interviewers: Interviewers,
    on: Annotated[
        str, Option("--on", metavar="DATE", help="Interviews from this day start a new block.")
    ],
    reason: Reason,
    by: By = "",
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Record a retraining."""
    _record(study, Kind.RETRAINED, interviewers, on=on, reason=reason, by=by, dry_run=dry_run)


@decide.command()
def waive_flag(
    interviews: Interviews,
    reason: Reason,
    rule: Annotated[
        str | None,
        Option(
            "--rule",
            metavar="RULE",
            help="Such as ctto_short. Needed unless exactly one rule flags.",
        ),
    ] = None,
    by: By = "",
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Waive a flag, as when a timer failed."""
    _record(study, Kind.WAIVE_FLAG, interviews, rule=rule, reason=reason, by=by, dry_run=dry_run)


@decide.command()
def relabel_pilot(
    interviews: Interviews,
    reason: Reason,
    before: Annotated[
        str | None,
        Option(
            metavar="DATE", help="The ids are interviewers: relabel all they held before this day."
        ),
    ] = None,
    before_clearance: Annotated[
        bool,
        Option(
            "--before-clearance",
            help="The ids are interviewers: relabel their fieldwork before clearance.",
        ),
    ] = False,
    by: By = "",
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Count field interviews as pilots."""
    _record(
        study,
        Kind.RELABEL_PILOT,
        interviews,
        before_clearance=before_clearance,
        reason=reason,
        by=by,
        before=before,
        dry_run=dry_run,
    )


@decide.command()
def check_alert(
    interviewers: Interviewers,
    reason: Reason,
    indicator: Annotated[
        str | None, Option(metavar="NAME", help="Only this one; `qc explain` lists them.")
    ] = None,
    by: By = "",
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Mark an interviewer's alerts as checked."""
    _record(
        study,
        Kind.CHECK_ALERT,
        interviewers,
        indicator=indicator,
        reason=reason,
        by=by,
        dry_run=dry_run,
    )


@decide.command()
def reassign(
    interviews: Interviews,
    to: Annotated[str, Option("--to", metavar="INTERVIEWER", help="Who held them.")],
    reason: Reason,
    by: By = "",
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Correct an interview held under the wrong login."""
    _record(study, Kind.REASSIGN, interviews, to=to, reason=reason, by=by, dry_run=dry_run)


@decide.command()
def close(reason: Reason, by: By = "", dry_run: DryRun = False, study: StudyDir = HERE) -> None:
    """End the fieldwork; the next review is the final report."""
    _record(study, Kind.CLOSE, [], reason=reason, by=by, dry_run=dry_run)


def _add_plain(kind: Kind, subject: str, summary: str) -> None:
    def command(
        subjects: Annotated[list[str], Argument(metavar=subject, help="One or more.")],
        reason: Reason,
        by: By = "",
        dry_run: DryRun = False,
        study: StudyDir = HERE,
    ) -> None:
        _record(study, kind, subjects, reason=reason, by=by, dry_run=dry_run)

    decide.command(kind.value, help=summary)(command)


_add_plain(Kind.CHECK_FINDING, "CODE", "Mark a finding as checked.")
_add_plain(
    Kind.EXCLUDE_INTERVIEW, "INTERVIEW", "Remove from the sample; it still counts in its block."
)
_add_plain(Kind.KEEP_INTERVIEW, "INTERVIEW", "Keep in the sample one that a rule removes.")
_add_plain(Kind.VOID_INTERVIEW, "INTERVIEW", "Void a test or double upload: it is in no block.")
_add_plain(Kind.EXCLUDE_INTERVIEWER, "INTERVIEWER", "Remove all of an interviewer's interviews.")
_add_plain(Kind.ACCEPT_EARLY, "INTERVIEWER", "Accept their fieldwork before clearance.")
_add_plain(Kind.LEFT, "INTERVIEWER", "Mark as having left; their interviews stay.")
_add_plain(Kind.UNDO, "NUMBER", "Undo a decision, by its number in `qc decisions`.")

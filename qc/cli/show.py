"""Each job's result, for the terminal."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from qc.cli.terminal import note, say, table, warn
from qc.domain.messages import Message, with_remedies
from qc.wording.commands import path_word
from qc.wording.formats import day

if TYPE_CHECKING:
    import pandas as pd

    from qc.domain.records import ImportSummary
    from qc.intake.mapping.draft.save import Draft
    from qc.jobs.review import ReviewSummary
    from qc.jobs.status import StatusSummary
    from qc.results.explain import Explanation


def imported(summary: "ImportSummary", *, stored: bool) -> None:
    from qc.wording.outcomes import import_outcome

    say(import_outcome(summary, stored=stored), *summary.consequences)
    if len(summary.corrections) and not stored:
        cells = summary.corrections.rename(columns={"value": "in the file"})
        table(cells[["interview", "row", "column", "stored", "in the file"]])
    say(*(f"Accepted as right: {text}." for text in summary.accepted))
    note(*["Left out for now:"] * bool(summary.why_skipped))
    note(*(f"- {text}" for text in summary.why_skipped))
    note(*(Message("Note:", text) for text in summary.warnings))


def reviewed(summary: "ReviewSummary") -> None:
    from qc.wording.outcomes import review_outcome

    if summary.imported:
        imported(summary.imported, stored=summary.outcome != "draft")
    say(review_outcome(summary.number, summary.date, summary.outcome))
    _actions(summary.actions)
    if summary.unresolved:
        say("", "Unresolved at the close of fieldwork:", *(f"- {p}" for p in summary.unresolved))
    say("")
    reports(summary.folder)
    warn(*summary.gaps, *summary.warnings)


def demo(study: Path, latest: Path) -> None:
    from qc.render.pdf_engines import HOW_TO_GET_PDFS

    reports(latest)
    say(f"Try next: qc status --study {path_word(study)}")
    if not (latest / "meeting.pdf").exists():
        warn(f"The reports are HTML only. {HOW_TO_GET_PDFS}")


def reports(folder: Path) -> None:
    pack, annex = (
        pdf if pdf.exists() else pdf.with_suffix(".html")
        for pdf in (folder / "meeting.pdf", folder / "annex.pdf")
    )
    say(
        f"Meeting pack: {pack}",
        *([f"Annex:        {annex}"] if annex.exists() else []),
        f"Letters:      {folder / 'feedback'}",
        f"Tables:       {folder / 'tables.xlsx'}",
    )


def status(found: "StatusSummary") -> None:
    say(found.name)
    say(
        f"{found.valid:,} valid of {found.target:,} wanted; {found.stored:,} stored, "
        f"{found.unreviewed:,} not yet reviewed."
    )
    if found.last_review and found.next_review:
        say(f"Last review: {day(found.last_review)}. The next is due on {day(found.next_review)}.")
    elif found.last_review:
        say(f"Fieldwork is closed. The final report is of {day(found.last_review)}.")
    else:
        say("No review has been recorded; the first is due when you have an export.")
    say("")
    table(found.interviewers, empty="No interviews yet. Import some with: qc import FILE")
    _actions(found.actions)
    notes = list(found.notes)
    if found.to_check:
        notes.append(
            f"To check in the data: {found.to_check:,}. The pack and `qc export` list them."
        )
    if notes:
        say("", *notes)


def status_as_json(found: "StatusSummary") -> None:
    parts = {
        name: part.astype(object).where(part.notna(), None).to_dict("records")
        if hasattr(part, "to_dict")
        else part
        for name, part in vars(found).items()
    }
    parts["notes"] = list(map(with_remedies, found.notes))
    print(json.dumps(parts, indent=2, default=str))


def draft(found: "Draft", files: Sequence[Path], *, survey: bool) -> None:
    say(found.text.partition("\n\n")[2])  # Without the opening comments, whose doubts follow below.
    if len(found.preview):
        say(f"One {'respondent' if survey else 'interview'}, as it would be read:")
        table(found.previewed_interview)
        table(found.previewed_tasks)
        say("")
        table(found.rules)
    if found.doubts:
        say("", "To settle:", *(Message("-", doubt) for doubt in found.doubts))
    arguments = " ".join([*map(path_word, files), "--mapping", path_word(found.path)])
    command = "qc import --survey" if survey else "qc import"
    say("", f"Wrote {found.path}. Check it, and then run: {command} {arguments}")


def explanation(found: "Explanation") -> None:
    say(found.title, *found.summary)
    for heading, rows in found.tables.items():
        say("", heading)
        table(rows)
    say("")


def _actions(actions: "pd.DataFrame") -> None:
    from qc.wording.agenda import THE_TEAM

    for action in actions.to_dict("records"):
        say("", f"{action['interviewer'] or THE_TEAM}: {action['evidence']} {action['proposal']}")
        if action["command"]:
            say(f"    {action['command']}")
        if action["alternative"]:
            say("  or", f"    {action['alternative']}")

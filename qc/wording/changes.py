"""What changed since the last review, in sentences."""

import datetime as dt
from collections.abc import Iterator

from qc.analysis.indicators import INDICATORS, indicators_for
from qc.domain.decision_kinds import About, Takes
from qc.domain.decisions import Decision
from qc.domain.settings import Settings
from qc.domain.verdicts import Status, Verdict
from qc.meeting.changes import Cause, Changes, Revision, SettingChange, Tally
from qc.meeting.round import Round
from qc.protocol.compliance import Record
from qc.wording.formats import NOTHING, counted, day, listed, lowered, percent
from qc.wording.settings import setting_label, value_label

STATUSES = {
    Status.ACTIVE: "active",
    Status.RETRAIN: "due for retraining",
    Status.EXCLUDED: "excluded",
}
VERDICTS = {
    Verdict.FAIL: "failed",
    Verdict.FAILING: "failing",
    Verdict.UNDETERMINED: "undetermined",
    Verdict.PASS: "passed",
    Verdict.OPEN: "open",
    Verdict.NOT_JUDGED: "not judged",
}
_CAUSES = {
    Cause.WAIVER: "a flag was waived",
    Cause.WAIVER_UNDONE: "a waiver was undone",
    Cause.DATA: "its data was corrected or completed",
    Cause.MEMBER_LEFT: "interviews were taken out of it",
    Cause.MEMBER_BACK: "interviews came back to it",
    Cause.SETTINGS: "the settings changed",
    Cause.RETRAINING: "the record of retrainings changed",
    Cause.RESUMED: "interviewing goes on after all",
    Cause.OTHER_BLOCK: "an earlier block changed",
    Cause.RELEASE: "this release corrects how such a block is judged",
}


def word_changes(round_: Round) -> list[str]:
    found: list[str] = []
    if changes := round_.changes:
        found += [*_verdicts(changes), *_statuses(changes), *_data(changes)]
        if changes.settings:
            found.append(f"Settings changed: {listed(map(setting_change, changes.settings))}.")
        if changes.rules_changed:
            found[-1] += " Every block has been judged again."
    if lapsed := round_.lapsed_alerts:
        found.append(_lapsed_alerts(lapsed, round_.assessment.settings))
    still_open = (action.interviewer or "the team" for action in round_.agenda if action.since)
    if waiting := dict.fromkeys(still_open):
        found.append(f"Still open from an earlier review: {listed(waiting)}.")
    if round_.recent_decisions:
        found.append(f"{counted(len(round_.recent_decisions), 'decision')} recorded.")
    return found + [
        f"{effect.interviewer}, retrained on {day(effect.on)}: flagged {_flagged(effect.before)} "
        f"before, {_flagged(effect.since)} since."
        for effect in round_.retraining_effects
    ]


def word_decision(entry: Decision) -> str:
    """Its line in the log."""
    option = entry.interviewer_option
    sentence = option.in_log_by_interviewer if option else entry.kind.in_log
    values = dict.fromkeys((option.name for option in entry.kind.options), NOTHING)
    for name, value in entry.options.items():
        values[name] = day(value) if isinstance(value, dt.date) else value
    if any(option.takes is Takes.INDICATOR for option in entry.kind.options):
        known = (INDICATORS[name] for name in entry.indicators if name in INDICATORS)
        values["indicator"] = listed((f"“{lowered(each.heading)}”" for each in known), most=3)
    if entry.kind.about is About.FINDING:  # Its subject is a code.
        return "Checked something odd in the data"
    return sentence.format(subject=entry.subject, **values)


def status_word(record: Record) -> str:
    """For a table of the team."""
    if record.status is Status.EXCLUDED:
        return "Excluded, left" if record.left else "Excluded"
    if record.status is Status.RETRAIN:
        return "Paused" if record.beyond_retraining else "Retrain"
    if record.left:
        return "Left"
    return "Piloting" if record.pilots.held and not record.interviews else "Active"


def setting_change(change: SettingChange) -> str:
    was, now = (value_label(change.key, value) for value in (change.was, change.now))
    return f"“{setting_label(change.key)}” from {was} to {now}"


def _lapsed_alerts(lapsed: dict[str, list[str]], settings: Settings) -> str:
    indicators, people = indicators_for(settings.instrument), []
    for who, names in lapsed.items():
        headings = listed((lowered(indicators[n].heading) for n in names if n in indicators), 3)
        people.append(f"{who} ({headings})" if headings else who)
    return f"An established alert no longer holds for {listed(people, most=30)}."


def _flagged(tally: Tally) -> str:
    if not tally.interviews:
        return "no interviews"
    return f"{tally.flagged} of {tally.interviews} ({percent(tally.share)})"


def _verdicts(changes: Changes) -> Iterator[str]:
    parts = []
    for verdict, word in VERDICTS.items():
        if owners := changes.new_verdicts.get(verdict):
            is_bad = verdict in (Verdict.FAIL, Verdict.FAILING)
            whose = f" ({listed(dict.fromkeys(owners))})" if is_bad else ""
            parts.append(f"{len(owners):,} {word}{whose}")
    if parts:
        yield f"New verdicts on blocks: {listed(parts)}."
    for revision in changes.revisions:
        yield f"Revised: {_revision(revision)}."


def _revision(revision: Revision) -> str:
    if revision.now is None:
        change = f" ({VERDICTS[revision.was]}) is gone"
    elif revision.now is revision.was:
        change = f" is {'now' if revision.strike else 'no longer'} a strike"
    else:
        change = f" from {VERDICTS[revision.was]} to {VERDICTS[revision.now]}"
    causes = listed(_CAUSES[cause] for cause in revision.causes)
    return f"{revision.interviewer}’s block {revision.block}{change}, because {causes}"


def _statuses(changes: Changes) -> Iterator[str]:
    groups = {f"now {word}": changes.new_statuses.get(status) for status, word in STATUSES.items()}
    groups["now paused"] = changes.paused
    groups["new to the team"] = changes.newcomers
    if parts := [f"{listed(names)} {what}" for what, names in groups.items() if names]:
        yield f"Status: {'; '.join(parts)}."


def _data(changes: Changes) -> Iterator[str]:
    if late := changes.late_uploads:
        yield (
            f"{counted(len(late), 'late upload')} ({listed(dict.fromkeys(late))}), held "
            "before the last review, joined the open blocks."
        )
    if apart := changes.late_blocks:
        yield (
            f"{counted(len(apart), 'late upload')} ({listed(dict.fromkeys(apart))}), held before "
            "a retraining, formed blocks of their own, which are never a strike."
        )
    if corrected := changes.corrections:
        which = listed(dict.fromkeys(corrected), most=4)
        yield f"{counted(len(corrected), 'stored value')} corrected, in {which}."

"""The sentence that opens each section of the pack, and the notes on page one."""

from collections.abc import Iterator

import pandas as pd

from qc.analysis.findings import Finding
from qc.analysis.impact import MIN_INTERVIEWS
from qc.assessment import Assessment
from qc.domain.fieldwork import in_natural_order, in_survey
from qc.domain.messages import Message
from qc.domain.remedies import EDIT_THE_ROSTER, FEWER_TASKS, REDO_THE_REVIEW, Job
from qc.domain.states import FULL_HEALTH, SCALE
from qc.domain.survey_ids import own_id
from qc.domain.verdicts import Status, Verdict
from qc.meeting.round import Round
from qc.protocol.rules import RULES
from qc.wording.analysis import import_warning
from qc.wording.formats import (
    counted,
    counted_respondents,
    day,
    decimal,
    duration,
    listed,
    lowered,
    named,
    percent,
    spelt,
)
from qc.wording.roster import logins_read_as_one
from qc.wording.rules import rule_words
from qc.wording.survey import stored_like_a_survey

_MOST_IMPORT_WARNINGS = 3


def headlines(round_: Round) -> dict[str, str]:
    assessment = round_.assessment
    found = {
        "decisions": decisions_headline(round_),
        "compliance": compliance_headline(round_),
        "sample": sample_headline(round_),
        "impact": _impact(assessment),
        "checks": _checks(round_),
    }
    if round_.overall.interviews:
        sections = {
            "time": _time,
            "values": _values,
            "variation": _variation,
            "validity": _validity,
        }
        found |= {name: headline(assessment) for name, headline in sections.items()}
    return found


def decisions_headline(round_: Round) -> str:
    agenda = round_.agenda
    if round_.assessment.interviews.empty:
        return "There are no interviews to review yet."
    if round_.final:
        valid = counted(len(round_.assessment.sample.valid), "valid interview")
        loose = len(list(loose_ends(round_)))
        state = counted(loose, "point is", "points are") if loose else "Nothing is"
        return f"Fieldwork is closed, with {valid}. {state} unresolved."
    waiting = len({action.interviewer for action in agenda} - {""})
    if agenda and not waiting:
        return "No interviewer needs a decision today, but the team has a difference to talk over."
    if not waiting:
        caveat = ", as far as the data can tell" if any(gaps(round_)) else ""
        return f"No interviewer needs a decision today{caveat}."
    team = counted(len(round_.assessment.compliance.records), "interviewer")
    return f"{waiting} of {team} {'needs' if waiting == 1 else 'need'} something today."


def compliance_headline(round_: Round) -> str:
    tally, flags = round_.overall, round_.flags_by_rule["all"]
    if not tally.interviews:
        return "No complete field interview has been held yet."
    verdicts = round_.assessment.compliance.blocks["verdict"]
    closed = verdicts[~verdicts.isin([Verdict.OPEN, Verdict.FAILING])]
    commonest = lowered(RULES[str(flags.idxmax())].title)
    chiefly = f", most often for “{commonest}”" if flags.any() else ""
    failed = (closed == Verdict.FAIL).sum() or "none"
    blocks = f"Of {counted(len(closed), 'closed block')}, {failed} failed"
    if undetermined := (closed == Verdict.UNDETERMINED).sum():
        blocks += f" and {undetermined:,} cannot be judged"
    return (
        f"{tally.flagged:,} of {counted(tally.interviews, 'field interview')} "
        f"({percent(tally.share)}) {'is' if tally.flagged == 1 else 'are'} flagged{chiefly}. "
        f"{blocks if len(closed) else 'No block has closed yet'}."
    )


def _time(assessment: Assessment) -> str:
    least, typical = assessment.time_limits, assessment.team_times.dropna()
    limits = {
        "wheelchair_seconds": ("the wheelchair examples take", least["wheelchair"]),
        "ctto_seconds": ("a real task takes", least["ctto"]),
    }
    known = {name: limit for name, limit in limits.items() if name in typical}
    if not known:
        return ""
    times = listed(f"{words} {duration(typical[name])}" for name, (words, _) in known.items())
    quick = (assessment.times[list(known)] < [limit for _, limit in known.values()]).any(axis=1)
    who = f"The median is under a limit for {named('interviewer', quick.index[quick])}"
    return f"Typically {times}. {who if quick.any() else 'No interviewer’s median is too low'}."


def _values(assessment: Assessment) -> str:
    counts = assessment.value_counts.sum()
    shares = counts / counts.sum()
    top = [
        f"{decimal(value / FULL_HEALTH, 2)} ({percent(share)})"
        for value, share in shares[shares > 0].nlargest(3).reset_index().to_numpy()
    ]
    return (
        f"Of {counted(counts.sum(), 'value')}, {percent(shares[SCALE < 0].sum())} are worse "
        f"than dead. Most often given: {listed(top)}."
    )


def _variation(assessment: Assessment) -> str:
    table, settings = assessment.variation, assessment.settings.variation
    compared = table.dropna(subset="alert")["interviewer"].nunique()
    if not compared:
        return (
            f"Too early to say: comparing takes at least {settings.min_interviewers} interviewers "
            f"with {settings.min_interviews} field interviews each."
        )
    odd = table.loc[table["alert"] == "yes", "interviewer"].unique()
    who = f"{len(odd) or 'none'} {'differs' if len(odd) < 2 else 'differ'}"
    text = f"Of {compared} interviewers compared, {who} from their colleagues by more than chance"
    text += f" ({listed(odd)})." if len(odd) else "."
    is_split = (table["team_split"] == "yes").any()
    if is_split and not len(odd):
        text = f"Of {compared} interviewers compared, none has an alert."
    if len(odd):
        sure = table.loc[table["established"] == "yes", "interviewer"].unique()
        whom = "each" if len(sure) == len(odd) > 1 else listed(sure)
        text += (
            f" That is established over the whole study for {whom}."
            if whom
            else " That is not established yet."
        )
    if is_split:
        text += " The team is split (≠) on something that is no one person’s."
    if (share := assessment.variance_share) is not None:
        size = percent(share, 1) if share >= 0.001 else "under 0.1%"
        and_where = ", and where they work," if assessment.compared_within else ""
        text += f" Interviewers{and_where} account for {size} of the variance in values."
    return text


def _validity(assessment: Assessment) -> str:
    team, each = assessment.validity.team.dropna(), assessment.validity.interviewers
    if "slope" not in team:
        return "The states valued so far do not differ in severity."
    text = f"Values {'fall' if team['slope'] < 0 else 'do not fall'} with severity"
    if "mild" in team and "worst" in team:
        mild, worst = decimal(team["mild"], 2), decimal(team["worst"], 2)
        text += (
            f", from {mild} for mild states to {worst} for {assessment.settings.instrument.worst}"
        )
    if team["slope"] < 0 and len(flat := each.index[each["slope"] >= 0]):
        text += f", but not for {named('interviewer', flat)}"
    if "milder_chosen" in team:
        text += f". The milder state is chosen in {percent(team['milder_chosen'])} of DCE pairs"
    before, after = assessment.team_figures[["inconsistent", "inconsistent_after"]]
    if pd.notna(after):
        text += (
            f". A worse state is valued higher in {percent(before)} of interviews, and after the "
            f"feedback module in {percent(after)}"
        )
    return f"{text}."


def sample_headline(round_: Round) -> str:
    valid, pace = len(round_.assessment.sample.valid), round_.pace
    target = round_.assessment.settings.study.target
    text = f"{valid:,} of the {target:,} interviews wanted {'is' if valid == 1 else 'are'} valid"
    if valid >= target:
        return f"The target of {target:,} is reached, with {counted(valid, 'valid interview')}."
    if round_.final:
        return f"{text}, and fieldwork is closed."
    if pace.finish is None:
        why = "no interview has a date" if pace.cumulative.empty and valid else "too few are recent"
        return f"{text}. No finish can be foreseen, as {why}."
    return (
        f"{text}. At the pace of the last {counted(pace.days, 'day')} ({pace.per_week:,.0f} a "
        f"week, {percent(pace.loss)} lost), the target is reached around {day(pace.finish)}."
    )


def _impact(assessment: Assessment) -> str:
    if assessment.impact is None:
        return (
            f"Too early to say: a fit takes at least {MIN_INTERVIEWS} valid interviews that cover "
            "every dimension and level."
        )
    base, *others = assessment.impact.refits.dropna().to_dict("records")
    worst = assessment.settings.instrument.worst
    text = f"The fit values {worst} at {decimal(base['worst'], 3)}, and ranks {base['ranking']}."
    if others:
        largest = max(others, key=lambda row: abs(row["worst_shift"]))
        shift = decimal(abs(largest["worst_shift"]), 3)
        text += f" Other exclusions move {worst} by at most {shift}"
        moved = any(row["ranking"] != base["ranking"] for row in others)
        text += f", and {'can change' if moved else 'do not change'} that ranking."
    if left_out := assessment.impact.left_out.dropna().to_dict("records"):
        first = left_out[0]
        shift = decimal(first["mean_shift"], 3)
        text += f" Interviewer {first['fit']} has most influence: {shift} on the average state."
    return text


def _checks(round_: Round) -> str:
    if round_.to_check.empty:
        return "Nothing in the data waits to be checked."
    return (
        f"{counted(len(round_.to_check), 'thing waits', 'things wait')} to be checked. The cause "
        "is often a double upload, a merge of files or a wrong clock; none is a verdict on anyone."
    )


def gaps(round_: Round) -> Iterator[str]:
    """Data that is missing, and what that leaves unchecked."""
    assessment, skipped = round_.assessment, round_.facts.skipped["interview"]
    words = rule_words(assessment.settings)
    interviews, least = assessment.interviews, assessment.settings.protocol.min_tasks
    if unchecked := [words[name] for name in assessment.unchecked_rules]:
        count = "All" if len(unchecked) == len(words) else spelt(len(unchecked)).capitalize()
        yield (
            f"{count} of the {spelt(len(words))} rules could not be checked "
            f"({'; '.join(lowered(rule.title) for rule in unchecked)}), because the data lacks "
            f"{listed(rule.needs for rule in unchecked)}. Missing data never passes, so no full "
            "block can pass; nothing is removed for that."
        )
    incomplete = (~interviews["complete"]).sum()
    if like_a_survey := stored_like_a_survey(assessment):
        yield like_a_survey
    elif incomplete > len(interviews) / 5:
        yield (
            Message(
                f"{counted(incomplete, 'interview has', 'interviews have')} fewer than {least} "
                "cTTO values and cannot be judged. If the study asks for fewer, lower that number "
                "in the settings.",
                FEWER_TASKS,
            )
        )
    field = assessment.field.interviews
    if len(undated := field.index[field["started"].isna()]):
        yield (
            f"{counted(len(undated), 'field interview has', 'field interviews have')} no date "
            f"({listed(undated, most=3)}). Undated interviews fill the blocks in the order of "
            "their ids, which may not be the order in which they were held."
        )
    if len(skipped):
        names = skipped.map(own_id) if in_survey(skipped).all() else skipped
        yield (
            f"Left out of an import, and not yet mended: {counted_respondents(skipped)} "
            f"({listed(names, most=4)})."
        )
    odd = round_.to_check[round_.to_check["kind"] == Finding.IMPORT_WARNING]
    for found in odd.head(_MOST_IMPORT_WARNINGS).to_dict("records"):
        checked = f'{found["code"]} --reason "Checked"'
        yield Message(
            f"Not yet checked: {lowered(import_warning(found))}.",
            Job("Once checked, take it off the list", "decide check-finding", checked),
        )
    if (more := len(odd) - _MOST_IMPORT_WARNINGS) > 0:
        yield f"Imports have left {counted(more, 'more warning')} among the things to check."
    if len(assessment.later):
        later = counted(len(assessment.later), "interview")
        yield f"Dated after this review, and left for a later one: {later}."
    if assessment.survey.later:
        later = counted(assessment.survey.later, "survey respondent")
        yield f"Dated after this review, and left for a later one: {later}."


def remarks(round_: Round) -> Iterator[str]:
    assessment = round_.assessment
    protocol, team = assessment.settings.protocol, assessment.compliance.interviewers
    working = team[~team["left"] & (team["status"] != Status.EXCLUDED)]
    is_at_work = len(team) and not assessment.closed
    if is_at_work and not protocol.min_interviewers <= len(working) <= protocol.max_interviewers:
        yield (
            f"The team has {counted(len(working), 'working interviewer')}; the protocol asks for "
            f"{protocol.min_interviewers} to {protocol.max_interviewers}."
        )
    if len(busy := working.index[working["interviews"] > protocol.max_interviews]):
        yield f"Past {protocol.max_interviews} interviews: {named('interviewer', busy)}."
    roster = assessment.roster.members
    idle = [who for who in roster if who not in team.index]
    if idle and (absent := [who for who in team.index if who not in roster]):
        yield (
            Message(
                f"The roster lists {listed(idle, most=4)}, with no interviews, and lacks "
                f"{listed(absent, most=4)}. If an id is mistyped, correct it there.",
                EDIT_THE_ROSTER,
            )
        )
    yield from logins_read_as_one(assessment, round_.facts.fieldwork)


def accepted(round_: Round) -> Iterator[str]:
    """What imports since the last review have asked about, and were told is right."""
    for (number, file, seen), own in round_.accepted.groupby(["number", "file", "seen"]):
        names = in_natural_order(own["interview"])
        some = listed(map(own_id, names), most=3)
        whom = f"{counted_respondents(names)}: {some}"
        yield f"Import {number} ({file}): {seen}. This concerns {whom}."


def outdated_final_report(today: Round) -> Iterator[str]:
    """No later pack will tell of a change to the sample, as one does during fieldwork."""
    report, valid = today.previous, len(today.assessment.sample.valid)
    if report and today.next_review is None and report.valid != valid and not len(today.new):
        yield Message(
            f"The final report counts {counted(report.valid, 'valid interview')}, and the study "
            f"now has {valid:,}. To bring it up to date, redo the review.",
            REDO_THE_REVIEW,
        )


def loose_ends(round_: Round) -> Iterator[str]:
    """What a final report leaves unresolved."""
    if not (left := round_.unresolved):
        return
    for who, block in left.unfinished:
        share = percent(block.flagged / block.interviews)
        yield (
            f"{who}’s unfinished block {block.number} has {block.flagged} of {block.interviews} "
            f"flagged ({share}). It never closed, so it stays in the sample unless you exclude it."
        )
    if left.undetermined:
        which = listed(f"{who}’s block {block.number}" for who, block in left.undetermined)
        yield f"Never judged, for lack of data, and still in the sample: {which}."
    if left.alerted:
        yield f"Alerts that nobody has checked: {named('interviewer', left.alerted, most=30)}."
    if left.early:
        who = named("interviewer", left.early, most=30)
        yield f"Fieldwork before clearance, neither accepted nor relabelled: {who}."
    if left.findings:
        yield f"{counted(left.findings, 'thing')} in the data that nobody has checked."
    if left.skipped:
        skipped = counted_respondents(round_.facts.skipped["interview"])
        yield f"{skipped} left out of an import, and never mended."

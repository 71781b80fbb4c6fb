"""What limits a review, and remarks on the team that call for no decision."""

from collections.abc import Iterator

from qc.assessment import Assessment
from qc.domain.verdicts import Status
from qc.meeting.round import Round
from qc.wording.formats import counted, listed, lowered, named, percent, spelt
from qc.wording.rules import rule_words


def gaps(round_: Round) -> Iterator[str]:
    """Data that is missing, and what that leaves unchecked."""
    assessment, rejections = round_.assessment, round_.facts.rejections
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
    if incomplete > len(interviews) / 5:
        yield (
            f"{counted(incomplete, 'interview has', 'interviews have')} fewer than {least} cTTO "
            "values and cannot be judged. If the study asks for fewer, lower min_tasks in "
            "study.toml."
        )
    if len(rejections):
        yield (
            f"Skipped as invalid and not yet mended: {counted(len(rejections), 'interview')} "
            f"({listed(rejections['interview'], most=4)})."
        )
    if len(assessment.later):
        later = counted(len(assessment.later), "interview")
        yield f"Dated after this review, and left for a later one: {later}."


def remarks(assessment: Assessment) -> Iterator[str]:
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
            f"The roster lists {listed(idle, most=4)}, with no interviews, and lacks "
            f"{listed(absent, most=4)}. If an id is mistyped, mend roster.csv."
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
        yield f"{counted(left.skipped, 'interview')} skipped as invalid, and never mended."

"""What limits a review, and remarks on the team that call for no decision."""

from collections.abc import Iterator

from qc.assessment import Assessment
from qc.domain.verdicts import Status
from qc.meeting.round import Round
from qc.wording.formats import counted, listed, lowered, named, spelt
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
    if len(team) and not protocol.min_interviewers <= len(working) <= protocol.max_interviewers:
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
    blocks = assessment.compliance.blocks
    stuck = blocks[(blocks["verdict"] == "failing") & blocks["interviewer"].map(team["left"])]
    for who, block in stuck[["interviewer", "block"]].to_numpy():
        yield (
            f"{who} left while block {block} was failing. It will not close, so its interviews "
            "stay in the sample unless you exclude them."
        )

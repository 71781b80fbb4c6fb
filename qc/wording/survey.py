"""The separate DCE survey in words."""

from collections.abc import Iterator

import pandas as pd

from qc.analysis.survey_figures import SurveyFigures
from qc.assessment import Assessment
from qc.domain.messages import Message
from qc.domain.remedies import Job
from qc.domain.verdicts import Outcome, Reason
from qc.protocol.survey import MANY_WITH_CHOICES_ALONE, Survey
from qc.wording.formats import counted, duration, listed, lowered, percent, spelt
from qc.wording.rules import SURVEY_REASONS


def survey_headline(survey: Survey) -> str:
    valid, target = len(survey.sample.valid), survey.limits.target
    text = f"The DCE survey has {counted(valid, 'valid respondent')}"
    text += (
        f", and has reached its target of {target:,}"
        if valid >= target
        else f" of {target:,} wanted"
    )
    if not (out := len(survey) - valid):
        return f"{text}. Nobody is excluded."
    return (
        f"{text}. Of the {len(survey):,} who took part, {out:,} ({percent(out / len(survey))}) "
        f"{'is' if out == 1 else 'are'} excluded: {_by_reason(survey)}."
    )


def survey_gaps(survey: Survey) -> Iterator[str]:
    """What could not be checked. Nobody is excluded for it."""
    if count := survey.unchecked_for_speed:
        yield (
            f"Not checked for speed, as a time is missing or too coarse: "
            f"{counted(count, 'survey respondent')}. They stay in."
        )
    if count := survey.too_few_checks:
        yield (
            f"Asked too few checks to fail {spelt(survey.limits.failed_checks)}: "
            f"{counted(count, 'survey respondent')}. They stay in."
        )


def survey_lines(survey: Survey) -> list[str]:
    """For a page that is mainly about the interviews."""
    return [survey_headline(survey), *survey_gaps(survey)] if survey else []


def survey_rules(survey: Survey) -> str:
    limits = survey.limits
    return (
        f"A survey respondent is excluded if they made fewer than the usual {survey.usual_choices} "
        f"choices, took under {duration(limits.min_seconds)} for all pairs together, or failed "
        f"{spelt(limits.failed_checks)} or more checks. A check is a pair in which one state is "
        "nowhere worse than the other; choosing the worse state fails it. The survey’s checks "
        "enter no model."
    )


def survey_methods(survey: Survey) -> Iterator[str]:
    sample = survey.sample
    yield f"A separate DCE survey, without interviewers, had {counted(len(survey), 'respondent')}."
    yield survey_rules(survey)
    if len(sample.valid) < len(survey):
        yield f"Removed, in this order, were: {_by_reason(survey)}."
    yield from survey_gaps(survey)
    respondents, choices = counted(len(sample.valid), "respondent"), len(sample.dce)
    yield f"The survey’s sample holds {respondents}, with {counted(choices, 'DCE choice')}."


def survey_findings(figures: SurveyFigures) -> dict[str, str]:
    """The sentences above the survey's charts. Each is empty if the data cannot say."""
    found = dict.fromkeys(("times", "patterns", "validity"), "")
    if len(times := figures.total_seconds):
        found["times"] = (
            f"A complete respondent typically takes {duration(times.median())} for all pairs, and "
            f"{duration(figures.seconds_per_pair)} for one."
        )
    if len(patterned := figures.patterned):
        expected = len(patterned) * figures.pattern_chance
        by_chance = "hardly anyone" if expected < 0.5 else f"about {expected:,.0f}"
        found["patterns"] = (
            f"Of the valid respondents, {patterned.sum():,} ({percent(patterned.mean(), 1)}) chose "
            f"all A, all B or in strict alternation. Choosing at random, {by_chance} would. Nobody "
            "is removed for that."
        )
    if pd.notna(figures.milder_chosen):
        found["validity"] = (
            f"Where the two states differ in severity, the milder is chosen in "
            f"{percent(figures.milder_chosen)} of pairs."
        )
    return found


def stored_like_a_survey(assessment: Assessment) -> str:
    """For a survey that was imported as interviews. Empty if there is no sign of one."""
    fieldwork = assessment.fieldwork
    choices = fieldwork.dce[~fieldwork.dce["interview"].isin(fieldwork.interviewed)]
    if (count := choices["interview"].nunique()) < MANY_WITH_CHOICES_ALONE:
        return ""
    return Message(
        f"{count:,} interviews have no cTTO task, so they count as incomplete and their "
        f"{len(choices):,} DCE choices are not used. If they are a separate DCE survey, "
        "import their file again as one, which moves them.",
        Job("Import the survey", "import", "--survey FILE"),
    )


def about_a_respondent(key: str, survey: Survey) -> Iterator[str]:
    row = survey.respondents.loc[[key]].to_dict("records")[0]
    yield f"Made {counted(row['choices'], 'choice')}; the usual number is {survey.usual_choices}."
    least = duration(survey.limits.min_seconds)
    if row["speed"] != Outcome.UNKNOWN:
        yield f"Took {duration(row['seconds'])} for them; the least allowed is {least}."
    elif row["choices"]:
        yield "Not checked for speed, as a time is missing or too coarse."
    yield (
        f"Failed {row['failed_checks']} of {counted(row['checks'], 'check')}; failing "
        f"{survey.limits.failed_checks} excludes."
    )
    if pd.isna(reason := survey.sample.excluded[key]):
        yield "In the sample: no reason for exclusion applies."
    else:
        yield f"Out of the sample: {lowered(SURVEY_REASONS[reason])}."


def _by_reason(survey: Survey) -> str:
    words = {
        Reason.PILOT: "as pilots",
        Reason.REJECTED: "as rejected on the platform",
        Reason.INCOMPLETE: "as incomplete",
        Reason.SPEEDER: "for speed",
        Reason.FAILED_CHECKS: "for the checks",
    }
    steps = survey.sample.flow[["reason", "removed"]].to_numpy()
    return listed(f"{count:,} {words[reason]}" for reason, count in steps if count)

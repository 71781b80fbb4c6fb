"""The annex in words: its measures, the sentence that opens each section, and what is lacking."""

from qc.analysis.descriptives import TEAM
from qc.assessment import Assessment
from qc.domain.instrument import Instrument
from qc.protocol.rules import rules_on
from qc.wording.formats import counted, decimal, duration, listed, lowered, percent
from qc.wording.rules import rule_words
from qc.wording.weights import trait_name

_SCREENS = {"": "In all", "first_screen_": "First screen", "lead_time_": "Lead-time screen"}


def _by_screen(kind: str, unit: str) -> dict[str, str]:
    return {f"{kind}_{screen}{unit}": heading for screen, heading in _SCREENS.items()}


EFFORT_TABLES = {
    "Time for the interview and its parts": {
        "interview_seconds": "Whole interview",
        "ctto_total_seconds": "Real tasks together",
        "feedback_seconds": "Feedback module",
        "dce_seconds": "Per DCE task",
    },
    "Time in the wheelchair examples together": _by_screen("wheelchair", "seconds"),
    "Moves in the wheelchair examples together": _by_screen("wheelchair", "moves"),
    "Time per real task": _by_screen("ctto", "seconds"),
    "Moves per real task": _by_screen("ctto", "moves"),
}
"""Each table's title, and its measures with their headings."""
PATTERNS = {
    "inconsistent": "Inconsistent before feedback",
    "inconsistent_after": "Still so after it",
    "worst_not_lowest": "Worst state not lowest",
    "dce_pattern": "Patterned DCE choices",
}
_NEEDED = {
    "interview_seconds": "the whole interview’s time",
    "feedback_seconds": "the time in the feedback module",
    "wheelchair_seconds": "the examples’ times",
    "wheelchair_moves": "the examples’ moves",
    "ctto_seconds": "the real tasks’ times",
    "ctto_moves": "the real tasks’ moves",
    "dce_seconds": "the DCE tasks’ times",
}


def severity_band(lowest: int, highest: int, instrument: Instrument) -> str:
    if lowest == instrument.mild_severity:
        return "Mild states"
    if lowest == instrument.digits * instrument.levels:
        return instrument.worst
    return f"Severity {lowest}–{highest}" if highest > lowest else f"Severity {lowest}"


def lacking(assessment: Assessment) -> str:
    figures = assessment.descriptives
    absent = [words for measure, words in _NEEDED.items() if measure not in figures.effort]
    for unit, word in (("seconds", "times"), ("moves", "moves")):
        kinds = [kind for kind in ("wheelchair", "ctto") if f"{kind}_{unit}" in figures.effort]
        if any(f"{kind}_first_screen_{unit}" not in figures.effort for kind in kinds):
            absent.append(f"{word} for each screen")
    patterns = figures.shares(list(PATTERNS))
    needs = {"inconsistent_after": "the feedback module’s marks", "dce_pattern": "DCE choices"}
    absent += [words for name, words in needs.items() if name not in patterns]
    traits = ["age_group", "sex", *assessment.settings.traits]
    if unknown := [name for name in traits if name not in figures.groups]:
        names = (trait_name(name.removesuffix("_group")) for name in unknown)
        absent.append(f"the respondents’ {listed(names)}")
    text = ""
    if absent:
        text = f"The export lacks {listed(absent, most=20)}, so those figures are left out."
    words = rule_words(assessment.settings)
    on = rules_on(assessment.settings.protocol)
    if rules := [f"“{lowered(words[r].title)}”" for r in assessment.unchecked_rules if r in on]:
        text += f" No interview could be checked on {listed(rules)}."
    return text.strip()


def headlines(assessment: Assessment) -> dict[str, str]:
    figures, field = assessment.descriptives, assessment.field.interviews
    team = counted(field["interviewer"].nunique(), "interviewer")
    means = {name: table["mean"][TEAM] for name, table in figures.effort.items()}
    takes = {
        "interview_seconds": "an interview takes",
        "wheelchair_seconds": "the examples take",
        "ctto_seconds": "a real task takes",
        "dce_seconds": "a DCE task takes",
    }
    times = [
        f"{words} {duration(round(means[name]))}" for name, words in takes.items() if name in means
    ]
    flagged = figures.flags([]).get("flagged")
    below_0 = figures.shares(["wtd"])["wtd"]["share"]
    ages = figures.ages.to_dict("index")[TEAM]
    return {
        "scope": f"Figures for {counted(len(field), 'complete field interview')} by {team}.",
        "effort": f"On average {listed(times)}."
        if times
        else "The export has moves, but no times.",
        "flags": ""
        if flagged is None
        else f"{flagged['count'][TEAM]:,.0f} of the "
        f"{counted(flagged['n'][TEAM], 'interview')} whose outcome is known are flagged.",
        "values": f"{percent(below_0[TEAM])} of values are below 0: from {percent(below_0.min())} "
        f"to {percent(below_0.max())} by interviewer.",
        "respondents": f"Respondents are {decimal(ages['mean'])} years old on average."
        if ages["n"]
        else "The respondents’ ages are not known.",
    }

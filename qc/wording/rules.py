"""Rules and reasons for exclusion in words: for the pack, the codebook and the letters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

from qc.domain.settings import Settings
from qc.domain.verdicts import Reason
from qc.protocol.rules import RULES, Rule
from qc.wording.formats import NOTHING, counted, decimal, duration, lowered
from qc.wording.languages import Language

REASONS: dict[str, str] = {
    Reason.PILOT: "Pilot interview",
    Reason.INCOMPLETE: "Incomplete",
    Reason.REJECTED: "Rejected on the platform",
    Reason.DECISION: "Removed by a decision",
    Reason.INTERVIEWER_EXCLUDED: "Interviewer excluded",
    Reason.BLOCK_FAILED: "Block failed",
    Reason.FLAGGED: "Flagged",
    Reason.PERSON_ID: "Same person interviewed earlier",
    Reason.POSITIVE_SLOPE: "Values rise with severity",
    Reason.ALL_SAME: "Same value for every state",
    Reason.MILD_EQUALS_WORST: "Mildest and worst state valued alike",
    Reason.NOT_UNDERSTOOD: "Task not understood",
    Reason.WORST_NOT_BELOW_MILD: "Worst state not below the mildest",
}
SURVEY_REASONS: dict[str, str] = {
    Reason.PILOT: "Pilot",
    Reason.REJECTED: "Rejected on the platform",
    Reason.INCOMPLETE: "Incomplete",
    Reason.SPEEDER: "Too quick",
    Reason.FAILED_CHECKS: "Failed the checks",
}


class Measure(StrEnum):
    TIMES_SHOWN = "times_shown"
    SECONDS = "seconds"
    GAP = "gap"
    NUMBER = "number"


@dataclass(frozen=True)
class RuleWords:
    title: str
    description: str
    needs: str
    condition: str
    """Continues “An interview is flagged if”."""
    cause: str
    """Follows a number of interviews."""
    unit: str
    heading: str
    """The heading and the fields after it are for the letters, and are translated."""
    advice: str
    praise: str = ""
    measure: Measure = Measure.NUMBER

    def figure(self, measured: float) -> str:
        if math.isnan(measured):
            return NOTHING
        match self.measure:
            case Measure.TIMES_SHOWN:
                return f"screen shown in {counted(measured, 'example')}"
            case Measure.SECONDS:
                return duration(measured)
            case Measure.GAP:
                return f"{decimal(measured, 2)} above the lowest"
        return f"{measured:g}"

    def brief(self, measured: float) -> str:
        """For a table, under the rule's heading."""
        match self.measure:
            case Measure.TIMES_SHOWN:
                return "yes" if measured else "no"
            case Measure.SECONDS:
                return duration(measured)
        return decimal(measured, 2)

    def limit(self, limit: float) -> str:
        match self.measure:
            case Measure.TIMES_SHOWN:
                return f"at least {limit:g}"
            case Measure.SECONDS:
                return f"at least {duration(limit)}"
            case Measure.GAP:
                return f"under {limit:g}"
        return f"{limit:g}"


Sentences = Callable[[RuleWords, Settings, Language], RuleWords]
SENTENCES: dict[str, Sentences] = {}


def rule_words(settings: Settings, language: Language | None = None) -> dict[str, RuleWords]:
    """A rule with no sentences of its own is worded from its declaration."""
    words = {name: _from_declaration(rule, settings) for name, rule in RULES.items()}
    for name, sentences in SENTENCES.items():
        words[name] = sentences(words[name], settings, language or Language.english())
    return words


def _from_declaration(rule: Rule, settings: Settings) -> RuleWords:
    worst = settings.instrument.worst
    description = rule.description.format(worst=worst)
    return RuleWords(
        title=rule.title,
        description=description,
        needs=rule.needs.format(worst=worst),
        condition=lowered(description).removesuffix("."),
        cause=f"for “{lowered(rule.title)}”",
        unit="the rule's own figure",
        heading=rule.title,
        advice=f"{rule.title}.",
    )


def _sentences(word: Sentences) -> Sentences:
    SENTENCES[word.__name__] = word
    return word


@_sentences
def wtd_not_explained(words: RuleWords, settings: Settings, language: Language) -> RuleWords:
    _ = language.translations.gettext
    return replace(
        words,
        measure=Measure.TIMES_SHOWN,
        condition="no wheelchair example enters the lead-time screen",
        cause="without the worse-than-dead screen",
        unit="examples that entered the lead-time screen",
        heading=_("Worse-than-dead screen shown"),
        advice=_(
            "Show the worse-than-dead screen in the wheelchair examples of every interview, also "
            "when the respondent would not go there."
        ),
        praise=_("You showed the worse-than-dead screen in every interview."),
    )


@_sentences
def wheelchair_short(words: RuleWords, settings: Settings, language: Language) -> RuleWords:
    _, least = language.translations.gettext, settings.protocol.wheelchair_seconds
    advice = _(
        "Take at least %(time)s for the wheelchair examples. Explain both screens, and let the "
        "respondent try them."
    )
    return replace(
        words,
        measure=Measure.SECONDS,
        condition=f"the examples take under {duration(least)}",
        cause=f"with examples under {duration(least)}",
        unit="seconds for the examples together",
        heading=_("Wheelchair examples"),
        advice=advice % {"time": language.duration(least)},
        praise=_("You took enough time for the wheelchair examples every time."),
    )


@_sentences
def ctto_short(words: RuleWords, settings: Settings, language: Language) -> RuleWords:
    _, each = language.translations.gettext, duration(settings.protocol.ctto_seconds_per_task)
    condition, cause = f"the real tasks average under {each}", f"with tasks under {each} each"
    if settings.protocol.ctto_seconds:
        total = duration(settings.protocol.ctto_seconds)
        condition, cause = f"the real tasks take under {total}", f"with tasks under {total} in all"
    return replace(
        words,
        measure=Measure.SECONDS,
        condition=condition,
        cause=cause,
        unit="seconds for the real tasks together",
        heading=_("Tasks together"),
        advice=_(
            "Give the respondent time in each task. Have them read the state aloud, and wait for "
            "their choice."
        ),
        praise=_("You gave every respondent enough time for the tasks."),
    )


@_sentences
def worst_inconsistent(words: RuleWords, settings: Settings, language: Language) -> RuleWords:
    _, worst = language.translations.gettext, settings.instrument.worst
    return replace(
        words,
        measure=Measure.GAP,
        condition=f"{worst} is {settings.protocol.worst_margin:g} or more above the lowest value",
        cause=f"with {worst} valued inconsistently",
        unit=f"value of {worst} less the lowest value",
        heading=_("Worst state above the lowest value"),
        advice=_(
            "Have the respondent read every line of each state aloud before choosing. Never "
            "correct an answer."
        ),
    )

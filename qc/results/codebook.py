"""What each column of the result tables means."""

from itertools import product

import pandas as pd

from qc.analysis.indicators import INDICATORS, indicators_for
from qc.domain.columns import INTERVIEW_COLUMNS
from qc.domain.instrument import Instrument
from qc.domain.settings import Settings
from qc.results.tables import TRAIT_SUFFIX
from qc.valueset.forms import Additive, Multiplicative
from qc.wording.formats import lowered, spelt
from qc.wording.rules import REASONS, SURVEY_REASONS, rule_words

_REASONS = "; ".join(f"{code}: {lowered(title)}" for code, title in REASONS.items())
_SURVEY_REASONS = "; ".join(f"{code}: {lowered(title)}" for code, title in SURVEY_REASONS.items())
_OUTCOMES = "pass, flag, unknown, waived or off; blank if the interview is incomplete"
_TASKS = {"wheelchair": "for the wheelchair examples together", "ctto": "per real task"}
_SCREENS = {
    "": "",
    "first_screen_": " on the first screen",
    "lead_time_": " on the lead-time screen",
}

# A key is a column, or table.column where one table uses the name in its own sense.
_MEANINGS = {
    "interview": "Interview id.",
    "interviewer": "Interviewer id, as the roster spells it.",
    "block": "The interviewer's block, from 1; blank if in none.",
    "interviews": "Number of interviews counted.",
    "interviews.flagged": "yes, no or unknown; blank if incomplete.",
    "flagged": "Number of flagged field interviews.",
    "unknown": "Number of field interviews with no flag and a rule that could not be checked.",
    "excluded": f"Why it is not in the modelling sample; blank if it is. {_REASONS}.",
    **{column.name: column.meaning for column in INTERVIEW_COLUMNS if column.meaning},
    "pilot": "Whether it is a pilot, as exported or as relabelled.",
    "values": "Number of real cTTO values.",
    "mild_inconsistent": "Dutch mark: a mild state is over 0.5 below a state that it dominates.",
    "dce_pattern": "Dutch mark: all A, all B or alternating; blank if choices are missing.",
    "verdict": "pass, fail, undetermined, failing, open or not_judged.",
    "strike": "Whether the block counts as a strike.",
    "due": "Whether retraining is still due for the block.",
    "retrained": "Day of the retraining that followed the block.",
    "erased": "Erased interviews among those counted; they keep their place and their flag.",
    "closed_at": "The block's size when it closed, on which its verdict rests; blank while open.",
    "late": "Whether it was uploaded after a retraining that it came before. It is never a strike.",
    "status": "active, retrain or excluded.",
    "strikes": "Number of strikes.",
    "left": "Whether the interviewer is recorded as having left.",
    "pilots": "Number of complete pilots.",
    "pilots_judged": "The latest pilots, on which clearance rests.",
    "pilots_flagged": "Flagged pilots among those judged.",
    "pilots_unknown": "Pilots among those judged that could not be checked.",
    "pilot_gate": "cleared or not_cleared; blank in a study without pilots.",
    "before_clearance": "Field interviews held before clearance.",
    "valid": "Interviews in the modelling sample.",
    "name": "Name in the roster.",
    "interviewers.team": "Team in the roster.",
    "indicator": f"One of {', '.join(INDICATORS)}.",
    "variation.value": "Unadjusted share from 0 to 1, mean value, or geometric mean of effort.",
    "alert": "yes or no; blank if there are too few interviews or peers.",
    "adjusted": "The same, adjusted for states, age and sex, with each interview counting once.",
    "low": "Lower end of the 95% interval of adjusted.",
    "high": "Upper end of the 95% interval of adjusted.",
    "team": (
        "Adjusted figure of colleagues in the same region, language and mode, without those who "
        "stand out. Blank if none is left."
    ),
    "lower_limit": "An adjusted figure below this is an alert or a split; blank if none can be.",
    "upper_limit": "An adjusted figure above this is an alert or a split; blank if none can be.",
    "latest": "Where only a recent change alerts, the number of latest interviews.",
    "latest_adjusted": "Adjusted figure of those latest interviews.",
    "latest_team": "Adjusted figure of the interviews that those were compared with.",
    "small_team": "The colleagues compared with, if they are too few to make a majority.",
    "elsewhere": "For a heap that their whole region, language or mode has, the others' figure.",
    "part": (
        "For someone who works partly alone, the interviews that the adjusted figures are of: "
        "alone or shared."
    ),
    "team_split": "Whether they show a difference that cannot be put down to them alone.",
    "established": "Whether the alert holds over all the study's reviews; blank as for alert.",
    "by_rank": "Whether only the interviews that show it most give the alert, inside the limits.",
    "drift": "For an alert that grows beyond chance, the later half less the earlier half.",
    "shift": "For an alert, the mean distance that their values lie from their colleagues'.",
    "by": "mode or language.",
    "variation_by_mode.group": "The mode or language, as exported.",
    "variation_by_mode.adjusted": "The indicator, adjusted for states, age and sex.",
    "variation_by_mode.difference": (
        "From the other groups, within interviewers; for time, as the logarithm of a ratio. Blank "
        "where too few interviewers work in both."
    ),
    "variation_by_mode.low": "Lower end of the 95% interval of difference.",
    "variation_by_mode.high": "Upper end of the 95% interval of difference.",
    "confounded_with": "Their region, language or mode, if hardly any colleague shares it.",
    "checked": "Whether a decision has marked it as checked.",
    "kind": "Kind of finding or decision.",
    "other_interview": "The second interview of a pair.",
    "findings.detail": "What was found.",
    "code": "Names the finding in qc decide check-finding.",
    "flow.reason": f"The exclusion step. {_REASONS}.",
    "removed": "Interviews removed by this step, or by this profile's reasons.",
    "remaining": "Interviews left after this step.",
    "profile": "Exclusion profile.",
    "in_force": "Whether it applies now.",
    "ctto_values": "cTTO values left.",
    "dce_choices": "DCE choices left.",
    "value": "cTTO value, −1 to 1.",
    "order": "Position among the interview's tasks of this kind.",
    "seconds": "Time for the task.",
    "moves": "Moves in the task.",
    "weight": "One respondent's weight; they sum to 1 over valid interviews. Blank: unknown.",
    "feedback_marked": "Whether the respondent marked the value in the feedback module.",
    "censored": "England's censoring: left, right or blank.",
    "censored_at": "The value at which it is censored.",
    "choice": "A or B.",
    "source": "interview, or survey for the separate DCE survey. Each has its own weights.",
    "dce.interview": "Interview id; blank for the survey's choices.",
    "respondent": "Id of a survey respondent, which an interview may have too.",
    "choices": "Number of DCE pairs answered, checks included.",
    "survey_respondents.seconds": "Time for all those pairs; blank if a time is missing.",
    "survey_respondents.excluded": f"Why they are left out; blank if not. {_SURVEY_REASONS}.",
    "survey_respondents.started": "Start, as exported.",
    "survey_respondents.weight": "They sum to 1 over the valid. Blank: unknown or excluded.",
    "speed": "pass or flag on the time limit; unknown if a time is missing or too coarse.",
    "checks": "Number of answered pairs in which one state dominates the other.",
    "failed_checks": "Number of checks in which the dominated state was chosen.",
    "survey_flow.reason": f"The exclusion step. {_SURVEY_REASONS}.",
    "survey_flow.removed": "Survey respondents removed by this step.",
    "survey_flow.remaining": "Survey respondents left after this step.",
    "respondents": "Valid survey respondents in the group.",
    "survey_quota_progress.target": "The group's share of the survey's target.",
    "survey_quota_progress.needed": "Survey respondents still needed.",
    "survey_quota_progress.sample_share": "Share of the valid who are in any group of the trait.",
    "n": "Number of values.",
    "mean": "Mean value.",
    "sd": "Standard deviation.",
    "states.standard_error": "Standard error of the mean.",
    "median": "Median value.",
    "effort.interviewer": "Interviewer id; blank for the whole team.",
    "measure": (
        "Per interview: interview_seconds, feedback_seconds, ctto_total_seconds, and those that "
        "begin with wheelchair. Per task: the others. A real task counts for lead_time only if it "
        "reached that screen."
    ),
    "effort.n": "Number of complete field interviews, or of their tasks, that have the measure.",
    "effort.mean": "Mean, in seconds or moves.",
    "effort.median": "Median, in seconds or moves.",
    "trait": "One of the study's traits, or sex, age_group or region.",
    "group": "The group, as quotas.csv spells it.",
    "target": "The group's share of the study's target, in interviews.",
    "quota_progress.interviews": "Valid interviews in the group.",
    "sample_share": "Share of the valid interviews that are in any group of the trait.",
    "age_group": "Age group in the population table.",
    "population": "Size in the population table.",
    "share": "Share of the population.",
    "quota": "That share of the target, or the interviews in plan.csv where there is one.",
    "needed": "Interviews still needed.",
    "strata.weight": "The weight of each respondent in the stratum, before any raking.",
    "merged_into": "For an empty stratum, the age group that carries its population.",
    "term": "Intercept, dimension or level.",
    "coefficient": "Estimate, on the scale of disutility.",
    "standard_error": "Standard error, clustered by respondent.",
    "fit": "What was fitted.",
    "worst_shift": "Its change from the modelling sample's.",
    "ranking": "Dimensions from most to least important.",
    "mean_shift": "Mean absolute change over all states.",
    "number": "Place in the decision log.",
    "subject": "Interview, interviewer, finding, or number of the decision undone.",
    "detail": "The rule waived, the indicators checked (with spaces between), or who held it.",
    "on": "Day of the retraining, or the day before which interviews were pilots.",
    "reason": "Why it was decided, or the text of a note.",
    "who": "Who recorded it.",
    "recorded": "When it was recorded.",
    "first_review": "The first review that took it into account.",
    **{f"p{n}": f"{n}th percentile." for n in (10, 25, 75, 90)},
    **{f"state_{side}": f"Option {side.upper()}." for side in "ab"},
    **{f"severity_{side}": f"Severity of option {side.upper()}." for side in "ab"},
    **{
        f"{kind}_{screen}{unit}": f"Median {unit}{where} {tasks}."
        for kind, tasks in _TASKS.items()
        for screen, where in _SCREENS.items()
        for unit in ("seconds", "moves")
    },
    **{
        f"{k}_seconds_q{q}": f"Quartile {q} of seconds {t}."
        for k, t in _TASKS.items()
        for q in "13"
    },
    **{f"{kind}_just_above": "Interviews within 15% above the time limit." for kind in _TASKS},
}


def codebook(tables: dict[str, pd.DataFrame], settings: Settings) -> pd.DataFrame:
    meanings = _MEANINGS | _of_rules(settings) | _of_instrument(settings.instrument)
    for name, trait in product(("interviews", "survey_respondents"), settings.traits):
        suffix = TRAIT_SUFFIX if trait + TRAIT_SUFFIX in tables.get(name, ()) else ""
        meanings.setdefault(f"{name}.{trait}{suffix}", f"The respondent's {trait}, as exported.")
    rows = [
        (name, column, meanings.get(f"{name}.{column}") or meanings[column])
        for name, table in tables.items()
        for column in table.columns
    ]
    return pd.DataFrame(rows, columns=["table", "column", "meaning"])


def _of_rules(settings: Settings) -> dict[str, str]:
    meanings = {}
    for name, rule in rule_words(settings).items():
        meanings[f"interviews.{name}"] = f"{rule.description} One of {_OUTCOMES}."
        meanings[f"{name}_measured"] = f"Measured: {rule.unit}."
        meanings[f"{name}_limit"] = f"Limit: {rule.unit}."
    return meanings


def _of_instrument(instrument: Instrument) -> dict[str, str]:
    worst, digits = instrument.worst, spelt(instrument.digits)
    meanings = {
        "worst_inconsistent": f"Dutch mark: {worst} is the margin or more above the lowest value.",
        "state": f"{digits.capitalize()} levels: {instrument.listing()}; or unconscious.",
        "severity": f"Sum of the {digits} levels.",
        "model": f"{Multiplicative(instrument).name} or {Additive(instrument).name}.",
        "worst": f"Fitted value of {worst}.",
        "mild": f"Mean fitted value of the {digits} mild states.",
        "below_0": f"Share of the {instrument.state_count:,} states fitted below 0.",
    }
    for name, indicator in indicators_for(instrument).items():
        what = f"Geometric mean of {indicator.unit}" if indicator.is_effort else "Share"
        meanings[f"variation_by_block.{name}"] = f"{what} {indicator.title}."
    meanings["variation_by_block.mean_value"] = "Mean value."
    for dimension in instrument.dimensions:
        for table in ("ctto", "dce"):
            for side, option in (("", ""), ("_a", " in option A"), ("_b", " in option B")):
                meanings[f"{table}.{dimension.code}{side}"] = f"Level of {dimension.name}{option}."
    return meanings

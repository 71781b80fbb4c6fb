"""The settings in a manager's words. Their descriptions in study.toml name the codes to type, which
the app has no use for."""

import datetime as dt
from contextlib import suppress

from qc.protocol.rules import RULES
from qc.wording.formats import day, heading, listed
from qc.wording.languages import language_name
from qc.wording.rules import REASONS

SECTIONS = {
    "study": "The study",
    "protocol": "Rules, blocks and pilots",
    "sample": "The modelling sample",
    "survey": "The DCE survey",
    "variation": "Alerts",
    "checks": "Things to check",
    "mail": "Sending mail",
}
_SHARE = "As a share: 0.4 is 40%."
_SHARES = {
    "protocol.threshold",
    "protocol.pilot_threshold",
    "variation.false_alert_rate",
    "variation.min_difference",
    "variation.min_hurry",
}
_USUAL = "Leave it empty for the instrument’s own."
_WORDS = {
    "study.name": ("Name of the study", "It heads every page."),
    "study.instrument": ("Instrument", "The questionnaire whose health states are valued."),
    "study.dimensions": (
        "The study’s own dimensions",
        f"In the order of a state’s digits. {_USUAL}",
    ),
    "study.levels": ("The study’s own number of levels", _USUAL),
    "study.practice_states": ("The study’s own practice states", _USUAL),
    "study.traits": ("Traits", "More columns about the respondent to keep, such as education."),
    "study.target": ("Valid interviews wanted", ""),
    "study.review_days": ("Days between reviews", ""),
    "study.fieldwork_start": (
        "Start of fieldwork",
        "Earlier field interviews are listed to check.",
    ),
    "study.language": ("Language of the letters", "For those who have none in the roster."),
    "study.paper": ("Paper size", ""),
    "study.logo": ("Logo", "The name of a PNG, JPEG or SVG file in the study’s folder."),
    "study.simulated": ("Mark every page as simulated data", ""),
    "study.database": ("The team’s shared database", ""),
    "protocol.min_tasks": ("Real cTTO values that make an interview complete", ""),
    "protocol.rules": ("Rules that are on", ""),
    "protocol.wheelchair_seconds": (
        "Least time for the wheelchair examples",
        "In seconds, for the examples together.",
    ),
    "protocol.ctto_seconds_per_task": ("Least time for a real task", "In seconds, on average."),
    "protocol.ctto_seconds": (
        "Least time for the real tasks together",
        "In seconds. If given, it takes the place of the time for one task.",
    ),
    "protocol.worst_margin": (
        "Gap at which the worst state is flagged",
        "How far above the interview’s lowest value it must be.",
    ),
    "protocol.drop_flagged": ("Remove every flagged interview from the sample", ""),
    "protocol.block_size": ("Interviews in a block", ""),
    "protocol.threshold": ("Flagged share that fails a block", _SHARE),
    "protocol.comparison": ("A block fails with", ""),
    "protocol.judge": ("Blocks that are judged", ""),
    "protocol.strikes": ("Strikes at which an interviewer is excluded", ""),
    "protocol.min_pilots": ("Pilots needed before fieldwork", ""),
    "protocol.pilot_window": ("How many of the latest pilots are judged", ""),
    "protocol.pilot_threshold": ("Largest share of those pilots that may be flagged", _SHARE),
    "protocol.min_interviewers": ("Smallest team", "A smaller one gets a note in the pack."),
    "protocol.max_interviewers": ("Largest team", "A larger one gets a note in the pack."),
    "protocol.max_interviews": (
        "Most interviews for one interviewer",
        "Someone with more gets a note in the pack.",
    ),
    "sample.profile": ("Exclusion profile", "Whose reasons for leaving respondents out are used."),
    "sample.reasons": ("The study’s own reasons", "If any is ticked, they replace the profile’s."),
    "sample.dce": ("DCE choices of respondents who are left out", "If not set, as in the profile."),
    "sample.feedback_marked": (
        "Values marked in the feedback module",
        "If not set, as in the profile.",
    ),
    "sample.rake": ("Rake the weights to the quotas", ""),
    "survey.target": ("Valid survey respondents wanted", ""),
    "survey.min_seconds": (
        "Least time for the survey",
        "In seconds, for all the pairs together. With 0, nobody is too quick.",
    ),
    "survey.failed_checks": ("Failed checks at which a respondent is excluded", ""),
    "variation.min_interviews": ("Interviews before an interviewer is compared", ""),
    "variation.min_interviewers": ("Interviewers before anyone is compared", ""),
    "variation.false_alert_rate": (
        "Chance of any false alert in a review",
        "As a share: 0.05 is 5%.",
    ),
    "variation.min_difference": (
        "Smallest difference from the team that matters",
        "As a share: 0.05 is 5 percentage points.",
    ),
    "variation.min_hurry": (
        "Smallest shortfall in time or moves that matters",
        "As a share of the team’s: 0.25 is a quarter less.",
    ),
    "variation.low_mild": ("Highest value of a mild state that counts as low", ""),
    "variation.few_values": ("Distinct values under which an interview has few", ""),
    "checks.long_task_seconds": (
        "Longest believable task",
        "In seconds. A longer one suggests a timer left running.",
    ),
    "checks.quick_dce_seconds": (
        "Quickest believable DCE choice",
        "In seconds. A quicker median is speeding.",
    ),
    "mail.sender": ("Address that the letters come from", ""),
    "mail.host": ("Mail server", "Only to send from the app itself. Your IT desk knows it."),
    "mail.port": ("Port of the mail server", "Usually 587 or 465."),
    "mail.user": ("Login at the mail server", "Its password is asked for each time, and not kept."),
}
_CHOICES = {
    "at_least": "that share or more",
    "more_than": "more than that share",
    "every_block": "every block",
    "first_block": "the first, and the one after a retraining",
    "belgium": "Belgium",
    "netherlands": "the Netherlands",
    "england": "England",
    "eqvt": "EQ-VT: nobody is left out",
}
_WITH_CODES = ("protocol.comparison", "protocol.judge", "sample.profile", "sample.reasons")


def is_a_setting(key: str) -> bool:
    return key in _WORDS


def is_a_share(key: str) -> bool:
    return key in _SHARES


def setting_label(key: str) -> str:
    return _WORDS[key][0] if key in _WORDS else heading(key.rpartition(".")[2])


def setting_hint(key: str) -> str:
    return _WORDS[key][1] if key in _WORDS else ""


def value_label(key: str, value: object) -> str:
    if isinstance(value, list):
        return listed(value_label(key, each) for each in value) or "none"
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and "seconds" in key:
        return f"{value:g} {'second' if value == 1 else 'seconds'}"
    if isinstance(value, float):
        return f"{value:g}"
    text = str(value)
    if key == "protocol.rules" and text in RULES:
        return RULES[text].title
    if key == "study.language":
        return language_name(text)
    if key == "study.fieldwork_start":
        with suppress(ValueError):
            return day(dt.date.fromisoformat(text))
    return (_CHOICES | REASONS).get(text, text) if key in _WITH_CODES else text

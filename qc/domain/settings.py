"""study.toml, validated. Each key's description is also its comment in a new study's file."""

import datetime as dt
import math
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, Self

import tomlkit
from pydantic import Field, field_validator, model_validator

from qc.domain.instrument import EQ_5D_5L, INSTRUMENTS, Instrument, numbered
from qc.domain.models import RESERVED_NAMES, Model
from qc.domain.toml_files import BadKeysError, Section
from qc.errors import nearest

ProfileName = Literal["belgium", "netherlands", "england", "eqvt"]
PatternName = Literal[
    "positive_slope", "all_same", "mild_equals_worst", "not_understood", "worst_not_below_mild"
]
_MOST_STATES = 10_000_000
"""A fit computes the value of every state, and they must all fit in memory."""


def _key(default: Any, description: str, example: Any = None, **limits: Any) -> Any:
    return Field(default, description=description, examples=[example], **limits)


class General(Section):
    name: str = _key(EQ_5D_5L.name, "The study's name, which heads every page.", max_length=200)
    instrument: str = _key(EQ_5D_5L.name, f"What is valued: {', '.join(INSTRUMENTS)}.")
    dimensions: list[str] | int | None = _key(
        None,
        "The study's own dimensions in the order of a state's digits, or their number.",
        ["mobility", "self-care", "usual activities", "pain", "anxiety", "sleep"],
    )
    levels: int | None = _key(None, "The study's own number of levels.", 5, ge=2, le=9)
    practice_states: list[str] | None = _key(
        None, "The study's own practice states.", ["211211", "355542", "154113"]
    )
    traits: list[str] | None = _key(
        None, "More columns about the respondent to keep, for quotas.", ["education", "urban"]
    )
    target: int = _key(EQ_5D_5L.target, "Valid interviews wanted.", ge=1, le=10_000_000)
    review_days: int = _key(14, "Days between reviews.", ge=1, le=366)
    fieldwork_start: dt.date | None = _key(
        None, "Field interviews dated earlier are listed to check.", dt.date(2026, 1, 5)
    )
    language: str = _key("en", "Language of letters where the roster names none: en, nl or fr.")
    paper: Literal["A4", "Letter"] = _key("A4", "Paper size: A4 or Letter.")
    logo: str | None = _key(None, "A PNG, JPEG or SVG file in the study folder.", "logo.png")
    simulated: bool = _key(False, "Mark every page as simulated data.")
    database: str | None = _key(
        None,
        "A shared PostgreSQL database in place of study.db.",
        "postgresql://user@localhost/study",
        exclude=True,  # It may hold a password, which no review may record.
        repr=False,
    )

    @field_validator("instrument")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in INSTRUMENTS:
            raise ValueError(f"use one of {', '.join(INSTRUMENTS)}")
        return name

    @model_validator(mode="after")
    def _describes_states(self) -> Self:
        valued = self.valued
        if valued.digits < 2 or valued.state_count > _MOST_STATES:
            raise ValueError(
                f"a study needs two dimensions or more, and at most {_MOST_STATES:,} states"
            )
        for state in valued.practice_states:
            if not valued.has(state):
                form = f"{valued.digits} digits from 1 to {valued.levels}"
                raise ValueError(f"the practice state {state} is not {form}")
        return self

    @property
    def valued(self) -> Instrument:
        """The named instrument, with any dimensions, levels or practice states that the study
        sets."""
        named = own = INSTRUMENTS[self.instrument]
        if self.dimensions not in (None, named.digits):
            own = replace(own, dimensions=numbered(self.dimensions or ()))
        own = replace(own, levels=self.levels or named.levels)
        if own.worst != named.worst:
            own = replace(own, name="the study’s own instrument", practice_states=())
        if self.practice_states is not None:
            own = replace(own, practice_states=tuple(self.practice_states))
        return own


class Protocol(Section):
    min_tasks: int = _key(10, "Real cTTO values that make an interview complete.", ge=1)
    rules: list[str] | None = _key(None, "The rules that are on.", min_length=1)
    wheelchair_seconds: float = _key(180, "Least time for the wheelchair examples together.", gt=0)
    ctto_seconds_per_task: float = _key(30, "Least average time for a real task.", gt=0)
    ctto_seconds: float | None = _key(
        None, "Least time for the real tasks together, in place of the time per task.", 300, gt=0
    )
    worst_margin: float = _key(
        0.5,
        "The worst state this far above the lowest value is flagged.",
        gt=0,
        le=2,
        multiple_of=0.05,
    )
    drop_flagged: bool = _key(False, "Remove each flagged interview from the sample.")
    block_size: int = _key(10, "Interviews in a block.", ge=1)
    threshold: float = _key(0.4, "Share of flagged interviews that fails a block.", gt=0, le=1)
    comparison: Literal["at_least", "more_than"] = _key(
        "at_least", "A block fails with at_least, or more_than, that share."
    )
    judge: Literal["every_block", "first_block"] = _key(
        "every_block", "Judge every_block, or the first_block and the one after a retraining."
    )
    strikes: int = _key(2, "Strikes at which an interviewer is excluded.", ge=1)
    min_pilots: int = _key(5, "Pilots needed before fieldwork.", ge=1)
    pilot_window: int = _key(10, "How many of the latest pilots are judged.", ge=1)
    pilot_threshold: float = _key(0.3, "Largest share of those that may be flagged.", ge=0, le=1)
    min_interviewers: int = _key(EQ_5D_5L.team[0], "A smaller team gets a note.", ge=1)
    max_interviewers: int = _key(EQ_5D_5L.team[1], "A larger team gets a note.", ge=1)
    max_interviews: int = _key(130, "An interviewer with more interviews gets a note.", ge=1)

    @property
    def flags_to_fail(self) -> int:
        """The limit: the number of flags that fails a full block."""
        return self.flags_to_fail_of(self.block_size)

    def flags_to_fail_of(self, size: int) -> int:
        # In floating point 0.28 * 25 is a shade over 7, which would round up to 8.
        flags = Fraction(str(self.threshold)) * size
        return math.ceil(flags) if self.comparison == "at_least" else math.floor(flags) + 1


class Sampling(Section):
    profile: ProfileName = _key("belgium", "Exclusions: belgium, netherlands, england or eqvt.")
    reasons: list[PatternName] | None = _key(
        None, "The study's own reasons, in place of the profile's.", ["all_same", "positive_slope"]
    )
    dce: Literal["keep", "remove"] | None = _key(
        None, "The DCE choices of respondents whom those reasons remove: keep or remove.", "keep"
    )
    feedback_marked: Literal["keep", "remove"] | None = _key(
        None, "Values marked in the feedback module: keep or remove.", "remove"
    )
    rake: bool = _key(False, "Rake the weights to the quotas in quotas.csv.")


class SurveyLimits(Section):
    target: int = _key(
        1000, "Valid respondents wanted in a separate DCE survey.", ge=1, le=10_000_000
    )
    min_seconds: float = _key(
        150, "Least time for all its pairs together; 0 excludes nobody.", ge=0
    )
    failed_checks: int = _key(2, "Failed checks at which a respondent is excluded.", ge=1)


class Variation(Section):
    min_interviews: int = _key(10, "Interviews before an interviewer is compared.", ge=5)
    min_interviewers: int = _key(3, "Such interviewers before anyone is compared.", ge=3)
    false_alert_rate: float = _key(0.05, "Chance of any false alert in a review.", ge=0.01, le=0.2)
    min_difference: float = _key(0.05, "Smallest difference from the team that matters.", ge=0)
    min_hurry: float = _key(
        0.25,
        "Smallest shortfall in time or moves that matters, as a share of the team's.",
        ge=0,
        lt=1,
    )
    low_mild: float = _key(
        0.5, "A mild state valued this or less counts as low.", ge=-1, le=1, multiple_of=0.05
    )
    few_values: int = _key(5, "An interview with fewer distinct values counts as few.", ge=2)


class Checks(Section):
    long_task_seconds: float = _key(1800, "A longer task suggests a timer left running.", gt=0)
    quick_dce_seconds: float = _key(5, "A median DCE choice quicker than this is speeding.", gt=0)


class Mail(Section):
    sender: str | None = _key(None, "The address that letters come from.", "office@example.org")
    host: str | None = _key(None, "The mail server for qc send --smtp.", "smtp.example.org")
    port: int = _key(587, "Its port, usually 587 or 465.", ge=1, le=65535)
    user: str | None = _key(
        None, "The login there; its password goes in the variable QC_SMTP_PASSWORD.", "office"
    )


class Settings(Section):
    study: General = General()
    protocol: Protocol = Protocol()
    sample: Sampling = Sampling()
    survey: SurveyLimits = SurveyLimits()
    variation: Variation = Variation()
    checks: Checks = Checks()
    mail: Mail = Field(default=Mail(), exclude=True)  # No review depends on it, or records it.
    # Models have no bearing on a review, so a review neither records nor compares them.
    models: dict[str, Model] = Field(default={}, exclude=True)

    @field_validator("models")
    @classmethod
    def _leave_the_presets(cls, models: dict[str, Model]) -> dict[str, Model]:
        if taken := [name for name in models if name.casefold() in RESERVED_NAMES]:
            raise ValueError(f"{taken[0]} is a published model. Give your own another name")
        return models

    @model_validator(mode="before")
    @classmethod
    def _with_the_instruments_defaults(cls, given: Any) -> Any:
        study, protocol = given.get("study"), given.get("protocol", {})
        if not (isinstance(study, dict) and isinstance(protocol, dict)):
            return given
        named = INSTRUMENTS.get(str(study.get("instrument")), EQ_5D_5L)
        return given | {
            "study": {"name": named.name, "target": named.target} | study,
            "protocol": {"min_interviewers": named.team[0], "max_interviewers": named.team[1]}
            | protocol,
        }

    @property
    def instrument(self) -> Instrument:
        return self.study.valued

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.study.traits or ())

    @property
    def sections(self) -> dict[str, Section]:
        """The sections of study.toml that every study has."""
        return {name: section for name, section in self if isinstance(section, Section)}

    def with_rules(self, declared: Sequence[str]) -> "Settings":
        """A copy that lists the rules by name, as a review records them. If the study names none,
        all are on."""
        for name in self.protocol.rules or ():
            if name not in declared:
                problem = f"“{name}” is not a rule.{nearest(name, declared)}"
                rules = f"The rules are {', '.join(declared)}."
                raise BadKeysError("study.toml", {"protocol.rules": f"{problem} {rules}"})
        protocol = self.protocol.model_copy(update={"rules": self.protocol.rules or list(declared)})
        return self.model_copy(update={"protocol": protocol})

    def flat(self) -> dict[str, Any]:
        """Every setting under its dotted name, as a review records it."""
        sections = self.model_dump(mode="json", warnings=False).items()
        return {f"{name}.{key}": value for name, keys in sections for key, value in keys.items()}

    def editable(self) -> dict[str, Any]:
        """The settings that a form can change: those of `flat`, and the ones for mail."""
        return self.flat() | {f"mail.{key}": value for key, value in self.mail}


def commented(defaults: Settings, chosen: Collection[str] = ()) -> str:
    """The study.toml of a new study, in which only the `chosen` keys of [study] are switched on."""
    document = tomlkit.document()
    advice = "Every key is optional. To change one, remove the # before it and edit the value."
    document.add(tomlkit.comment(advice))
    for name, section in defaults.sections.items():
        table = tomlkit.table()
        for key, field in type(section).model_fields.items():
            shown, description = getattr(section, key), field.description or ""
            if shown is None and field.examples:
                shown, description = field.examples[0], f"{description} Not set by default."
            table.add(tomlkit.nl())
            for line in textwrap.wrap(description, 90):
                table.add(tomlkit.ws(f"## {line}\n"))
            if name == "study" and key in chosen:
                table.add(key, shown)
            else:
                table.add(tomlkit.comment(tomlkit.dumps({key: shown}).strip()))
        document.add(name, table)
    return tomlkit.dumps(document)

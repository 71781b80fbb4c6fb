"""The result tables. Outside scripts rely on their names and columns: add, and never rename."""

from collections.abc import Callable, Sequence

import pandas as pd

from qc.analysis.descriptives import TEAM
from qc.assessment import Assessment
from qc.domain.columns import INTERVIEW_COLUMNS
from qc.domain.decisions import Decision, in_force
from qc.domain.fieldwork import conform
from qc.domain.states import FULL_HEALTH, Array, severity_of
from qc.domain.survey_ids import own_id
from qc.protocol import marks
from qc.protocol.rules import RULES
from qc.sampling.representation import Representation
from qc.wording.analysis import word_findings

_PERCENTILES = {"p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9}
_DECIMALS = 9
"""Rounding off the last digits keeps the bytes the same from one machine to the next."""
_LOG = {
    "number": "int64",
    "kind": "str",
    "subject": "str",
    "detail": "str",
    "on": "str",
    "reason": "str",
    "who": "str",
    "recorded": "datetime64[s]",
    "first_review": "Int64",
    "in_force": "bool",
}
_EFFORT = {
    "interviewer": "str",
    "measure": "str",
    "n": "int64",
    **dict.fromkeys(("mean", "sd", "median"), "float64"),
}
TRAIT_SUFFIX = "_trait"
"""Follows the name of a trait that is also the name of another column."""

TABLES: dict[str, Callable[[Assessment], pd.DataFrame | None]] = {}


def table(build: Callable[[Assessment], pd.DataFrame | None]) -> object:
    TABLES[build.__name__] = build
    return build


def result_tables(
    assessment: Assessment, log: Sequence[Decision], without: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    built = {name: build(assessment) for name, build in TABLES.items() if name not in without}
    built["decisions"] = decision_log(log)
    return {name: plain(frame) for name, frame in built.items() if frame is not None}


def decision_log(log: Sequence[Decision]) -> pd.DataFrame:
    standing = {entry.number for entry in in_force(log)}
    rows = [
        vars(entry)
        | {column: value and str(value) for column, value in entry.option_columns.items()}
        | {"kind": entry.kind.name, "in_force": entry.number in standing}
        for entry in log
    ]
    return conform(pd.DataFrame(rows), _LOG)


def plain(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index(drop=True)
    for name in frame.select_dtypes(["bool", "boolean"]):
        frame[name] = frame[name].map({True: "yes", False: "no"}).astype("str")
    for name in frame.select_dtypes("float").columns.difference(["weight"]):
        frame[name] = frame[name].round(_DECIMALS) + 0.0  # Adding 0 turns −0 into 0.
    return frame


@table
def interviews(assessment: Assessment) -> pd.DataFrame:
    """One row per interview."""
    figures = [f"{name}_{part}" for name in RULES for part in ("measured", "limit")]
    started, *details = (column.name for column in INTERVIEW_COLUMNS if column.meaning)
    about = [started, "pilot", *details]
    columns = ["interviewer", "block", *RULES, "flagged", "excluded", *figures, *about]
    rows = assessment.interviews[columns].join(assessment.marks.drop(columns="worst_inconsistent"))
    rows = rows.assign(values=assessment.fieldwork.answers["values"].astype(int))
    return _with_traits(rows, assessment.fieldwork.traits(assessment.settings.traits)).reset_index()


@table
def blocks(assessment: Assessment) -> pd.DataFrame:
    """One row per block of an interviewer's interviews."""
    return assessment.compliance.blocks


@table
def interviewers(assessment: Assessment) -> pd.DataFrame:
    """One row per interviewer."""
    team = assessment.compliance.interviewers
    members = [assessment.roster.member(who) for who in team.index]
    valid = assessment.interviews.loc[assessment.sample.valid, "interviewer"].value_counts()
    return team.assign(
        valid=valid.reindex(team.index, fill_value=0),
        name=pd.Series([m.name or None for m in members], team.index, "str"),
        team=pd.Series([m.team or None for m in members], team.index, "str"),
    ).reset_index()


@table
def variation(assessment: Assessment) -> pd.DataFrame:
    """One row per interviewer and indicator."""
    return assessment.variation


@table
def variation_by_block(assessment: Assessment) -> pd.DataFrame:
    """Each block's median times and unadjusted indicators."""
    return assessment.by_block.drop(
        columns=["unknown", "strike", "due", "retrained", "erased", "closed_at", "late"]
    )


@table
def variation_by_mode(assessment: Assessment) -> pd.DataFrame | None:
    """The team's indicators by mode and by language, where the study has more than one."""
    return assessment.by_mode if len(assessment.by_mode) else None


@table
def timing(assessment: Assessment) -> pd.DataFrame:
    """Each interviewer's median time and moves."""
    return assessment.times.rename_axis("interviewer").reset_index()


@table
def effort(assessment: Assessment) -> pd.DataFrame:
    """The annex's times and moves, for each interviewer and for the team."""
    parts = [
        own.assign(interviewer=own.index.where(own.index != TEAM), measure=measure)
        for measure, own in assessment.descriptives.effort.items()
    ]
    return conform(pd.concat(parts or [pd.DataFrame()], ignore_index=True), _EFFORT)


@table
def findings(assessment: Assessment) -> pd.DataFrame:
    """One row per thing to check."""
    return word_findings(assessment.findings, assessment.settings)


@table
def flow(assessment: Assessment) -> pd.DataFrame:
    """One row per exclusion step, in order."""
    return assessment.sample.flow


@table
def profiles(assessment: Assessment) -> pd.DataFrame:
    """What each exclusion profile would leave."""
    return assessment.profiles


@table
def ctto(assessment: Assessment) -> pd.DataFrame:
    """One row per cTTO value in the modelling sample."""
    tasks = assessment.sample.ctto
    rows = _values(assessment, tasks).assign(
        severity=tasks["severity"], **_levels(assessment, tasks["state"])
    )
    rows = rows.join(marks.censoring(assessment.fieldwork))
    return rows.join(assessment.marks, on="interview")


@table
def unconscious(assessment: Assessment) -> pd.DataFrame | None:
    """The sample's values for being unconscious, where the study asks for them."""
    tasks = assessment.sample.unconscious
    return _values(assessment, tasks) if len(tasks) else None


@table
def dce(assessment: Assessment) -> pd.DataFrame:
    """One row per DCE choice in the modelling sample: the interviews', and then the survey's."""
    rows = _choices(assessment, assessment.representation).join(assessment.marks, on="interview")
    # The survey lacks the marks on cTTO values, and a plain bool cannot be missing.
    rows = rows.astype(dict.fromkeys(assessment.marks.columns, "boolean"))
    rows = rows.assign(source="interview", respondent=pd.Series(dtype="str"))
    if not assessment.survey:
        return rows
    own = _choices(assessment, assessment.survey_representation)
    own = own.join(assessment.survey.respondents["dce_pattern"], on="interview")
    own = own.assign(source="survey", respondent=own["interview"].map(own_id))
    both = pd.concat([rows, own.drop(columns=["interview", "interviewer"])], ignore_index=True)
    return both.astype(rows.dtypes.to_dict())


@table
def survey_respondents(assessment: Assessment) -> pd.DataFrame | None:
    """One row per respondent of the separate DCE survey, where the study has one."""
    if not (survey := assessment.survey):
        return None
    rows = survey.respondents.assign(excluded=survey.sample.excluded)
    first = ["choices", "seconds", "failed_checks", "excluded"]
    rows = rows[[*first, *rows.columns.drop(first)]].assign(
        weight=assessment.survey_representation.weighting.weights.astype(float).round(15)
    )
    rows = rows.join(survey.fieldwork.interviews[["started", "age", "sex", "region"]])
    traits = survey.fieldwork.traits(assessment.settings.traits)
    rows = _with_traits(rows.rename_axis("respondent"), traits.rename_axis("respondent"))
    return rows.rename(index=own_id).reset_index()


@table
def survey_flow(assessment: Assessment) -> pd.DataFrame | None:
    """One row per exclusion step of the survey, in order."""
    return assessment.survey.sample.flow if assessment.survey else None


@table
def survey_quota_progress(assessment: Assessment) -> pd.DataFrame | None:
    """The survey's progress on each quota on a trait."""
    progress = assessment.survey_representation.quota_progress if assessment.survey else None
    return None if progress is None else progress.rename(columns={"interviews": "respondents"})


@table
def states(assessment: Assessment) -> pd.DataFrame:
    """The sample's unweighted values, per state."""
    tasks = pd.concat([assessment.sample.ctto, assessment.sample.unconscious])
    values = (tasks["value"] / FULL_HEALTH).groupby(tasks["state"])
    rows = values.agg(n="size", mean="mean", standard_error="sem", sd="std")
    spread = {name: values.quantile(share) for name, share in _PERCENTILES.items()}
    return pd.DataFrame(rows).assign(**spread).reset_index()


@table
def strata(assessment: Assessment) -> pd.DataFrame | None:
    """Quotas and weights per stratum, where the study has a population table."""
    return assessment.quotas.strata if assessment.quotas else None


@table
def quota_progress(assessment: Assessment) -> pd.DataFrame | None:
    """One row per quota on a trait, where the study has any."""
    return assessment.quota_progress


@table
def unweighted(assessment: Assessment) -> pd.DataFrame | None:
    """The valid interviews that fit no stratum."""
    if assessment.quotas is None:
        return None
    rows = assessment.interviews.loc[assessment.quotas.unfit]
    return rows[["interviewer", "region", "sex", "age"]].reset_index()


@table
def monitoring_fit(assessment: Assessment) -> pd.DataFrame | None:
    """Coefficients of the provisional fits to disutility. They are not a value set."""
    return assessment.impact.coefficients if assessment.impact else None


@table
def refits(assessment: Assessment) -> pd.DataFrame | None:
    """The provisional MULT8 fit under other exclusions, and without each interviewer."""
    if assessment.impact is None:
        return None
    left_out = assessment.impact.left_out
    return pd.concat([assessment.impact.refits, left_out.assign(fit="Without " + left_out["fit"])])


def _with_traits(rows: pd.DataFrame, traits: pd.DataFrame) -> pd.DataFrame:
    taken = traits.columns.intersection([str(rows.index.name), *rows.columns])
    return rows.join(traits.rename(columns={name: name + TRAIT_SUFFIX for name in taken}))


def _choices(assessment: Assessment, own: Representation) -> pd.DataFrame:
    tasks = own.sample.dce.rename(columns={"state": "state_a"})
    rows = _tasks(own, tasks, ["state_a", "state_b", "choice"])
    for side in "ab":
        states = tasks[f"state_{side}"]
        rows = rows.assign(
            **{f"severity_{side}": severity_of(states)}, **_levels(assessment, states, side)
        )
    return rows


def _tasks(own: Representation, tasks: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    rows = tasks[["interview", *columns]].assign(
        order=tasks["order"].fillna(tasks["slot"]).astype(int),
        seconds=tasks["seconds"],
        weight=tasks["interview"].map(own.weighting.weights).astype(float).round(15),
    )
    rows.insert(1, "interviewer", own.sample.fieldwork.interviewer_of(tasks).astype("str"))
    return rows


def _values(assessment: Assessment, tasks: pd.DataFrame) -> pd.DataFrame:
    rows = _tasks(assessment.representation, tasks, ["state", "value"])
    return rows.assign(
        value=rows["value"] / FULL_HEALTH,
        moves=tasks["moves"].astype("Int64"),
        feedback_marked=tasks["feedback_marked"],
    )


def _levels(assessment: Assessment, of: pd.Series, side: str = "") -> dict[str, Array]:
    instrument = assessment.fieldwork.instrument
    names = [f"{code}_{side}" if side else code for code in instrument.codes]
    return dict(zip(names, instrument.levels_of(of).T, strict=True))

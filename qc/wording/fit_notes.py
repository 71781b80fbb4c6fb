"""What the reader of a value set must know: the doubts about the fit, and the notes on it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from qc.analysis.findings import Finding
from qc.assessment import Assessment
from qc.domain.messages import Message
from qc.domain.models import PRESETS
from qc.domain.remedies import Setting
from qc.protocol.sample import PROFILES
from qc.protocol.survey import is_dominated
from qc.sampling.representation import Representation
from qc.valueset.presets import Dropped
from qc.valueset.sensitivity import uncensored_variant
from qc.valueset.tariff import Tariff
from qc.valueset.valuation import FAR, Valuation
from qc.wording.analysis import import_warning
from qc.wording.formats import counted, decimal, listed, lowered, named, spelt
from qc.wording.models import EXTRA_TERMS
from qc.wording.survey import stored_like_a_survey, survey_gaps, survey_headline
from qc.wording.weights import doubts_about_the_tables, extreme_weights

_FEW_INTERVIEWS = 50
_DROPPED = {
    Dropped.DCE: "The sample has no DCE choices, so the model is fitted to the cTTO values alone.",
    Dropped.ADDITIVE_FORM: "All respondents valued one set, whose states cannot identify the "
    "additive form, so the multiplicative form takes its place.",
    Dropped.UNEQUAL_VARIANCES: "All respondents valued one set, whose states do not settle "
    "unequal variances, so the model has one variance.",
    Dropped.INTERCEPT: "All respondents valued one set, whose states cannot identify an intercept, "
    "so the model has none.",
}


def doubts(valuation: Valuation, assessment: Assessment) -> Iterator[str]:
    """Reasons not to trust the fit as it stands."""
    found, findings = valuation.fit, assessment.findings
    unchecked = findings[(findings["kind"] == Finding.IMPORT_WARNING) & ~findings["checked"]]
    for finding in unchecked.to_dict("records"):
        yield f"Not yet checked: {lowered(import_warning(finding))}."
    if found.model.weighted:
        for own in samples_used(valuation, assessment):
            for warning in extreme_weights(own):
                yield f"{warning} The standard errors may be far too small."
    worst = found.answers.instrument.worst
    if len(far := valuation.far_states):
        is_told = far["state"].isin([far["state"].iloc[0], worst])
        is_censored = uncensored_variant(found) is not None
        sentences = [
            _far_from_the_mean(row, is_censored=is_censored)
            for row in far[is_told].to_dict("records")
        ]
        if len(others := far.loc[~is_told, "state"]):
            sentences.append(f"Also missed by {FAR} or more: {listed(others, most=3)}.")
        yield " ".join(sentences)
    if not found.answers.state_weights[found.answers.states == worst].any():
        yield (
            f"Nobody in the sample valued the worst state, {worst}. Its value, and the lower end "
            "of the scale, lie beyond what was asked."
        )
    interviews = found.answers.interviews_used_by(found.model)
    if assessment.survey and found.model.uses_choices and interviews < _FEW_INTERVIEWS:
        yield (
            f"The scale of all values rests on only {counted(interviews, 'interview')}, however "
            "large the survey, and its interval may be too narrow."
        )
    yield from _unused(valuation, assessment)
    yield from _out_of_order(found.tariff)


def notes(valuation: Valuation, assessment: Assessment) -> Iterator[str]:
    found, sample = valuation.fit, assessment.sample
    if valuation.name in PRESETS and not valuation.is_preset:
        yield (
            f"The study declares its own model “{valuation.name}”, which was fitted in the place "
            "of the published one of that name."
        )
    yield from _unfinished(valuation, assessment)
    if unchecked := len(assessment.unchecked_rules):
        yield f"For lack of data, {spelt(unchecked)} of QC’s rules could not be checked."
    yield from (_DROPPED[part] for part in valuation.dropped)
    if found.model.order == "enforced" and round(found.tariff.mild.max(), 6) == 1:
        yield "The enforced order stops a mild state at 1, the value of full health."
    if sample.profile != PROFILES.get(valuation.name, sample.profile) and valuation.is_preset:
        yield (
            Message(
                f"The sample follows the study’s exclusion profile ({sample.profile.title}), "
                "which is not that of this model’s paper. For that one, change the exclusion "
                "profile in the settings.",
                Setting("sample.profile", valuation.name),
            )
        )
    if assessment.survey and found.model.uses_choices:
        yield from survey_gaps(assessment.survey)
        if count := int(is_dominated(sample.dce, sample.fieldwork.instrument).sum()):
            yield (
                f"In {count:,} of the interviews’ choices one state dominates the other. They are "
                "fitted, since only the survey’s are taken as checks."
            )
    if found.model.weighted:
        used = samples_used(valuation, assessment)
        yield from dict.fromkeys(note for own in used for note in _on_weights(own))
    if valuation.bootstrap_failed:
        yield (
            "Too many replicates of the bootstrap did not converge, so the standard errors are the "
            "sandwich estimator’s."
        )


def samples_used(valuation: Valuation, assessment: Assessment) -> list[Representation]:
    uses_choices = valuation.fit.model.uses_choices
    return [own for own in assessment.representations if uses_choices or not own.is_survey]


def _far_from_the_mean(row: dict[Any, Any], *, is_censored: bool) -> str:
    predicted, mean, uncensored = (round(row[c], 2) for c in ("predicted", "mean", "uncensored"))
    text = (
        f"The model values {row['state']} at {decimal(predicted, 2)}, far from its observed mean "
        f"of {decimal(mean, 2)}."
    )
    if not is_censored:
        return f"{text} The model is not censored, so censoring explains none of that."
    if pd.isna(uncensored):
        return f"{text} It cannot be fitted without censoring, to show how much that explains."
    gap = abs(predicted - mean)
    explained = gap * min(max((predicted - uncensored) / (predicted - mean), 0), 1)
    part = "all" if round(explained, 2) >= round(gap, 2) else decimal(explained, 2)
    return (
        f"{text} Without censoring it would give {decimal(uncensored, 2)}, so censoring explains "
        f"{part} of that gap of {decimal(gap, 2)}."
    )


def _unused(valuation: Valuation, assessment: Assessment) -> Iterator[str]:
    """The answers that pass QC and still have no part in the value set."""
    found, sample, survey = valuation.fit, assessment.sample, assessment.survey
    if like_a_survey := stored_like_a_survey(assessment):
        yield like_a_survey
    if marked := sample.marked_values_removed:
        yield (
            f"The exclusion profile leaves out {counted(marked, 'value')} that respondents marked "
            "in the feedback module. One of the refits keeps them."
        )
    choices = len(sample.dce) + len(survey.sample.dce)
    if choices and not found.model.uses_choices:
        yield f"The model does not use the sample’s {counted(choices, 'DCE choice')}."
    if survey and survey.sample.dce.empty:
        yield f"No choice of the survey can be used. {survey_headline(survey)}"
    thin = found.answers.states[~found.answers.well_valued & (found.answers.state_weights > 0)]
    if found.model.anchor == "mapping" and len(thin):
        yield (
            f"The anchor leaves out {named('state', thin, most=4)}, which few respondents valued. "
            "Check the data for a mistyped state."
        )
    if found.model.anchor == "worst":
        others = counted((sample.ctto["state"] != sample.fieldwork.instrument.worst).sum(), "value")
        yield f"The anchor uses the worst state alone, and not the {others} of other states."
    if weightless := int((found.answers.weights == 0).sum()):
        yield f"Not used, as their weight is 0: {counted(weightless, 'respondent')}."


def _out_of_order(tariff: Tariff) -> Iterator[str]:
    if steps := [f"{s.dimension} {s.start} to {s.end}" for s in tariff.out_of_order]:
        text = f"The values are out of logical order: they rise from {listed(steps, 4)}."
        if gains := [lowered(EXTRA_TERMS[term]) for term, loss in tariff.extra.items() if loss < 0]:
            text += f" That counts the loss for {listed(gains)}, which is below 0."
        yield text
    if tariff.negative_intercept:
        above = ", which puts a mild state above full health" if tariff.mild.max() > 1 else ""
        yield f"The intercept is below 0{above}. Belgium’s selection counts that as out of order."


def _unfinished(valuation: Valuation, assessment: Assessment) -> Iterator[str]:
    short = [
        f"{len(own.sample.valid):,} of its {own.target:,} valid "
        + ("survey respondents" if own.is_survey else "interviews")
        for own in samples_used(valuation, assessment)
        if len(own.sample.valid) < own.target
    ]
    if short and not assessment.closed:
        yield f"Fieldwork is not closed, and has {listed(short)}: these figures will change."


def _on_weights(own: Representation) -> Iterator[str]:
    yield from doubts_about_the_tables(own)
    if lacking := int(own.weighting.weights.isna().sum()):
        who = counted(lacking, "survey respondent" if own.is_survey else "respondent")
        yield f"For lack of their own, {who} got the average weight."
    exported = own.sample.fieldwork.interviews["sample_weight"].notna().any()
    if exported and own.population is not None:
        yield "The weights follow the population table, and not the export’s sample_weight."

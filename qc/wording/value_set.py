"""What a fit says: the finding that opens each section of its report."""

from typing import Any

import numpy as np
import pandas as pd

from qc.assessment import Assessment
from qc.domain.messages import Message
from qc.domain.remedies import Job
from qc.protocol.sample import QC_PUT_BACK
from qc.valueset.comparison import MOST_FOLDS_OUT_OF_ORDER
from qc.valueset.identification import NoFitError
from qc.valueset.tariff import Tariff
from qc.valueset.valuation import Agreement, Valuation
from qc.wording.fit_notes import samples_used
from qc.wording.formats import counted, decimal, listed, lowered, named, percent, spelt
from qc.wording.models import OPTIONS, short_name
from qc.wording.survey import stored_like_a_survey, survey_headline
from qc.wording.weights import how_weighted

FEW_INTERVIEWERS = 10
"""With fewer, the jackknife's standard error is itself uncertain by about a quarter or more."""


def refusal(name: str, cause: NoFitError, assessment: Assessment) -> str:
    remedy = (
        "Choose or declare another model or, if the sample is still small, fit again later."
        if len(assessment.sample.valid)
        else Message(
            "Check what has been imported, and what is valid.", Job("See the sample", "status")
        )
    )
    lacks_choices = assessment.survey and assessment.survey.sample.dce.empty
    return Message(
        f"The model {name} gives no value set: {cause}. Nothing was written.",
        survey_headline(assessment.survey) if lacks_choices else "",
        remedy,
        stored_like_a_survey(assessment),
    )


def summary(valuation: Valuation, ranking: pd.DataFrame | None) -> list[str]:
    found = headlines(valuation, ranking)
    sections = ("model", "range", "jackknife", "unconscious", "qc", "interviewers", "comparison")
    return [found[section] for section in sections if found[section]]


def headlines(valuation: Valuation, ranking: pd.DataFrame | None) -> dict[str, str]:
    found, worst = valuation.fit, valuation.estimate.worst
    tariff, instrument = found.tariff, found.answers.instrument
    respondents = counted(found.size.respondents, "respondent")
    first, *_, last = (instrument.dimensions[place].name for place in tariff.ranking)
    values, observed = valuation.estimate.values["value"], valuation.observed
    return {
        "model": f"The model “{valuation.name}”, a {short_name(found.parameters)}, was fitted to "
        f"{respondents}.",
        "range": f"Values run from {decimal(tariff.mild.max(), 3)} for the mildest state to "
        f"{decimal(tariff.worst, 3)} for {instrument.worst} (95% interval "
        f"{decimal(worst['low'], 3)} to {decimal(worst['high'], 3)}).",
        "jackknife": _jackknife(valuation),
        "unconscious": _unconscious(valuation),
        "coefficients": f"At the worst level, {first} costs most "
        f"({decimal(tariff.table[:, -1].max(), 3)}) and {last} least "
        f"({decimal(tariff.table[:, -1].min(), 3)}).",
        "observed": f"The model misses the mean of the {counted(len(observed), 'valued state')} by "
        f"{decimal(found.mean_error, 3)} on average (RMSE {decimal(found.rmse, 3)}).",
        "values": _values(valuation),
        "states": f"Their means run from {decimal(observed['mean'].max(), 3)} to "
        f"{decimal(observed['mean'].min(), 3)}.",
        "agreement": _agreement(valuation),
        "spread": f"Of the {len(values):,} states, {(values < 0).sum():,} "
        f"({percent((values < 0).mean(), 1)}) are worse than dead. The median value is "
        f"{decimal(values.median(), 3)}.",
        "qc": _qc(valuation),
        "refits": _largest_refit(valuation),
        "interviewers": _interviewers(valuation),
        "comparison": "" if ranking is None else _comparison(ranking),
    }


def weighting(valuation: Valuation, assessment: Assessment) -> str:
    if np.allclose(valuation.fit.answers.weights, 1):
        return "All respondents weigh the same in this model."
    return " ".join(filter(None, map(how_weighted, samples_used(valuation, assessment))))


def worked_example(tariff: Tariff) -> str:
    instrument = tariff.instrument
    levels = np.resize(np.arange(instrument.levels, 0, -1), instrument.digits)
    losses = [tariff.intercept, *tariff.table[np.arange(instrument.digits), levels - 1]]
    losses.append(tariff.extra.get("any_worst", 0))
    parts = "".join(
        f" {'−' if loss > 0 else '+'} {decimal(abs(loss), 3)}" for loss in losses if round(loss, 3)
    )
    return (
        f"So {''.join(map(str, levels))} is 1{parts} = {decimal(1 - sum(losses), 3)}, but for "
        "rounding."
    )


def candidate(row: dict[Any, Any]) -> str:
    """Names one of the models in the comparison."""
    options = [words for option, words in OPTIONS.items() if row[option]]
    return f"{row['form']} ({', '.join(options) or 'no options'})"


def _jackknife(valuation: Valuation) -> str:
    state = valuation.fit.answers.instrument.worst
    if not (jackknife := valuation.jackknife):
        failed = valuation.left_out.dropna(subset="cause")["fit"]
        why = (
            f"the model cannot be fitted without {named('interviewer', failed, most=3)}"
            if len(failed)
            else "one interviewer held all the interviews"
        )
        return f"No interval can allow for the interviewers, since {why}."
    worst, count = jackknife.worst, jackknife.interviewers
    text = (
        f"Allowing for the {spelt(count)} interviewers, the interval for {state} is "
        f"{decimal(worst['low'], 3)} to {decimal(worst['high'], 3)}."
    )
    if count < FEW_INTERVIEWERS:
        text += " They are too few for that interval to mean much."
    usual = valuation.estimate.worst
    if worst["high"] - worst["low"] < usual["high"] - usual["low"]:
        text += " It is the narrower one only by chance, so quote the other."
    return text


def _unconscious(valuation: Valuation) -> str:
    if not (mean := valuation.unconscious):
        return ""
    error = f" (standard error {decimal(mean.se, 3)})" if mean.respondents > 1 else ""
    return (
        f"Being unconscious is valued at {decimal(mean.value, 3)}{error}, the mean of "
        f"{counted(mean.respondents, 'respondent')}."
    )


def _values(valuation: Valuation) -> str:
    values = 1 - valuation.fit.answers.values.disutility
    spikes = listed(f"{percent((values == at).mean(), 1)} are {decimal(at)}" for at in (1, 0, -1))
    return (
        f"Of {counted(len(values), 'cTTO value')}, {percent((values < 0).mean(), 1)} are worse "
        f"than dead; {spikes}."
    )


def _agreement(valuation: Valuation) -> str:
    if isinstance(agreement := valuation.agreement, Agreement):
        same = (agreement.ctto.ranking == agreement.dce.ranking).all()
        return (
            f"Fitted apart, the DCE and the cTTO differ by {decimal(agreement.mean_difference, 3)} "
            f"on average, and rank the dimensions {'alike' if same else 'differently'}."
        )
    if agreement:
        return f"The DCE and the cTTO could not be fitted apart: {agreement}."
    return ""


def _qc(valuation: Valuation) -> str:
    refits, worst = valuation.refits, valuation.fit.answers.instrument.worst
    row = refits[refits["fit"] == QC_PUT_BACK].iloc[0]
    returned = row["respondents"] - refits["respondents"].iloc[0]
    if row["same_answers"] or returned <= 0:
        return "QC removed nobody whom the model would otherwise have used."
    opening = f"With the {counted(returned, 'respondent')} whom QC removed put back"
    if pd.notna(row["cause"]):
        return f"{opening}, there is no fit: {row['cause']}."
    return f"{opening}, {_moves(row, worst)}."


def _largest_refit(valuation: Valuation) -> str:
    others = valuation.refits[~valuation.refits["same_answers"]].dropna(subset="mean_shift")
    if others.empty:
        return ""
    row = others.sort_values("mean_shift", ascending=False).iloc[0]
    return (
        f"No choice below moves the values by more than {decimal(row['mean_shift'], 3)} on average"
        + (f" (“{lowered(row['fit'])}”)." if round(row["mean_shift"], 3) else ".")
    )


def _interviewers(valuation: Valuation) -> str:
    fitted = valuation.left_out.dropna(subset="mean_shift")
    if fitted.empty:
        return ""
    row, worst = fitted.iloc[0], valuation.fit.answers.instrument.worst
    return f"Without interviewer {row['fit']}, whose absence changes most, {_moves(row, worst)}."


def _moves(row: pd.Series, worst: str) -> str:
    return (
        f"values move by {decimal(row['mean_shift'], 3)} on average, and {worst} to "
        f"{decimal(row['worst'], 3)}"
    )


def _comparison(ranking: pd.DataFrame) -> str:
    steady = ranking[
        ranking["rank"].notna() & (ranking["folds_out_of_order"] <= MOST_FOLDS_OUT_OF_ORDER)
    ]
    if steady.empty:
        return (
            f"None of the {len(ranking)} candidates both fits and keeps its logical order under "
            "cross-validation."
        )
    return (
        f"Of {len(ranking)} candidates, {candidate(steady.iloc[0].to_dict())} predicts best among "
        "those that keep their logical order."
    )

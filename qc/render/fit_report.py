"""Writes the report of a fitted value set."""

import datetime as dt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qc.analysis.team_figures import value_counts
from qc.assessment import Assessment
from qc.domain.messages import Message
from qc.domain.release import __version__
from qc.render import value_charts
from qc.render.fit_charts import decrement_bars, scatter_of_values, spread
from qc.render.inline_assets import embedded_fonts
from qc.render.pages import environment, fill, logo_uri
from qc.render.pdf_engines import first_that_works
from qc.render.printed import PrintingError
from qc.results.value_set import decrement_table
from qc.sampling.composition import composition
from qc.valueset.comparison import MOST_FOLDS_OUT_OF_ORDER
from qc.valueset.fit import QUADRATURE_TOLERANCE, SIMULATION_TOLERANCE
from qc.valueset.identification import NoFitError
from qc.valueset.uncertainty import Estimate
from qc.valueset.valuation import Agreement, Valuation
from qc.wording import fit_notes, models
from qc.wording import value_set as words
from qc.wording.formats import listed
from qc.wording.rules import REASONS, SURVEY_REASONS
from qc.wording.survey import survey_rules

REPORT = "value-set"
_MOST_STATES = 150
_MOST_INTERVIEWERS = 40
_MOST_CANDIDATES = 15
"""The report lists at most this many states, interviewers and candidates. Longer listings are left
to the CSV files."""
_LARGE_SE = 3
"""If a term of the error's SD has a larger standard error than this, the report adds a note to
reassure the reader."""


def write_report(
    valuation: Valuation,
    ranking: pd.DataFrame | None,
    assessment: Assessment,
    study_folder: Path,
    out: Path,
) -> tuple[Path, list[str]]:
    """Writes the report as a PDF, or as HTML if no PDF can be made. Returns the file and any
    warnings."""
    templates, study = study_folder / "templates", assessment.settings.study
    env, context = environment(templates), _context(valuation, ranking, assessment)
    context |= {
        "study": study,
        "logo": logo_uri(study_folder, study.logo),
        "version": __version__,
        "date": dt.date.today(),
    }
    try:
        page = fill(env, "value-set.html", screen=False, fonts={}, **context)
        printed = first_that_works().print_page(page, templates)
    except PrintingError as obstacle:
        page = fill(env, "value-set.html", screen=True, fonts=embedded_fonts(), **context)
        (out / f"{REPORT}.html").write_text(page, encoding="utf-8")
        return out / f"{REPORT}.html", [Message("The report is HTML only.", *obstacle.args)]
    (out / f"{REPORT}.pdf").write_bytes(printed.pdf)
    warnings = [f"While making the PDF: {complaint}" for complaint in printed.complaints]
    if letters := listed(sorted(printed.missing_letters), most=4):
        warnings.append(f"No font on this computer has {letters}, so the PDF shows boxes there.")
    return out / f"{REPORT}.pdf", warnings


def _context(
    valuation: Valuation, ranking: pd.DataFrame | None, assessment: Assessment
) -> dict[str, Any]:
    found, observed, agreement = valuation.fit, valuation.observed, valuation.agreement
    names, design = found.parameters.names, found.answers.design
    coefficients, refits = valuation.estimate.coefficients, valuation.refits
    of_values = coefficients["term"].isin([*names.intercept, *names.form])
    by_severity = observed.iloc[np.argsort(-observed["predicted"].to_numpy(), kind="stable")]
    return {
        "valuation": valuation,
        "assessment": assessment,
        "model": found.model,
        "tariff": found.tariff,
        "instrument": found.answers.instrument,
        "title": models.short_name(found.parameters),
        "in_words": list(models.in_words(found.parameters)),
        "meanings": models.meanings(found.parameters),
        "headlines": words.headlines(valuation, ranking),
        "doubts": list(fit_notes.doubts(valuation, assessment)),
        "notes": list(fit_notes.notes(valuation, assessment)),
        "decrements": decrement_table(valuation),
        "side_by_side": _side_by_side(valuation),
        "compositions": _compositions(valuation, assessment),
        "REASONS": REASONS,
        "SURVEY_REASONS": SURVEY_REASONS,
        "survey_rules": survey_rules(assessment.survey) if assessment.survey else "",
        "values_chart": value_charts.pooled(
            value_counts(assessment.sample.fieldwork, assessment.sample.ctto)
        ),
        "anchor_chart": scatter_of_values(
            observed["predicted"].to_numpy(),
            observed["tobit_mean"].fillna(observed["mean"]).to_numpy(),
            "DCE, anchored",
            "cTTO, tobit mean",
        )
        if found.model.anchors_on_means
        else None,
        "example": words.worked_example(found.tariff),
        "weighting": words.weighting(valuation, assessment),
        "source": models.SOURCES[valuation.name]
        if valuation.is_preset
        else "The model is the study’s own.",
        "figures": valuation.figures,
        "base": refits.iloc[0],
        "main_terms": coefficients[of_values],
        "other_terms": coefficients[~of_values],
        "loose_steps": (
            coefficients.set_index("term").loc[names.log_sd_form, "se"] > _LARGE_SE
        ).any(),
        "ladders_chart": decrement_bars(found.tariff),
        "spread_chart": spread(valuation.estimate.values["value"]),
        "observed_chart": scatter_of_values(
            observed["mean"].to_numpy(), observed["predicted"].to_numpy(), "Observed mean", "Model"
        ),
        "agreement_chart": scatter_of_values(
            agreement.dce.of(design), agreement.ctto.of(design), "DCE alone", "cTTO alone"
        )
        if isinstance(agreement, Agreement)
        else None,
        "states": by_severity if len(observed) <= _MOST_STATES else None,
        "refits": refits.assign(answers=refits["ctto_values"] + refits["dce_choices"]),
        "left_out": _with_bars(
            valuation.left_out[:_MOST_INTERVIEWERS], valuation.estimate.worst["se"]
        ),
        "ranking": ranking,
        "shown": _MOST_CANDIDATES,
        "candidate": words.candidate,
        "most_out_of_order": MOST_FOLDS_OUT_OF_ORDER,
        "settled": SIMULATION_TOLERANCE
        if found.model.random_coefficients
        else QUADRATURE_TOLERANCE,
    }


def _side_by_side(valuation: Valuation) -> dict[str, Any] | None:
    """The cTTO, DCE and hybrid fits, on the scale of the values (KCE Table 7). Its rows are the
    terms of their form or, where that is not the same for all, the decrements."""
    if not (by_data := valuation.by_data):
        return None
    fitted = {data: own for data, own in by_data.items() if isinstance(own, Estimate)}
    has_one_form = len({own.fit.model.form for own in fitted.values()}) == 1
    columns = {data: _losses(own, as_terms=has_one_form) for data, own in fitted.items()}
    # The cTTO comes first, and has every row that the others have.
    names = [name for own in columns.values() for name in own]
    return {
        "titles": {data: models.counterpart(data, fitted.get(data)) for data in by_data},
        "names": list(dict.fromkeys(names)),
        "columns": columns,
        "fitted": fitted,
        "causes": {data: own for data, own in by_data.items() if isinstance(own, NoFitError)},
    }


def _losses(estimate: Estimate, *, as_terms: bool) -> dict[str, tuple[float, float]]:
    """Each loss and its standard error, by name."""
    parameters, decrements = estimate.fit.parameters, estimate.decrements
    rows = decrements.set_axis(models.decrement_names(decrements, parameters.form.instrument))
    if as_terms:
        terms = estimate.on_value_scale.rename(index=models.meanings(parameters))
        intercept = rows[rows["dimension"] == "intercept"]
        rows = pd.concat([intercept, terms.rename(columns={"estimate": "decrement"})])
    return {str(name): (row["decrement"], row["se"]) for name, row in rows.to_dict("index").items()}


def _compositions(valuation: Valuation, assessment: Assessment) -> dict[str, pd.DataFrame]:
    tables = {
        "The DCE survey" if own.is_survey else "The interviews": composition(own)
        for own in fit_notes.samples_used(valuation, assessment)
    }
    return {title: table for title, table in tables.items() if len(table)}


def _with_bars(left_out: pd.DataFrame, error: float) -> pd.DataFrame:
    """Adds positions on a bar from 0 to 1: `dot` for each change in the worst state's value, and
    `low` and `high` for one standard error to either side of no change."""
    shifts = left_out["worst_shift"].astype(float)
    width = 2.2 * max(error, shifts.abs().max())
    return left_out.assign(
        dot=0.5 + shifts / width, low=0.5 - error / width, high=0.5 + error / width
    )

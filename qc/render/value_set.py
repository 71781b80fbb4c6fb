"""Writes the report of a fit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qc.assessment import Assessment
from qc.domain.release import __version__
from qc.render import fit_charts
from qc.render.engines import first_that_works
from qc.render.pages import embedded_fonts, environment, fill, logo_uri
from qc.render.printed import PrintingError
from qc.valueset.comparison import MOST_FOLDS_AMISS
from qc.valueset.fitting import SETTLED
from qc.valueset.valuation import Agreement, Valuation
from qc.wording import terms
from qc.wording import value_set as words
from qc.wording.formats import listed

REPORT = "value-set"
_MOST_STATES = 150
_MOST_INTERVIEWERS = 40
_MOST_CANDIDATES = 15
"""Longer listings are left to the CSV files."""
_LOOSE = 3
"""A standard error this large, among the terms of the error's SD, calls for a word of comfort."""


def write_report(
    valuation: Valuation,
    ranking: pd.DataFrame | None,
    assessment: Assessment,
    study_folder: Path,
    out: Path,
) -> tuple[Path, list[str]]:
    """As a PDF, or as HTML where none can be made. Returns the file, and any warnings."""
    templates, study = study_folder / "templates", assessment.settings.study
    env, context = environment(templates), _context(valuation, ranking, assessment)
    context |= {"study": study, "logo": logo_uri(study_folder, study.logo), "version": __version__}
    try:
        page = fill(env, "value-set.html", screen=False, fonts={}, **context)
        printed = first_that_works().print_page(page, templates)
    except PrintingError as obstacle:
        page = fill(env, "value-set.html", screen=True, fonts=embedded_fonts(), **context)
        (out / f"{REPORT}.html").write_text(page, encoding="utf-8")
        return out / f"{REPORT}.html", [f"The report is HTML only. {obstacle}"]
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
        "title": terms.short_name(found.parameters),
        "in_words": list(terms.in_words(found.parameters)),
        "meanings": terms.meanings(found.parameters),
        "headlines": words.headlines(valuation, ranking),
        "notes": list(words.notes(valuation, assessment)),
        "example": words.worked_example(found.tariff),
        "weighting": words.weighting(valuation, assessment),
        "source": terms.SOURCES.get(valuation.name, "The model is the study’s own."),
        "figures": valuation.figures,
        "base": refits.iloc[0],
        "main_terms": coefficients[of_values],
        "other_terms": coefficients[~of_values],
        "loose_steps": (coefficients.set_index("term").loc[names.log_sd_form, "se"] > _LOOSE).any(),
        "ladders_chart": fit_charts.ladders(found.tariff),
        "spread_chart": fit_charts.spread(valuation.estimate.values["value"]),
        "observed_chart": fit_charts.against_each_other(
            observed["mean"].to_numpy(), observed["predicted"].to_numpy(), "Observed mean", "Model"
        ),
        "agreement_chart": fit_charts.against_each_other(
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
        "most_amiss": MOST_FOLDS_AMISS,
        "settled": SETTLED,
    }


def _with_bars(left_out: pd.DataFrame, error: float) -> pd.DataFrame:
    """Where each change, and a standard error to either side, lie on a bar from 0 to 1."""
    shifts = left_out["worst_shift"].astype(float)
    width = 2.2 * max(error, shifts.abs().max())
    return left_out.assign(
        dot=0.5 + shifts / width, low=0.5 - error / width, high=0.5 + error / width
    )

"""Writes the report of a fitted value set, with its charts."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qc.assessment import Assessment
from qc.domain.release import __version__
from qc.domain.states import Array
from qc.render import chart_style
from qc.render.chart_style import ACCENT, GREY, INK, LIGHT
from qc.render.pages import PrintingError, embedded_fonts, environment, fill, logo_uri
from qc.render.pdf_engines import first_that_works
from qc.valueset.comparison import MOST_FOLDS_OUT_OF_ORDER
from qc.valueset.fit import QUADRATURE_TOLERANCE
from qc.valueset.tariff import Tariff
from qc.valueset.valuation import Agreement, Valuation
from qc.wording import models
from qc.wording import value_set as words
from qc.wording.formats import decimal, listed, printable

REPORT = "value-set"
_MOST_STATES = 150
_MOST_INTERVIEWERS = 40
_MOST_CANDIDATES = 15
"""The report lists at most this many states, interviewers and candidates. Longer listings are left
to the CSV files."""
_LARGE_SE = 3
"""If a term of the error's SD has a larger standard error than this, the report adds a note to
reassure the reader."""

_BIN = 0.05
"""The width of a bar in the histogram of all states' values."""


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


@chart_style.shared_style()
def scatter_of_values(across: Array, up: Array, across_title: str, up_title: str) -> str:
    """A scatter plot of two values for each state, with the line on which they would be equal."""
    (axes,) = chart_style.panels(1, 74, across=1, width=83, top=2)
    ends = (min(across.min(), up.min(), 0) - 0.08, max(across.max(), up.max(), 1) + 0.04)
    axes.plot(ends, ends, color=GREY, linewidth=0.5)
    axes.plot(across, up, "o", color=ACCENT, markersize=2.8, markeredgewidth=0, alpha=0.8)
    axes.set(xlim=ends, ylim=ends)
    chart_style.label(axes, across_title, up_title, steps=5)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def spread(values: pd.Series) -> str:
    """A histogram of all states' values."""
    (axes,) = chart_style.panels(1, 60, across=1, top=3)
    edges = np.arange(np.floor(values.min() / _BIN), np.ceil(values.max() / _BIN) + 1) * _BIN
    shares = np.histogram(values, edges)[0] / len(values)
    colours = np.where(edges[:-1] < -_BIN / 2, GREY, ACCENT)
    axes.bar(edges[:-1] + _BIN / 2, shares, 0.86 * _BIN, color=colours, linewidth=0)
    axes.axvline(0, color=INK, linewidth=0.5)
    chart_style.label(axes, "Value (below 0 is worse than dead)", "Share of states", shares=True)
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def decrement_bars(tariff: Tariff) -> str:
    """A bar chart of the decrements, grouped by dimension, with a bar for each level."""
    (axes,) = chart_style.panels(1, 58, across=1, top=3, bottom=12)
    dimensions, steps = tariff.instrument.dimensions, tariff.instrument.levels - 1
    width = 0.8 / steps
    for place, decrements in enumerate(tariff.table[:, 1:]):
        middles = place + (np.arange(steps) - (steps - 1) / 2) * width
        axes.bar(middles, decrements, 0.88 * width, color=[LIGHT] * (steps - 1) + [ACCENT])
        _levels_below(axes, middles)
    letters = 110 // len(dimensions)
    names = [
        textwrap.fill(printable(dimension.name), letters, max_lines=2, placeholder="…")
        for dimension in dimensions
    ]
    axes.set_xticks(range(len(dimensions)), [name[:1].upper() + name[1:] for name in names])
    axes.set_xlim(-0.5, len(dimensions) - 0.5)
    axes.tick_params(axis="x", length=0, pad=13)
    chart_style.label(axes, "", "Decrement")
    return chart_style.as_svg(axes)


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
        "notes": list(words.notes(valuation, assessment)),
        "example": words.worked_example(found.tariff),
        "weighting": words.weighting(valuation, assessment),
        "source": models.SOURCES.get(valuation.name, "The model is the study’s own."),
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
        "settled": QUADRATURE_TOLERANCE,
    }


def _with_bars(left_out: pd.DataFrame, error: float) -> pd.DataFrame:
    """Adds positions on a bar from 0 to 1: `dot` for each change in the worst state's value, and
    `low` and `high` for one standard error to either side of no change."""
    shifts = left_out["worst_shift"].astype(float)
    width = 2.2 * max(error, shifts.abs().max())
    return left_out.assign(
        dot=0.5 + shifts / width, low=0.5 - error / width, high=0.5 + error / width
    )


def _levels_below(axes: Axes, middles: Array) -> None:
    for level, middle in enumerate(middles, start=2):
        below = axes.get_xaxis_transform()
        axes.text(middle, -0.025, decimal(level), transform=below, ha="center", va="top", size=7)

"""From the modelling sample to the value set and its report."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc import older_database
from qc.assessment import Assessment
from qc.domain.models import PRESETS, Model, default_model
from qc.domain.remedies import InTheTerminal, Setting
from qc.errors import QcError, nearest, writing
from qc.kept_results import keeping
from qc.render.fit_report import REPORT, write_report
from qc.render.table_files import top_rows, write_csv
from qc.results.value_set import TABLES, value_set_tables
from qc.safe_files import check_writable, refuse_to_replace, replacing
from qc.valueset import comparison
from qc.valueset.basis import Basis
from qc.valueset.identification import NoFitError
from qc.valueset.valuation import value_sample
from qc.wording import fit_notes
from qc.wording import value_set as words
from qc.wording.weights import why_not_raked
from qc.workspace import Workspace

_FILES = [*(f"{name}.csv" for name in TABLES), f"{REPORT}.pdf", f"{REPORT}.html"]
_IN_OUR_SUMMARY = {"model", "respondents", "ctto_values", "dce_choices", "log_likelihood"}


@dataclass(frozen=True, eq=False)
class FitSummary:
    model: str
    headlines: list[str]
    notes: list[str]
    """What the reader of these figures must know, the doubts first. The report has them too."""
    coefficients: pd.DataFrame
    files: list[Path]
    report: Path
    warnings: list[str]
    """About the study's files and the written ones."""
    decrements: pd.DataFrame


def keep_fit(workspace: Workspace, name: str | None, *, compare: bool) -> FitSummary:
    name = name or _default_model(workspace)
    with keeping(workspace, "fit", name) as result:
        summary = fit_value_set(workspace, result.folder, name, compare=compare)
        result.headlines, result.notes = summary.headlines, summary.notes
    return summary


def _default_model(workspace: Workspace) -> str:
    return default_model(has_survey=bool(workspace.today().assessment.survey))


def fit_value_set(
    workspace: Workspace, out: Path, name: str | None, *, compare: bool
) -> FitSummary:
    models, progress = PRESETS | workspace.settings.models, workspace.progress
    if name is None:
        name = _default_model(workspace)
    if name not in models:
        raise QcError(
            f"“{name}” is not a model.{nearest(name, models)} The models are {', '.join(models)}.",
            InTheTerminal("To declare your own", "[models.NAME] in study.toml"),
        )
    older_database.refuse_if_an_erasure_is_lost(workspace)
    with writing(out):  # Find what is in the way now, and not after minutes of work.
        header, *_ = top_rows(out / "summary.csv") or [[]]
        if not (is_ours := _IN_OUR_SUMMARY.issubset(header)):
            written = (file for file in _FILES if compare or file != "comparison.csv")
            refuse_to_replace((out / file for file in written), "an earlier fit")
        check_writable(out / file for file in _FILES)
    assessment = workspace.today().assessment
    model, basis = models[name], basis_of(assessment)
    if model.weighted or compare:
        _refuse_if_not_raked(assessment, with_survey=model.uses_choices and model.weighted)
    is_preset = name not in workspace.settings.models
    try:
        valuation = value_sample(name, model, basis, progress, is_preset=is_preset)
    except NoFitError as cause:
        raise QcError(words.refusal(name, cause, assessment)) from None
    ranking = None
    if compare:
        answers = basis.answers(Model())
        ranking = comparison.compare(answers, comparison.candidates(answers.instrument), progress)

    progress("Writing", 0, 1)
    tables = value_set_tables(valuation, ranking)
    with replacing(out) as partial:
        for title, table in tables.items():
            write_csv(table, partial / f"{title}.csv")
        report, warnings = write_report(valuation, ranking, assessment, workspace.path, partial)
        files = [out / file.name for file in sorted(partial.iterdir())]
    progress("Writing", 1, 1)
    stale = [f for f in _FILES if is_ours and (out / f).exists() and out / f not in files]
    warnings += [f"{file} in {out} is from an earlier fit." for file in stale]
    return FitSummary(
        name,
        words.summary(valuation, ranking),
        [*fit_notes.doubts(valuation, assessment), *fit_notes.notes(valuation, assessment)],
        tables["coefficients"],
        files,
        out / report.name,
        [*workspace.warnings, *warnings],
        tables["decrements"],
    )


def basis_of(assessment: Assessment) -> Basis:
    return Basis(
        assessment.exclusions,
        assessment.representation,
        assessment.marks,
        assessment.survey,
        assessment.survey_representation,
    )


def _refuse_if_not_raked(assessment: Assessment, *, with_survey: bool) -> None:
    for own in assessment.representations:
        if (with_survey or not own.is_survey) and (obstacle := why_not_raked(own)):
            raise QcError(
                "The weights cannot be raked, so nothing was fitted.",
                obstacle,
                "Mend the quotas, for instance by joining small groups, or switch raking off.",
                Setting("sample.rake"),
            )

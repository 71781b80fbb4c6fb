"""From the modelling sample to the value set and its report."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc import older_database
from qc.assessment import Assessment
from qc.domain.models import PRESETS
from qc.errors import QcError, nearest, writing
from qc.render.files import check_writable, refuse_to_replace, replacing, top_rows, write_csv
from qc.render.fit_report import REPORT, write_report
from qc.results.value_set import TABLES, value_set_tables
from qc.sampling.quotas import cells_and_ages
from qc.valueset import comparison
from qc.valueset.answers import Answers
from qc.valueset.fit import NoFitError
from qc.valueset.valuation import Basis, value_sample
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
    """What the reader of these figures must know. The report has them too."""
    coefficients: pd.DataFrame
    files: list[Path]
    report: Path
    warnings: list[str]
    """About the study's files and the written ones."""


def fit_value_set(workspace: Workspace, out: Path, name: str, *, compare: bool) -> FitSummary:
    models, progress = PRESETS | workspace.settings.models, workspace.progress
    if name not in models:
        raise QcError(
            f"“{name}” is not a model.{nearest(name, models)} The models are {', '.join(models)}; "
            "declare your own in study.toml, under [models.NAME]."
        )
    older_database.refuse_if_an_erasure_is_lost(workspace)
    with writing(out):  # Find what is in the way now, and not after minutes of work.
        header, *_ = top_rows(out / "summary.csv") or [[]]
        if not (is_ours := _IN_OUR_SUMMARY.issubset(header)):
            written = (file for file in _FILES if compare or file != "comparison.csv")
            refuse_to_replace((out / file for file in written), "an earlier fit")
        check_writable(out / file for file in _FILES)
    assessment = workspace.today().assessment
    if (models[name].weighted or compare) and (
        obstacle := why_not_raked(assessment.representation)
    ):
        raise QcError(
            f"The weights cannot be raked, so nothing was fitted. {obstacle} Mend the quotas, for "
            "instance by joining small groups, or switch raking off in the settings (sample.rake)."
        )
    basis = basis_of(assessment)
    try:
        valuation = value_sample(name, models[name], basis, progress)
    except NoFitError as cause:
        raise QcError(words.refusal(name, cause, assessment)) from None
    ranking = None
    if compare:
        answers = Answers.of(basis.sample, basis.weigh(basis.sample))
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
        list(words.notes(valuation, assessment)),
        tables["coefficients"],
        files,
        out / report.name,
        [*workspace.warnings, *warnings],
    )


def basis_of(assessment: Assessment) -> Basis:
    sample, population = assessment.sample, assessment.population
    respondents = sample.fieldwork.interviews.loc[sample.respondents]
    strata = None if population is None else cells_and_ages(respondents, population)
    return Basis(
        assessment.exclusions,
        sample,
        assessment.representation.weights_in_fit,
        assessment.marks,
        strata,
    )

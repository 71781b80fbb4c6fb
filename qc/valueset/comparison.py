"""Belgium's selection among the cTTO candidates, by fit and by cross-validation (KCE 3.3).

The candidates are ranked, and the choice is left to the modeller. What the KCE report calls blocks
of states are called sets here.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import suppress
from functools import partial
from itertools import product

import loky
import numpy as np
import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.models import PRESETS, FormName, Model
from qc.domain.progress import Progress
from qc.domain.states import Array
from qc.valueset.answers import Answers, Sets, sets_of
from qc.valueset.fit import Fit, fit, parameters_of
from qc.valueset.forms import forms_for
from qc.valueset.identification import NoFitError, unidentified_terms
from qc.valueset.tariff import Tariff
from qc.valueset.valuation import Agreement

SCHEMES = ("state_out", "set_out", "random_out")
OPTIONS = ("intercept", "random_intercept", "unequal_variances", "censored")
MOST_FOLDS_OUT_OF_ORDER = 0.05
"""KCE 4.3.3 sets aside a candidate that is out of order in a larger share of its folds."""
_MOST_FOLDS_FAILED = 0.05
_ERRORS = [f"mae_{scheme}" for scheme in SCHEMES]
_COLUMNS = [
    *("model", "rank", "form", *OPTIONS, "order", "parameters", "log_likelihood", "bic", "mae"),
    *("bic_rank", "mae_rank", "fit_rank", *_ERRORS, "mae_sum", "folds_out_of_order"),
    *("folds_failed", "dce_fit", "worst", "below_0", "cause"),
]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_IDLE_SECONDS = 20
"""An idle worker process exits after this long, so that none stays if its parent is killed."""
_LATIN_SQUARES = 10
"""How many times the `random_out` scheme deals the states into new sets."""

Row = dict[str, object]


def candidates(instrument: Instrument) -> list[Model]:
    return [
        Model(form=form).but(**dict(zip(OPTIONS, switches, strict=True)))
        for form in forms_for(instrument)
        for switches in product((True, False), repeat=len(OPTIONS))
    ]


def compare(answers: Answers, models: list[Model], progress: Progress) -> pd.DataFrame:
    """Fits and cross-validates the candidates. Returns a row for each, the best predictor first."""
    progress("Comparing", 0, len(models))
    by_dce = {form: _dce_tariff(form, answers) for form in {model.form for model in models}}
    rows = {}
    for model, row in _on_all_cores(partial(_evaluate, answers, folds_of(answers), by_dce), models):
        rows[model] = row
        progress("Comparing", len(rows), len(models))
    return _ranked(pd.DataFrame([rows[model] for model in models], columns=_COLUMNS))


def folds_of(answers: Answers) -> dict[str, list[Array]]:
    """The folds of the three cross-validations (KCE 3.3.3): for each scheme, the positions of the
    values that each fold leaves out.

    A fold is scored on the states that it leaves out altogether. `set_out` and `random_out` need
    more than one set.
    """
    state = answers.values.state
    schemes = {"state_out": [state == number for number in range(len(answers.states))]}
    sets = sets_of(answers)
    if sets and len(sets.states) > 1:
        schemes["set_out"] = [sets.of_value == number for number in range(len(sets.states))]
        rng = np.random.default_rng(0)
        schemes["random_out"] = [
            fold for _ in range(_LATIN_SQUARES) for fold in _random_sets(answers, sets, rng)
        ]
    usable = {
        scheme: [
            np.flatnonzero(fold) for fold in folds if _is_usable_fold(answers.without_values(fold))
        ]
        for scheme, folds in schemes.items()
    }
    return {scheme: folds for scheme, folds in usable.items() if folds}


def _on_all_cores(job: Callable[[Model], Row], models: list[Model]) -> Iterator[tuple[Model, Row]]:
    """Runs `job` for each model in worker processes. If the system will not start the workers, or
    they die, this process runs the remaining jobs itself."""
    waiting = list(models)
    if (cores := min(loky.cpu_count(), len(models))) > 1:
        with suppress(BrokenExecutor, OSError):
            pool = loky.ProcessPoolExecutor(cores, timeout=_IDLE_SECONDS, env=_ONE_THREAD)
            try:
                jobs = {pool.submit(job, model): model for model in models}
                for done in as_completed(jobs):
                    yield jobs[done], done.result()
                    waiting.remove(jobs[done])
            finally:
                pool.shutdown(kill_workers=True)
    for model in waiting:
        yield model, job(model)


def _dce_tariff(form: FormName, answers: Answers) -> Tariff | None:
    """Fits the form to the DCE alone, on the scale of Belgium's hybrid with the same form (KCE
    3.3.4). None if there is no fit."""
    try:
        return fit(PRESETS["belgium"].but(form=form, data="dce"), answers).tariff
    except NoFitError:
        return None


def _evaluate(
    answers: Answers,
    folds: dict[str, list[Array]],
    by_dce: dict[FormName, Tariff | None],
    model: Model,
) -> Row:
    form, switches = forms_for(answers.instrument)[model.form].name, model.model_dump()
    row: Row = {
        "model": "+".join([form, *(option for option in OPTIONS if switches[option])]),
        "form": form,
        **{option: switches[option] for option in OPTIONS},
    }
    try:
        found = fit(model, answers)
        order = "in_order" if found.tariff.in_order else "out_of_order"
        if model.form == "additive" and not found.tariff.in_order:
            found, order = fit(model.but(order="enforced"), answers), "enforced"
    except NoFitError as cause:
        return row | {"cause": str(cause)}
    dce = by_dce[model.form]
    return row | {
        "order": order,
        "parameters": found.free_parameters,
        "log_likelihood": found.log_likelihood,
        "bic": found.bic,
        "mae": found.mean_error,
        "dce_fit": Agreement(found.tariff, dce).mean_difference if dce else np.nan,
        "worst": found.tariff.worst,
        "below_0": (found.tariff.values() < 0).mean(),
        **_cross_validated(found, folds),
    }


def _cross_validated(found: Fit, folds: dict[str, list[Array]]) -> Row:
    answers, row, in_order = found.answers, Row(), []
    for scheme, scheme_folds in folds.items():
        errors = []
        for fold in scheme_folds:
            left_out = np.zeros(len(answers.values.owner), dtype=bool)
            left_out[fold] = True
            training = answers.without_values(left_out)
            with suppress(NoFitError):
                tariff = found.parameters.tariff(found.refit(training))
                errors.append(answers.errors(tariff)[training.state_weights == 0].mean())
                in_order.append(tariff.in_order)
        row[f"mae_{scheme}"] = np.mean(errors) if errors else np.nan
    if not (count := sum(map(len, folds.values()))):
        return row
    return row | {
        "mae_sum": np.sum(list(row.values())),
        "folds_out_of_order": in_order.count(False) / count,
        "folds_failed": 1 - len(in_order) / count,
    }


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Adds the ranks, among the candidates that are in logical order, and sorts by prediction.

    Goodness of fit is ranked separately for censored and uncensored models, because a censored
    likelihood has a probability where an uncensored one has a density. Prediction is ranked over
    both kinds together.
    """
    ordered = table[table["order"].isin(["in_order", "enforced"])]

    def within_kind(figures: pd.Series) -> pd.Series:
        return figures.groupby(ordered["censored"]).rank(method="min").astype("Int64")

    ranks = {f"{name}_rank": within_kind(ordered[name]) for name in ("bic", "mae")}
    ranks["fit_rank"] = within_kind(ranks["bic_rank"] + ranks["mae_rank"])
    predicting = ordered.loc[ordered["folds_failed"] <= _MOST_FOLDS_FAILED, "mae_sum"]
    ranks["rank"] = predicting.rank(method="min").astype("Int64")
    table = table.assign(**ranks, parameters=table["parameters"].astype("Int64"))
    return table.sort_values(["rank", "mae_sum"], kind="stable", ignore_index=True)


def _is_usable_fold(training: Answers) -> bool:
    """Whether a fold is of use: it must leave out a whole state, and the remaining states must
    still identify the smallest candidate."""
    smallest = parameters_of(Model(form="mult8", intercept=False), training)
    return not training.state_weights.all() and not unidentified_terms(smallest, training)


def _random_sets(answers: Answers, sets: Sets, rng: np.random.Generator) -> Iterator[Array]:
    """Deals the states into new sets by a random Latin square, and yields a mask of each new set's
    values.

    Each new set gets one state from every original set. The states that sets share (the worst and
    the mild ones) keep their columns of the square, so that each new set gets one of each.
    """
    holders = Counter(state for states in sets.states for state in states)
    size = max(map(len, sets.states))
    rows, columns = rng.permutation(len(sets.states)), rng.permutation(size)
    dealt = np.zeros((len(sets.states), len(answers.states)), dtype=int)
    for number, states in enumerate(sets.states):
        shared_first = sorted(rng.permutation(sorted(states)), key=lambda state: -holders[state])
        dealt[number, shared_first] = (rows[number] + columns[: len(states)]) % size
    for new in range(size):
        yield dealt[sets.of_value, answers.values.state] == new

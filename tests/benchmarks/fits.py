"""The value-set models: how often their intervals hold the truth, and how long a fit takes."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from qc.domain.models import PRESETS
from qc.domain.progress import silent
from qc.valueset import uncertainty
from qc.valueset.fit import fit
from qc.valueset.identification import NoFitError
from qc.valueset.uncertainty import Estimate
from tests.benchmarks.measuring import draws, header, rate, row
from tests.benchmarks.speed import measure, new_study, verdict, write_export
from tests.valueset.truth import TRUTHS, simulated_answers

STUDIES = {"belgium": 100, "netherlands": 100, "hybrid": 100, "england": 60}
BOOTSTRAPPED, REPLICATES = 40, 100
ONE_FIT = """
import sys
from pathlib import Path
from qc.domain.models import PRESETS
from qc.jobs.fit import basis_of
from qc.workspace import Workspace
from qc.valueset.uncertainty import Estimate
from qc.valueset.valuation import fit_sample
folder, name = sys.argv[1:]
basis = basis_of(Workspace(Path(folder)).today().assessment)
found, _ = fit_sample(PRESETS[name], basis, is_preset=True)
Estimate.by_sandwich(found).values.to_csv()
"""


def trial(name, replicates, seed):
    """The shares of coefficients and of values that are covered, then the same for 55555 with its
    error. Nothing where the fit is refused."""
    truth, model = TRUTHS[name], PRESETS[name]
    try:
        found = fit(model, simulated_answers(name, seed, weighted=model.weighted))
    except NoFitError:
        return None
    estimate = Estimate.by_sandwich(found)
    if replicates:
        vectors = uncertainty.replicates(found, np.arange(1000) % 50, silent, replicates)
        estimate = Estimate.by_bootstrap(found, vectors)
    names = found.parameters.names
    terms = estimate.coefficients.set_index("term").loc[names.intercept + names.form]
    held = pd.Series(truth.terms)[terms.index].between(terms["low"], terms["high"])
    values = estimate.values[1:]
    errors = values["value"] - truth.values(values["state"].to_numpy().astype(str))
    covered = errors.abs() < 1.96 * values["se"]
    return held.mean(), covered.mean(), covered.iloc[-1], errors.iloc[-1]


def coverage():
    header("Model", "Studies", "Refused", "Coefficients", "Values", "55555", "Its bias")
    runs = [(name, 0, count) for name, count in STUDIES.items()]
    for name, replicates, count in [*runs, ("belgium", REPLICATES, BOOTSTRAPPED)]:
        results = [own for own in draws(partial(trial, name, replicates), count) if own]
        terms, values, worst, errors = np.array(results, float).T
        title = f"`{name}`, bootstrap of {replicates}" if replicates else f"`{name}`"
        shares = (f"{terms.mean():.1%}", f"{values.mean():.1%}", rate(worst))
        bias = f"{errors.mean():+.3f} ± {errors.std() / np.sqrt(len(errors)):.3f}"
        row(title, count, count - len(results), *shares, bias)


def speed(scratch):
    write_export(scratch, 1_000, 22)
    export, study = scratch / "export.csv", new_study(scratch)
    study.import_files(export)
    yardstick = ["-c", f"import pandas; pandas.read_csv({str(export)!r})"]
    whole = ["-m", "qc", "fit", scratch / "out", "--study", study.folder]
    jobs = [(f"`{name}` alone", ["-c", ONE_FIT, study.folder, name], 3, 10) for name in STUDIES]
    jobs += [("`qc fit`", whole, 1, None), ("`qc fit --compare`", [*whole, "--compare"], 1, 1000)]
    for warming in (yardstick, jobs[0][1]):
        measure(scratch, *warming)
    header("1,000 interviews", "Time", "pandas reads the export", "Ratio", "At most", "Target")
    for title, arguments, rounds, most in jobs:
        own, other = [], [measure(scratch, *yardstick)[0]]
        for _ in range(rounds):
            own.append(measure(scratch, *arguments)[0])
            other.append(measure(scratch, *yardstick)[0])
        seconds, reading = statistics.median(own), statistics.median(other)
        target = (f"{most:,}", verdict(seconds / reading <= most)) if most else ("", "")
        row(title, f"{seconds:.1f} s", f"{reading:.2f} s", f"{seconds / reading:.1f}", *target)


def run():
    coverage()
    with tempfile.TemporaryDirectory() as name:
        speed(Path(name))

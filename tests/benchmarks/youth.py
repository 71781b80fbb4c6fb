"""The preset `youth`: how well it recovers a known value set, and its speed beside xlogit's."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from qc.domain.models import PRESETS
from qc.valueset.fit import fit, highest_maximum, parameters_of
from qc.valueset.identification import NoFitError
from qc.valueset.likelihood import Likelihood
from qc.valueset.uncertainty import Estimate
from tests.benchmarks.measuring import draws, header, rate, row
from tests.benchmarks.speed import measure, verdict
from tests.valueset import truth
from tests.valueset.independent import by_xlogit

STUDIES, DRAWS, AT_MOST = 100, 1000, 0.25


def trial(seed):
    try:
        estimate = Estimate.by_sandwich(fit(PRESETS["youth"], truth.youth_answers(seed)))
    except NoFitError:
        return None
    terms, values = estimate.coefficients, estimate.values[1:]
    expected = [*truth.GERMAN_MEANS, *truth.GERMAN_SDS, truth.GERMAN_SLOPE]
    held = ((terms["low"] <= expected) & (terms["high"] >= expected)).to_numpy()
    errors = (
        values["value"] - truth.youth_values(values["state"].to_numpy().astype(str))
    ).to_numpy()
    covered = np.abs(errors) < 1.96 * values["se"].to_numpy()
    shares = (held[:10].mean(), held[10:20].mean(), covered.mean(), covered[-1])
    return *shares, errors[-1], np.abs(errors).mean(), estimate.fit.likelihood.nodes


def recovery():
    results = [own for own in draws(trial, STUDIES) if own]
    means, sds, values, worst, errors, distance, nodes = np.array(results, float).T
    header(
        "Studies",
        "Refused",
        "Means",
        "SDs",
        "Values",
        "33333",
        "Its bias",
        "Mean error",
        "Most draws",
    )
    bias = f"{errors.mean():+.3f} ± {errors.std() / np.sqrt(len(errors)):.3f}"
    shares = (f"{share.mean():.1%}" for share in (means, sds, values))
    row(
        STUDIES,
        STUDIES - len(results),
        *shares,
        rate(worst),
        bias,
        f"{distance.mean():.3f}",
        f"{nodes.max():,.0f}",
    )


def fit_in_this_process(by, out):
    """Times the fit alone, without making the data or loading the libraries."""
    if by == "xlogit":
        import xlogit  # noqa: F401

        pairs, chose_a = truth.youth_choices(0)
        start = time.perf_counter()
        means, sds, log_likelihood = by_xlogit(truth.youth_dummies(pairs), chose_a, DRAWS)
    else:
        answers, model = truth.youth_answers(0), PRESETS["youth"]
        start = time.perf_counter()
        likelihood = Likelihood(parameters_of(model, answers), answers, DRAWS)
        found = highest_maximum(likelihood) if by == "ours" else fit(model, answers)
        terms = Estimate.by_sandwich(found).coefficients["estimate"]
        means, sds, log_likelihood = terms[:10], terms[10:20], found.log_likelihood
    seconds = time.perf_counter() - start
    Path(out).write_text(json.dumps([seconds, list(means), list(sds), log_likelihood]))


def speed(scratch):
    titles = {
        "xlogit": "xlogit, without standard errors",
        "ours": "ours, with standard errors",
        "settled": "ours as `qc fit` does it, with 1,024 draws and their doubling",
    }
    header("Fit", "Time", "Of xlogit's", "Memory", "Log-likelihood", "Means differ", "SDs differ")
    results, out = {}, scratch / "fit.json"
    for by, title in titles.items():
        code = f"import {__name__} as youth; "
        _, memory = measure(scratch, "-c", f"{code}youth.fit_in_this_process({by!r}, {str(out)!r})")
        seconds, *terms, log_likelihood = results[by] = json.loads(out.read_text())
        share = seconds / results["xlogit"][0]
        gaps = np.abs(np.subtract(terms, results["xlogit"][1:3])).max(axis=1)
        figures = (f"{seconds:.1f} s", f"{share:.3f}", f"{memory:,.0f} MB", f"{log_likelihood:.1f}")
        row(title, *figures, *(f"{gap:.3f}" for gap in gaps))
    print(f"\nAt most {AT_MOST}: {verdict(results['ours'][0] / results['xlogit'][0] <= AT_MOST)}")


def run():
    with tempfile.TemporaryDirectory() as name:
        speed(Path(name))
    recovery()

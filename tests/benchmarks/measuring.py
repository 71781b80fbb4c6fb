"""What the benchmarks share: seeded draws over all cores, rates with intervals, and tables."""

import os
import tempfile
from functools import cache
from pathlib import Path

import loky
from scipy.stats import binomtest

from qc.domain.settings import Settings
from qc.jobs.init import create
from tests.builders import documented

NORWAY = os.environ.get("QC_NORWAY_CSV")
NORWAY_SETTINGS = Settings.model_validate({"protocol": {"min_tasks": 4}})
WITHOUT_NORWAY = "QC_NORWAY_CSV is not set, so the rows on the Norwegian data are left out."


@cache
def norway():
    from qc import Study

    with tempfile.TemporaryDirectory() as name:
        folder, mapping = create(Path(name)), Path(name) / "mapping.toml"
        mapping.write_text(documented("mappings.md", "A worked example", "toml")[0], "utf-8")
        Study(name).import_files(NORWAY)
        return folder.facts().fieldwork


def draws(trial, count, first=0):
    """The trial's result for each of so many seeds, from the first on."""
    pool = loky.get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"})
    return list(pool.map(trial, range(first, first + count), chunksize=5))


def rate(outcomes):
    low, high = binomtest(int(sum(outcomes)), len(outcomes)).proportion_ci(method="wilson")
    return f"{sum(outcomes) / len(outcomes):.1%} ({100 * low:.1f}–{100 * high:.1f})"


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)

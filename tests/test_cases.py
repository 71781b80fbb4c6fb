"""The constructed study that sits on every boundary."""

import pandas as pd
import pytest

from qc import Study
from qc.jobs.init import create
from tests.builders import CASES


def exported(study, out):
    study.import_files(CASES / "export.csv")
    study.decide("retrained", "retrained-late", on="2026-01-19", reason="Due")
    study.decide("retrained", "refresher", on="2026-01-08", reason="Refresher")
    study.export(out)
    return out


def test_the_result_tables_are_the_expected_ones(any_study, tmp_path):
    out = exported(any_study, tmp_path / "out")
    for name in ("interviews", "blocks", "interviewers"):
        expected, found = (
            pd.read_csv(path, dtype=str, keep_default_na=False)
            for path in (CASES / f"expected-{name}.csv", out / f"{name}.csv")
        )
        assert sorted(found[expected.columns].to_numpy().tolist()) == sorted(
            expected.to_numpy().tolist()
        )


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_the_same_study_gives_the_same_bytes_in_either_database(database, study, tmp_path, request):
    url = request.getfixturevalue("postgres_url") if database == "postgres" else "sqlite:///b.db"
    other = Study(create(tmp_path / "other", f'[study]\ndatabase = "{url}"\n').path)
    first, second = exported(study, tmp_path / "first"), exported(other, tmp_path / "second")
    # The log holds the time of day at which each decision was recorded.
    names = {file.name for file in first.iterdir()} - {"decisions.csv"}
    assert len(names) > 10
    for name in names:
        assert (first / name).read_bytes() == (second / name).read_bytes(), name

import pytest

from qc import QcError
from tests.builders import day, interview, load, record

SECRETS = {"person_id": "person-secret", "region": "region-secret"}


def test_a_forgotten_interview_leaves_only_its_id_and_does_not_return(any_study):
    rows = record("..") + interview("R-77", **SECRETS)
    load(any_study, rows)
    load(any_study, interview("R-77", region="corrected-secret"), replace=True)
    any_study.decide("exclude-interview", "R-77", reason="reason-secret")
    any_study.forget("R-77")
    assert "withdrawn" in load(any_study, rows).warnings[0]
    assert any_study.tables()["interviews"]["interview"].tolist() == ["A1", "A2"]
    own = any_study.folder / "study.db"
    assert b"secret" not in (own if own.exists() else any_study.backup()).read_bytes()
    with pytest.raises(QcError, match="consent was withdrawn"):
        any_study.explain("R-77")


def test_forgetting_lists_the_files_that_still_mention_it(study):
    load(study, interview("R-7") + interview("R-77", "B", values=[1] * 10))
    issued = study.review(date=day(14)).folder
    backup = study.backup()
    assert study.forget("R-7") == [backup, issued / "feedback" / "A.pdf", issued / "tables.xlsx"]

"""What is declared once shows everywhere, with no other file touched."""

import pandas as pd
import pytest

from qc import Study
from qc.protocol.rules import RULES, outcomes, rule
from tests.builders import VALUES, day, interview, load, record


@pytest.fixture
def fifth_rule():
    @rule("Too few distinct values", needs="values")
    def few_distinct(fieldwork, protocol):
        """The interview has fewer than three distinct values."""
        distinct = fieldwork.answers["distinct"]
        return outcomes(distinct, 3, passes=distinct >= 3, known=distinct > 0)

    yield
    del RULES["few_distinct"]


@pytest.mark.usefixtures("fifth_rule")
def test_a_fifth_rule_reaches_settings_results_codebook_pack_and_letter(tmp_path):
    study = Study.init(tmp_path / "study")
    assert '"few_distinct"' in (study.folder / "study.toml").read_text("utf-8")
    load(study, record("....", values=[0.5] * 9 + [0]) + interview("A5", values=VALUES))
    issued = study.review(date=day(14), pdf=False).folder
    study.export(tmp_path / "out")
    results, codebook = (
        pd.read_csv(tmp_path / "out" / f"{n}.csv") for n in ("interviews", "codebook")
    )

    assert results["few_distinct"].tolist() == ["flag"] * 4 + ["pass"]
    assert "fewer than three" in codebook.set_index("column")["meaning"]["few_distinct"]
    assert "4 for “too few distinct values”" in (issued / "meeting.html").read_text("utf-8")
    assert "Too few distinct values" in (issued / "feedback" / "A.html").read_text("utf-8")

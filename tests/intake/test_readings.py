"""One reading for a whole column, or a question."""

import pandas as pd
import pytest

from qc import QcError
from qc.domain.instrument import EQ_5D_5L
from qc.intake.mapping.mapping_file import parse_mapping
from qc.intake.parsing.batch import read_batch
from tests.builders import export, interview, load
from tests.intake.mishaps import changed, exported, saved_by_a_spreadsheet_abroad
from tests.intake.test_files import stored
from tests.intake.test_import import mapping


@pytest.fixture
def read(tmp_path):
    def column(field, cells, stated=""):
        rows = [{"interview": n, "interviewer": "A", field: c} for n, c in enumerate(cells)]
        file, read_so = export(tmp_path, rows), parse_mapping(f"[read]\n{stated}", "m")
        batch = read_batch([file], [read_so], EQ_5D_5L)
        if batch.seen.layout_questions:
            return batch.seen.layout_questions[0].entry
        assert batch.seen.refusals == []
        return [str(cell).removesuffix(" 00:00:00") for cell in batch.interviews[field]]

    return column


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (["1,234", "0,5"], ["1.234", "0.5"]),
        (["1,234", "1,234.5"], ["1234.0", "1234.5"]),
        (["1.234", "987", "1.020"], ["1234.0", "987.0", "1020.0"]),
        (["1.234", "2", "1.020"], ["1.234", "2.0", "1.02"]),
        (["1,234", "40"], "read.decimal"),
    ],
)
def test_a_mark_means_one_thing_in_a_column(read, cells, meant):
    assert read("sample_weight", cells) == meant


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (["01/02/2026", "13/02/2026"], ["2026-02-01", "2026-02-13"]),
        (["01/02/2026", "03/02/2026"], "read.dates"),
        (["05/01/26", "13/01/26"], ["2026-01-05", "2026-01-13"]),
        (["26/01/05", "26/01/13"], ["2026-01-05", "2026-01-13"]),
        (["2026-05-01", "13/01/2026", "2026-09-01"], "read.swapped_dates"),
        (["2026-01-20", "13/01/2026"], ["2026-01-20", "2026-01-13"]),
    ],
)
def test_dates_have_one_order_in_a_column(read, cells, meant):
    assert read("started", cells) == meant


def test_dates_in_both_orders_or_against_the_mapping_are_refused(read):
    with pytest.raises(QcError, match=r"“started” has both"):
        read("started", ["13/02/2026", "02/13/2026"])
    with pytest.raises(QcError, match="“02/13/2026” is month-first"):
        read("started", ["02/12/2026", "02/13/2026"], 'dates = "day-first"')


def test_dates_that_a_spreadsheet_swapped_are_put_back_on_an_answer(study, tmp_path):
    rows = exported(1)
    file = export(tmp_path, changed(rows, True, "started", saved_by_a_spreadsheet_abroad))
    answers = {"0.read.swapped_dates": "True"}
    draft = study.settle_mapping(file, out=tmp_path / "m.toml", answers=answers).draft
    study.import_files(file, mapping=draft.path)
    assert stored(study)[0]["started"].astype(str).tolist() == list(
        rows.groupby("interview")["started"].first()
    )


def test_an_absurd_date_is_a_wrong_clock(study):
    with pytest.raises(QcError, match=r"“1970-01-01 00:03” .* the device's clock was wrong"):
        load(study, interview(started="1970-01-01 00:03"))


def test_letters_that_fall_together_are_asked_about_beside_words_too(read):
    assert read("sex", ["H", "M", "female"]) == "codes.sex"
    assert read("sex", ["H", "F", "M"]) == ["male", "female", "male"]


def test_a_code_from_the_mapping_does_not_fall_together_with_a_built_in_one(study):
    rows = interview(examples=((100, "1"), (100, "2")))
    with pytest.raises(QcError, match="“1” and “2” would both be read as yes"):
        load(study, rows, mapping=mapping(study, "[codes.lead_time]\nyes = 2"))
    assert load(study, rows, mapping=mapping(study, "[codes.lead_time]\nyes = 2\nno = 1")).new == 1


def test_nor_do_the_letters_of_a_population_table(study):
    (study.folder / "population.csv").write_text("sex,population\nH,10\nM,12\n", "utf-8")
    with pytest.raises(QcError, match="“sex”: “M” would mean the same as “H”"):
        study.status()


def test_a_mapping_cannot_give_one_code_two_meanings(study):
    codes = mapping(study, '[codes.sex]\nmale = "a+"\nfemale = "a-"')
    with pytest.raises(QcError, match="would mean both"):
        load(study, interview(sex="a+"), mapping=codes)


def test_ids_too_long_for_their_number_type_are_refused(study, tmp_path):
    rows = pd.DataFrame([row for n in range(5) for row in interview(2026010500 + 1000 * n)])
    rows.astype({"interview": "float32"})[["interview", "interviewer"]].to_stata(tmp_path / "f.dta")
    with pytest.raises(QcError, match=r"“interview”: the ids have lost digits.*float"):
        study.import_files(tmp_path / "f.dta")
    with pytest.raises(QcError, match="a spreadsheet keeps only 15"):
        load(study, rows.assign(interview=rows["interview"].astype(str) + "12345000"))


def test_a_bar_inside_a_cell_of_the_roster_is_no_separator(study):
    (study.folder / "roster.csv").write_text("interviewer,aliases\nA,a|b|c|d\n", "utf-8")
    load(study, interview("R1", "c"))
    assert study.status().interviewers["interviewer"].tolist() == ["A"]

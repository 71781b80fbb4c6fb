import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qc import QcError
from tests.builders import copy_of, export, load, record
from tests.intake.forms import CHOICES, Form, clean_study, write
from tests.intake.test_files import stored

ONE_AT_A_TIME = [{key: choice} for key, choices in CHOICES.items() for choice in choices[1:]]
forms = st.builds(Form, **{key: st.sampled_from(choices) for key, choices in CHOICES.items()})


def result_of(empty_study, form, *, drafted=False, interviews=3):
    with tempfile.TemporaryDirectory() as name:
        study = copy_of(empty_study, Path(name) / "study")
        files, mapping = write(clean_study(interviews), form, Path(name))
        study.import_files(*files, mapping=study.draft_mapping(*files).path if drafted else mapping)
        return [table.to_csv() for table in stored(study)]


@cache
def clean_result(empty_study, interviews=3):
    with tempfile.TemporaryDirectory() as name:
        study = copy_of(empty_study, Path(name) / "study")
        load(study, clean_study(interviews))
        return [table.to_csv() for table in stored(study)]


@pytest.mark.parametrize("change", ONE_AT_A_TIME, ids=str)
def test_each_layout_and_form_gives_the_clean_files_result(empty_study, change):
    assert result_of(empty_study, Form(**change)) == clean_result(empty_study)


@settings(max_examples=30)
@given(forms)
@pytest.mark.slow("random trial")
def test_any_combination_gives_the_clean_files_result(empty_study, form):
    assert result_of(empty_study, form) == clean_result(empty_study)


@pytest.mark.parametrize(
    "change", [c for c in ONE_AT_A_TIME if not c.keys() & {"file", "words"}], ids=str
)
def test_a_drafted_mapping_reads_each_layout_without_an_edit(empty_study, change):
    form = replace(Form(file="xlsx"), **change)
    assert result_of(empty_study, form, drafted=True, interviews=40) == clean_result(
        empty_study, 40
    )


def test_the_same_data_as_csv_and_as_xlsx_is_no_change(study, tmp_path):
    load(study, clean_study())
    files, _ = write(clean_study(), Form(file="xlsx"), tmp_path)
    summary = study.import_files(*files)
    assert (summary.new, summary.extended, summary.unchanged) == (0, 0, 6)


damage = st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 7, 10**9]), st.binary(max_size=4))


@pytest.mark.parametrize("kind", ["csv", "utf-16", "xlsx", "xls", "ods", "dta", "sav"])
@pytest.mark.slow("random trial")
def test_a_damaged_file_is_imported_whole_or_refused_with_the_store_unchanged(
    kind, study, tmp_path
):
    study.import_files(export(tmp_path, record("..")))
    (file,), _ = write(clean_study(1), Form(file=kind), tmp_path)
    sound, database = file.read_bytes(), study.folder / "study.db"
    before = database.read_bytes()

    @settings(max_examples=25)
    @given(st.lists(damage, min_size=1, max_size=3))
    def check(cuts):
        data = sound
        for where, length, junk in cuts:
            at = int(where * len(data))
            data = data[:at] + junk + data[at + length :]
        file.write_bytes(data)
        database.write_bytes(before)
        try:
            summary = study.import_files(file)
        except QcError:
            assert database.read_bytes() == before
        else:
            assert study.status().stored == 2 + summary.new

    check()

"""What no real study looks like, and states of other instruments."""

import pytest

from qc.domain.instrument import EQ_5D_5L, Dimension, Instrument
from qc.domain.settings import Settings
from qc.domain.states import severity_of
from qc.intake.mapping.draft.save import save_draft
from qc.intake.mapping.mapping_file import STANDARD, load_mapping
from qc.intake.parsing.batch import read_batch
from tests.builders import export, load, record
from tests.intake.asking import checks
from tests.intake.layouts import known_study
from tests.intake.test_import import mapping

THREE_LEVELS = Instrument("5x3", EQ_5D_5L.dimensions, 3)
NINE_DIGITS = Instrument("9x5", tuple(Dimension(f"q{c}", f"item {c}") for c in "rstuvwxyz"), 5)


def real(rows):
    return rows[rows["task"].isin(["ctto", "dce"])]


def with_states(rows, change):
    rows = real(rows).assign(**{c: rows[c].map(change, "ignore") for c in ("state", "state_b")})
    rows = rows[rows["state"] != rows["state_b"]]
    return rows.drop_duplicates(["interview", "task", "state"])


def in_three_levels(rows):
    return with_states(rows, lambda state: state.translate(str.maketrans("345", "233")))


def in_nine_digits(rows):
    return with_states(rows, lambda state: state + state[:4])


SPOILT = {
    "few_values": lambda rows: rows.assign(value=(rows["value"] > 0.5) * 1),
    "fixed_values": lambda rows: rows.assign(value=1.25 - 0.05 * severity_of(rows["state"])),
    "same_states": lambda rows: rows.assign(state_b=rows["state"].where(rows["task"] == "dce")),
    "severe_choices": lambda rows: rows.assign(choice=rows["choice"].map({"A": "B", "B": "A"})),
    "one_sided_choices": lambda rows: rows.assign(choice=rows["choice"].replace("B", "A")),
    "fewer_levels": in_three_levels,
}


@pytest.mark.parametrize("key", SPOILT)
def test_it_is_asked_about_until_the_mapping_accepts_it(study, key):
    rows = SPOILT[key](real(known_study(80))).drop(columns="lead_time")
    assert checks(study, rows) == [f"answers: {key}"]
    summary = load(study, rows, mapping=mapping(study, f"[read]\n{key} = true"))
    assert (summary.new, summary.warnings) == (80, [])


@pytest.mark.parametrize("key", SPOILT)
def test_two_interviews_are_too_few_to_judge(study, key):
    assert load(study, SPOILT[key](real(known_study(2)))).warnings == []


def test_copied_interviews_may_be_real_and_are_for_the_review(study):
    assert checks(study, record("." * 9)) == []


@pytest.mark.parametrize(
    ("instrument", "respelt"), [(THREE_LEVELS, in_three_levels), (NINE_DIGITS, in_nine_digits)]
)
@pytest.mark.parametrize("columns", ["one", "many"])
def test_another_instrument_is_drafted_and_read(
    tmp_path, monkeypatch, instrument, respelt, columns
):
    monkeypatch.setattr(Settings, "instrument", instrument)
    rows = respelt(known_study()).query("task == 'ctto'").dropna(axis=1, how="all")
    table = rows.rename(columns={"state": "hs"})
    if columns == "many":
        levels = {code: rows["state"].str[n] for n, code in enumerate(instrument.codes)}
        table = rows.drop(columns="state").assign(**levels)
    file = export(tmp_path, table)
    draft = save_draft([file], tmp_path / "m.toml", Settings(), overwrite=False)
    batch = read_batch([file], [load_mapping(draft.path)], instrument)
    assert batch.tasks["state"].tolist() == rows["state"].tolist()
    assert f"a value for {instrument.worst}" in draft.rules["needs"].tolist()


@pytest.mark.parametrize(
    ("instrument", "respelt"),
    [(EQ_5D_5L, in_nine_digits), (THREE_LEVELS, real), (NINE_DIGITS, real)],
)
def test_another_instruments_states_are_refused(tmp_path, instrument, respelt):
    batch = read_batch([export(tmp_path, respelt(known_study(2)))], [STANDARD], instrument)
    assert batch.seen.refusals[0].seen.startswith(f"is not a state of {instrument.name}")


def test_nine_columns_of_levels_are_not_drafted_as_five(study, tmp_path):
    rows = known_study().query("task == 'ctto'")
    levels = {code: rows["state"].str[n % 5] for n, code in enumerate(NINE_DIGITS.codes)}
    draft = study.draft_mapping(export(tmp_path, rows.drop(columns="state").assign(**levels)))
    assert "No column holds states of EQ-5D-5L" in draft.unsettled[0].seen

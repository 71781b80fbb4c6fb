"""One protocol, for every instrument and design."""

import base64
import re

import pandas as pd
import pytest

from qc import QcError, Study
from qc.domain.instrument import INSTRUMENTS
from qc.simulate.designs import Design, design_for
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.workspace import Workspace
from tests.builders import CASES, STATES, VALUES, assessed, configure, day, export, interview, load

OWN = 'dimensions = ["walking", "sleep", "mood", "sight", "hearing", "pain"]\nlevels = 4'
SETTINGS = {name: f'instrument = "{name}"' for name in INSTRUMENTS} | {"own": OWN}


def recoded(export, instrument):
    """The worst state stays the worst, a mild one mild, and every other is neither."""

    def recode(state):
        if not re.fullmatch("[1-5]{5}", str(state)):
            return state
        if state == "55555":
            return instrument.worst
        levels = [1 if d == "1" else max(2, round(int(d) * instrument.levels / 5)) for d in state]
        if set(levels) == {instrument.levels}:
            levels[0] -= 1
        return "".join(map(str, levels)).ljust(instrument.digits, "1")

    return export.assign(**{column: export[column].map(recode) for column in ("state", "state_b")})


@pytest.mark.parametrize("name", SETTINGS)
def test_one_study_recoded_into_each_instrument_gets_the_same_verdicts(study, tmp_path, name):
    configure(study, SETTINGS[name])
    rows = recoded(
        pd.read_csv(CASES / "export.csv", dtype=str), Workspace(study.folder).settings.instrument
    )
    study.import_files(export(tmp_path, rows))
    study.decide("retrained", "retrained-late", on="2026-01-19", reason="Due")
    for table, left_aside in (("blocks", []), ("interviewers", []), ("interviews", ["excluded"])):
        expected = pd.read_csv(CASES / f"expected-{table}.csv", dtype=str).drop(columns=left_aside)
        key = list(expected.columns[:2])
        found = study.tables()[table][expected.columns].astype("str")
        assert found.sort_values(key).to_csv(index=False) == expected.sort_values(key).to_csv(
            index=False
        )


def text_of(folder):
    pages = [file.read_text("utf-8") for file in sorted(folder.rglob("*.html"))]
    drawings = [
        base64.b64decode(svg).decode()
        for p in pages
        for svg in re.findall(r'svg\+xml;base64,([^"]*)', p)
    ]
    return re.sub(r"<style.*?</style>|<[^>]*>", " ", " ".join(pages + drawings), flags=re.S)


def test_a_youth_study_is_reported_in_its_own_terms(tmp_path):
    study = Study.init(tmp_path / "study", instrument="EQ-5D-Y-3L")
    (study.folder / "roster.csv").write_text("interviewer,language\nI1,nl\nI2,fr\n")
    team = [Interviewer(f"I{n}", 25) for n in range(5)]
    rows = simulate(team, 1, design_for(INSTRUMENTS["EQ-5D-Y-3L"]))
    text = text_of(study.review(export(tmp_path, rows), date=day(150), pdf=False).folder)
    for said in ("33333", "of 200 wanted", "looking after myself", "MULT6"):
        assert said in " ".join(text.split())
    for never in ("55555", "DCE", "5L", "the protocol asks for"):
        assert never not in text
    study.export(tmp_path / "out")
    for file in ("codebook.csv", "methods.txt", "flow.svg"):
        assert "55555" not in (tmp_path / "out" / file).read_text("utf-8")
    assert study.status().to_check == 0  # Everyone values the same ten states.


def test_nine_digits_are_read_modelled_and_exported(tmp_path):
    study = Study.init(tmp_path / "study", instrument="EQ-HWB-S")
    team = [Interviewer(f"I{n}", 40) for n in range(3)]
    load(study, simulate(team, 1, design_for(INSTRUMENTS["EQ-HWB-S"])))
    tables = study.tables()
    assert tables["ctto"].query("state == '555555555'")[["d9", "severity"]].iloc[0].tolist() == [
        5,
        45,
    ]
    assert tables["refits"]["worst"][0] == pytest.approx(-0.45, abs=0.15)


def test_the_instrument_can_be_changed_only_while_no_stored_state_contradicts_it(study):
    load(study, interview())
    configure(study, 'instrument = "EQ-5D-Y-5L"')
    assert study.status().stored == 1
    configure(study, 'instrument = "EQ-5D-3L"')
    with pytest.raises(QcError, match="stored interview R1 has the state 21315"):
        study.status()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('instrument = "EQ-5D-Y"', "use one of EQ-5D-5L, EQ-5D-3L"),
        ('levels = 3\npractice_states = ["35554"]', "35554 is not 5 digits from 1 to 3"),
        ("dimensions = 20", "at most 10,000,000 states"),
        ("dimensions = []", "two dimensions or more"),
    ],
)
def test_an_instrument_that_cannot_be_is_refused(study, settings, message):
    configure(study, settings)
    with pytest.raises(QcError, match=message):
        study.status()


def test_a_mistyped_instrument_makes_no_study(tmp_path):
    with pytest.raises(QcError, match="Did you mean “EQ-5D-Y-3L”"):
        Study.init(tmp_path / "study", instrument="eq5d-y-3l")
    assert not (tmp_path / "study").exists()


def test_a_total_time_limit_replaces_the_time_per_task():
    twenty = {"states": [*STATES, *(s[::-1] for s in STATES[:9]), "22222"], "values": VALUES * 2}
    rows = interview("R1", seconds=15, **twenty) + interview("R2", seconds=14, **twenty)
    assert assessed(rows).interviews["ctto_short"].tolist() == ["flag", "flag"]
    result = assessed(rows, protocol={"ctto_seconds": 300})
    assert result.interviews["ctto_short"].tolist() == ["pass", "flag"]
    assert result.time_limits["ctto"] == 15


def test_a_dce_pattern_is_found_in_any_number_of_pairs():
    standard = design_for(INSTRUMENTS["EQ-5D-5L"])
    rows = simulate([Interviewer("A", 4)], 1, Design(standard.instrument, standard.sets, 12))
    choices = [*"AB" * 6, *"B" * 12, *"A" * 11, "B", *"A" * 7, *[None] * 5]
    rows.loc[rows["task"] == "dce", "choice"] = choices
    assert assessed(rows).marks["dce_pattern"].tolist() == [True, True, False, pd.NA]

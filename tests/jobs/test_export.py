import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from qc.simulate import demo_team
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import STATES, VALUES, interview, load


def test_the_hand_over_is_documented_weighted_and_without_person_ids(study, tmp_path):
    rows = simulate([Interviewer(f"I{n}", 40) for n in range(4)], seed=1)
    load(study, rows.assign(person_id="secret-" + rows["person_id"]))
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    out = tmp_path / "out"
    files = study.export(out, xlsx=True, stata=True)
    assert not any(b"secret" in file.read_bytes() for file in files)

    ctto, book = pd.read_csv(out / "ctto.csv"), pd.read_csv(out / "codebook.csv")
    assert ctto.groupby("interview")["weight"].first().sum() == pytest.approx(1)
    assert (ctto[["mo", "sc", "ua", "pd", "ad"]].sum(axis=1) == ctto["severity"]).all()
    for table, own in book.groupby("table"):
        assert own["column"].tolist() == pd.read_csv(out / f"{table}.csv").columns.tolist()
    assert pd.read_stata(out / "ctto.dta")["value"].tolist() == ctto["value"].tolist()
    assert (
        CalamineWorkbook.from_path(out / "results.xlsx")
        .get_sheet_by_name("ctto", load_merged_cells=False)
        .height
        == len(ctto) + 1
    )
    valid = ctto["interview"].nunique()
    assert f"holds {valid} respondents, with {len(ctto):,} cTTO values" in (
        out / "methods.txt"
    ).read_text("utf-8")
    assert f">{valid}<" in (out / "flow.svg").read_text("utf-8")


def test_unconscious_is_exported_apart_and_has_a_row_among_the_states(study):
    for name, value in (("R1", -0.1), ("R2", -0.3)):
        load(study, interview(name, states=[*STATES, "unconscious"], values=[*VALUES, value]))
    tables = study.tables()
    assert (len(tables["ctto"]), len(tables["unconscious"])) == (20, 2)
    row = tables["states"].set_index("state").loc["unconscious"]
    assert row[["n", "mean", "standard_error", "p25"]].tolist() == pytest.approx(
        [2, -0.2, 0.1, -0.25]
    )


def test_an_empty_study_exports_its_headers(study, tmp_path):
    study.export(tmp_path / "out", xlsx=True, stata=True)
    assert (
        (tmp_path / "out" / "ctto.csv").read_text().startswith("interview,interviewer,state,value,")
    )

"""The main job from start to finish, as a manager types it. Nothing is patched or left out."""

import json

import pandas as pd
from python_calamine import CalamineWorkbook

from tests.builders import day, export, need_pdfs, pages, qc, record
from tests.jobs.mail import parsed

ROSTER = "interviewer,language,email\nA,en,a@example.org\nB,nl,b@example.org\n"


def test_from_an_export_to_an_erasure(tmp_path):
    need_pdfs()
    study = tmp_path / "study"
    reports, outbox = study / "reports" / str(day(14)), study / "outbox" / str(day(14))

    def run(*arguments):
        result = qc(*arguments, cwd=study)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    def exported(table):
        run("export", tmp_path / "out")
        return pd.read_csv(tmp_path / "out" / f"{table}.csv")

    assert qc("init", study).returncode == 0
    (study / "roster.csv").write_text(ROSTER, "utf-8")
    rows = [*record("FFFF...... ..", "A"), *record("...F...... .", "B")]
    for number, row in enumerate(rows):
        row["person_id"] = f"person-{row['interview']}"
        if row["task"] == "ctto":  # People never give quite the same values.
            row["value"] = round(row["value"] - 0.05 * (number % 3), 2)
    assert "23 new interviews" in run("import", export(tmp_path, rows))

    run("review", "--date", day(14))
    pack = pages(reports / "meeting.pdf")
    assert "Block 1 failed (4 of 10" in pack[0]
    assert (reports / "meeting.html").read_text("utf-8").count("data:image/svg") > 3
    with CalamineWorkbook.from_path(reports / "tables.xlsx") as workbook:
        header, *blocks = workbook.get_sheet_by_name("blocks", load_merged_cells=False).to_python()
    assert [block[header.index("verdict")] for block in blocks] == ["fail", "open", "pass", "open"]
    assert "Please pause" in pages(reports / "feedback" / "A.pdf")[0]

    run("decide", "waive-flag", "A1", "--reason", "The timer stopped")
    assert json.loads(run("status", "--json"))["valid"] == 23
    run("letters")
    run("send")
    drafts = {file.stem: parsed(file.read_bytes()) for file in outbox.iterdir()}
    assert {who: draft["To"] for who, draft in drafts.items()} == {
        "A": "a@example.org",
        "B": "b@example.org",
    }
    (attached,) = drafts["A"].iter_attachments()
    assert attached.get_content() == (reports / "feedback" / "A.pdf").read_bytes()
    assert "You can carry on" in pages(reports / "feedback" / "A.pdf")[0]

    assert len(exported("ctto")) == 230
    assert b"person-B4" in (study / "study.db").read_bytes()
    assert "B.pdf" in run("forget", "B4")
    assert b"person-B4" not in (study / "study.db").read_bytes()
    assert len(exported("ctto")) == 220
    assert exported("blocks")["flagged"].tolist() == [3, 0, 1, 0]

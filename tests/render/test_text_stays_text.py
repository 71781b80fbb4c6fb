import http.server
import threading
import zipfile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from qc import QcError
from qc.render.chart_style import short
from qc.safe_files import safe_names
from tests.builders import configure, day, load, pages, picture, qc, qc_in_process, record

MARKUP = ["<b>&amp;</b>", "{{ 7*7 }}", "[red]x[/]", r"$\a{$", "../../up", "=1+1", "'; DROP--"]


def test_ids_names_notes_and_reasons_come_out_as_written(study, tmp_path):
    load(study, [row for who in MARKUP for row in record("FFFF", who)])
    pd.DataFrame({"interviewer": MARKUP[:1], "name": ["<i>{% raw %}"]}).to_csv(
        study.folder / "roster.csv", index=False
    )
    study.note(MARKUP[0], "<script>{{ note }}</script>")
    study.decide("exclude-interview", "=1+11", reason="@SUM(A1) <u>")
    configure(study, 'name = "</style>\\"{{ x }}"')
    outside = set(tmp_path.rglob("*"))
    folder = study.review(date=day(14)).folder

    added = set(tmp_path.rglob("*")) - outside
    [receipt] = [path for path in added if not path.is_relative_to(folder)]
    assert receipt.relative_to(study.folder).match("receipts/review-*")
    pack = " ".join(pages(folder / "meeting.pdf"))
    written = " ".join(page for file in (folder / "feedback").iterdir() for page in pages(file))
    terminal = qc_in_process("status", "--study", study.folder).stdout
    for text in MARKUP:
        assert f"{text} (4)" in pack  # The title of a chart.
        assert f"Feedback for {text}" in written or text == MARKUP[0]
        assert text in terminal
    assert all(text in pack for text in ("@SUM(A1) <u>", '</style>"{{ x }}'))
    assert all(text in written for text in ("<script>{{ note }}</script>", "<i>{% raw %}"))

    with zipfile.ZipFile(folder / "tables.xlsx") as workbook:
        assert not any(b"<f>" in workbook.read(part) for part in workbook.namelist())
    cells = (
        CalamineWorkbook.from_path(folder / "tables.xlsx")
        .get_sheet_by_name("interviewers", load_merged_cells=False)
        .to_python()
    )
    assert {row[0] for row in cells[1:]} == set(MARKUP)
    study.decide("keep-interview", "=1+12", reason="Its block is failing")
    study.export(tmp_path / "out")
    assert "\n'=1+12,'=1+1,55555,-0.5," in (tmp_path / "out" / "ctto.csv").read_text("utf-8")
    assert ",'@SUM(A1) <u>," in (tmp_path / "out" / "decisions.csv").read_text("utf-8")


def test_long_ids_that_share_both_ends_are_told_apart_in_charts(study):
    names = ["j.vandenberg", "j.vandenbos", "j.vandamme", "login0412"]
    team = [f"{name}@example.org" for name in names]
    beside_a_dot = [short(who, 12, team) for who in team]
    assert beside_a_dot == ["…ndenberg@e…", "…ndenbos@ex…", "….vandamme@…", "login…le.org"]
    load(study, [row for who in team for row in record("..", who)])
    pack = "".join(pages(study.review(date=day(14)).folder / "meeting.pdf")).replace(" ", "")
    for who in team:  # Above a small chart there is room for the whole id, on two lines.
        assert f"{who}(2)" in pack.replace("\u200e", "")


def test_control_characters_are_spelt_out(study):
    load(study, record("FFFF", "a\x1b[2Jb") + record("."))
    for command in (["status"], ["explain", "a\x1b[2Jb"], ["explain", "a\x1b[2Jc"], ["review"]):
        result = qc(*command, cwd=study.folder)
        assert "\x1b" not in result.stdout + result.stderr
        assert r"a\x1b[2Jb" in result.stdout + result.stderr


def test_two_ids_never_share_a_file_name():
    ids = ["I07", "Zoë", "a/b", "a_b", "a\\b", "AB", "ab", "CON", "..", "x" * 300, "x" * 301]
    names = safe_names(ids)
    assert (names["I07"], names["Zoë"]) == ("I07", "Zoë")
    assert len({name.casefold() for name in names.values()}) == len(ids)
    assert not any(
        set(name) & set("/\\") or len(name) > 120 or name in ("CON", "..")
        for name in names.values()
    )


def test_the_renderer_fetches_nothing_but_the_templates_own_files(study, tmp_path, engine):
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    server = http.server.HTTPServer(("127.0.0.1", 0), Recorder)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    own = study.folder / "templates"
    own.mkdir()
    for folder, word in ((own, "inside"), (tmp_path, "outside")):
        (folder / "a.svg").write_text(picture(word))
    sources = [
        "a.svg",
        "../../a.svg",
        (tmp_path / "a.svg").as_uri(),
        f"http://127.0.0.1:{server.server_port}/a.svg",
    ]
    (own / "meeting.html").write_text("".join(f'<img src="{source}">' for source in sources))
    summary = study.review(date=day(14))
    server.shutdown()
    server.server_close()
    assert (pages(summary.folder / "meeting.pdf"), asked) == (["inside"], [])
    for refused in sources[2:]:
        assert refused[:60] in " ".join(summary.warnings)

    configure(study, 'logo = "../a.svg"')
    with pytest.raises(QcError, match="in the study’s folder"):
        study.review(redo=True)


def test_a_script_that_no_font_has_gets_a_warning(study, engine):
    load(study, record(".", "\U00016f00\U000f0001"))
    (warning,) = study.review(date=day(14)).warnings
    assert "Install the Noto fonts" in warning

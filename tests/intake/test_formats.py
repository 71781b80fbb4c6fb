"""What spreadsheets, statistics programs and platforms do to a table."""

import datetime as dt
import io
import random
import struct
import zipfile

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from qc import QcError
from qc.domain.instrument import EQ_5D_5L
from qc.intake.formats.files import read_sheets
from qc.intake.mapping.mapping_file import STANDARD
from qc.intake.parsing.batch import read_batch
from qc.intake.side_tables import read_population, read_roster
from tests.builders import interview, load
from tests.intake.forms import Form, clean_study, save_workbook, write
from tests.intake.test_import import changed, mapping

HEADER = "interview,interviewer,task,state,value,seconds\n"
BODY = "R1,A,ctto,11112,0.9,40\nR1,A,ctto,55555,-0.5,50\nR2,A,ctto,11112,1,35\n"


def read(path, content=None):
    if content is not None:
        path.write_text(content, "utf-8")
    warnings = []
    (sheet,) = read_sheets(path, warnings.append)
    return sheet.cells.to_csv(index=False, lineterminator="\n"), " ".join(warnings)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (HEADER + "Number,Who asked,Kind of task,Health state,Its value,Time\n" + BODY, "row 2"),
        (
            "Case number,Who asked,Kind of task,Health state,Its value,Time\n" + HEADER + BODY,
            "row 1",
        ),
        (HEADER + "#meta+id,#contact,,,#indicator,\n" + BODY, "row 2"),
        (HEADER + ",,,,-1 to 1,s\n" + BODY, "row 2"),
        (HEADER + "text,text,text,number,number,number\n,,,,,(s)\n" + BODY, "rows 2 and 3"),
        (HEADER + BODY + "Total,,,,,125\n,,,Mean,0.47,41.7\n", "rows 5 and 6"),
        (HEADER + BODY.replace("R2", "R1 Total,,,,,90\nR2"), "row 4"),
        (HEADER + BODY + "\nExported on 31 January\n", "row 6"),
    ],
)
def test_rows_that_are_not_data_are_skipped_and_named(tmp_path, content, said):
    table, warnings = read(tmp_path / "f.csv", content)
    assert table == HEADER + BODY
    assert f"not data: {said}" in warnings


@pytest.mark.parametrize(
    "first",
    ["R1,A,ctto,unconscious,NA,NA\n", "Total,A,ctto,11112,1,30\n", "R1,A,ctto,none,good,\n"],
)
def test_an_odd_row_of_data_is_not_skipped(tmp_path, first):
    assert read(tmp_path / "f.csv", HEADER + first + BODY * 2) == (HEADER + first + BODY * 2, "")


def test_guards_against_formulas_and_full_width_digits_are_undone(tmp_path):
    marked = BODY.replace("-0.5", "'-0.5").replace("11112", '"=""11112"""').replace("0.9", "０．９")  # noqa: RUF001
    assert read(tmp_path / "f.csv", HEADER + marked)[0] == HEADER + BODY


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"interview": "R1\0x"}, "null character"),
        ({"value": "0.7\0"}, "null character"),
        ({"region": "#REF!"}, "error value"),
        ({"interviewer": "#N/A"}, "error value"),
        ({"seconds": "#DEEL/0!"}, "error value"),
        ({"task_started": "1.76769E+12"}, "lost digits"),
    ],
)
def test_a_spoilt_cell_is_refused_for_what_it_is(study, cells, message):
    with pytest.raises(QcError, match=f"row 5.*{message}"):
        load(study, changed(interview(), 3, **cells))


def rewrite(path, part, *pairs):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in pairs:
        assert old in parts[part]
        parts[part] = parts[part].replace(old, new, 1)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


def test_error_values_and_merged_cells_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    sheet.write(1, 1, "interview"), sheet.write(1, 2, "value"), sheet.write(2, 2, 1)
    sheet.write_merge(2, 3, 1, 1, "R1")
    sheet.row(3).set_cell_error(2, 7)
    book.save(tmp_path / "f.xls")
    assert read(tmp_path / "f.xls")[0] == "interview,value\nR1,1\nR1,#DIV/0!\n"


def test_error_values_and_merged_cells_in_ods(tmp_path):
    table = pd.DataFrame({"interview": ["R1", None], "value": ["1", "bad"]})
    path = save_workbook({"s": table}, tmp_path / "f.ods")
    rewrite(
        path,
        "content.xml",
        (b'office:string-value="R1"', b'office:string-value="R1" table:number-rows-spanned="2"'),
        (b'office:string-value="bad"', b'office:string-value="" table:formula="of:=1/0"'),
        (b">bad<", b">#DIV/0!<"),
    )
    assert read(path)[0] == "interview,value\nR1,1\nR1,#DIV/0!\n"


def test_a_formula_without_its_result_is_no_empty_cell(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "f.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["interview", "value"])
        sheet.write_row(1, 0, ["R1", "=1/2"])
    rewrite(tmp_path / "f.xlsx", "xl/worksheets/sheet1.xml", (b"</f><v>0</v>", b"</f><v/>"))
    assert read(tmp_path / "f.xlsx")[0] == "interview,value\nR1,#UNCALCULATED!\n"


def test_a_time_merged_over_tasks_is_not_counted_for_each(study, tmp_path):
    (tmp_path / "f.xls").write_text(
        "<table><tr><th>interview<th>interviewer<th>task<th>seconds"
        "<tr><td rowspan=2>R&amp;1<td rowspan=2>A<td>wheelchair<td rowspan=2>100"
        "<tr><td>wheelchair</table>"
    )
    batch = read_batch([tmp_path / "f.xls"], [STANDARD], EQ_5D_5L)
    assert batch.tasks[["interview", "seconds"]].fillna(0).to_numpy().tolist() == [
        ["R&1", 100],
        ["R&1", 0],
    ]
    assert "merged over several rows" in batch.seen.questions[0].seen


MOMENT = dt.datetime(2026, 1, 6, 9, 35, 3)
STATA, SPSS = MOMENT - dt.datetime(1960, 1, 1), MOMENT - dt.datetime(1582, 10, 14)


@pytest.mark.parametrize(
    ("form", "number", "text"),
    [
        ("%tc", STATA.total_seconds() * 1000, "2026-01-06 09:35:03"),
        ("%-tc", STATA.total_seconds() * 1000, "2026-01-06 09:35:03"),
        ("%tC", (STATA.total_seconds() + 27) * 1000, "2026-01-06 09:35:03"),
        ("%tcMM:SS", 90_500, "0:01:30.500"),
        ("%tdDD/NN/CCYY", STATA.days, "2026-01-06 00:00:00"),
        ("%tw", 66 * 52 + 1, "2026-01-08 00:00:00"),
        ("%tm", 66 * 12 + 1, "2026-02-01 00:00:00"),
        ("%tq", 66 * 4 + 1, "2026-04-01 00:00:00"),
        ("%th", 66 * 2 + 1, "2026-07-01 00:00:00"),
        ("%ty", 2026, "2026-01-01 00:00:00"),
        *((f, SPSS.total_seconds(), "2026-01-06 09:35:03") for f in ("DATETIME20", "YMDHMS19")),
        *(
            (form, SPSS.days * 86_400, "2026-01-06 00:00:00")
            for form in (
                "DATE11",
                "ADATE10",
                "EDATE10",
                "SDATE10",
                "JDATE7",
                "QYR8",
                "MOYR8",
                "WKYR10",
            )
        ),
        *((form, 90_090, "25:01:30.000") for form in ("TIME8", "DTIME11", "MTIME8")),
    ],
)
def test_the_dates_and_durations_of_stata_and_spss(tmp_path, form, number, text):
    path, writer = tmp_path / "f.sav", pyreadstat.write_sav
    if form.startswith("%"):
        path, writer = tmp_path / "f.dta", pyreadstat.write_dta
    writer(pd.DataFrame({"when": [float(number)]}), path, variable_format={"when": form})
    assert read(path)[0] == f"when\n{text}\n"


def zipped(path, **parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def test_a_child_row_without_a_parent_is_refused(study, tmp_path):
    parts = {"a.csv": "interview,interviewer,row\nR1,A,1\n", "b.csv": "of,state,value\n2,11112,1\n"}
    own = mapping(study, '[[tables]]\n[[tables]]\n[tables.link]\ncolumn = "of"\nto = "row"')
    with pytest.raises(QcError, match="“b”, row 2, column “of”: “2” is under “row” in no parent"):
        study.import_files(zipped(tmp_path / "f.zip", **parts), mapping=own)


def a_file(kind, folder):
    rows = clean_study(1)
    if kind == "html":
        rows.to_html(folder / "f.xls", index=False, na_rep="", encoding="utf-8")
        return folder / "f.xls"
    if kind == "zip":
        return zipped(folder / "f.zip", **{"all.csv": rows.to_csv(index=False)})
    return write(rows, Form(file=kind), folder)[0][0]


def test_a_stata_file_that_is_only_partly_in_unicode(tmp_path):
    path, table = tmp_path / "f.dta", pd.DataFrame({"région": [1], "who": ["Zoë"]})
    table.to_stata(path, version=118, write_index=False, value_labels={"région": {1: "Liège"}})
    path.write_bytes(path.read_bytes().replace("Zoë".encode(), "Zoë\0".encode("latin-1")))
    (sheet,) = read_sheets(path, print)
    assert sheet.cells.to_dict("records") == [{"région": "Liège", "who": "Zoë"}]


FORMATS = ["csv", "xlsx", "xls", "ods", "dta", "sav", "html", "zip"]


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_each_limit_holds_before_a_file_is_loaded(tmp_path, monkeypatch, kind, limit):
    file, read_sav = a_file(kind, tmp_path), pyreadstat.read_sav

    def loaded(*_, metadataonly=False, **__):
        return read_sav(file, metadataonly=True) if metadataonly else pytest.fail("It was loaded.")

    # A zip's limit is on what it unpacks to.
    size = file.stat().st_size + (1 if zipfile.is_zipfile(file) else -1)
    monkeypatch.setattr(
        f"qc.intake.formats.input_file.{limit}", size if limit == "MAX_BYTES" else 12
    )
    for loader in ("delimited.text_table", "grid.text_table", "spreadsheets.CalamineWorkbook"):
        monkeypatch.setattr(f"qc.intake.formats.{loader}", loaded)
    monkeypatch.setattr("pandas.io.stata.StataReader.read", loaded)
    monkeypatch.setattr("pyreadstat.read_sav", loaded)
    with pytest.raises(QcError, match="over the limit"):
        read_sheets(file, print)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_one_stray_cell_cannot_make_a_small_workbook_huge(tmp_path, kind):
    path = save_workbook({"s": pd.DataFrame({"a": [7], "b": [8]})}, tmp_path / f"f.{kind}")
    if kind == "xlsx":
        rewrite(path, "xl/worksheets/sheet1.xml", (b'<c r="B2"', b'<c s="0" r="XFD1000000"'))
    elif kind == "ods":
        repeated = b'<table:table-row table:number-rows-repeated="900000000">'
        rewrite(path, "content.xml", (b"<table:table-row>", repeated))
    else:
        cell, far = (struct.pack("<4H", 0xFD, 10, *place) for place in ((0, 1), (65_000, 65_000)))
        path.write_bytes(path.read_bytes().replace(cell, far))
    with pytest.raises(QcError, match="over the limit"):
        read_sheets(path, print)


def damaged(data, draw):
    for _ in range(draw.randint(1, 3)):
        at, junk = draw.randrange(len(data) + 1), draw.randbytes(draw.randint(1, 4))
        data = data[:at] + junk + data[at + draw.choice([len(junk)] * 4 + [0, 40, 10**9]) :]
    return data


def damaged_within(data, draw):
    """Past the zip's checksums, so that the damage reaches the parser."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = draw.choice(
        [n for n in parts if "sheet" in n or "book" in n or "content" in n or "csv" in n]
    )
    return zipped(io.BytesIO(), **parts | {name: damaged(parts[name], draw)}).getvalue()


@pytest.mark.parametrize("kind", FORMATS)
def test_seeded_damage_gives_a_message_and_no_traceback(tmp_path, kind):
    file, draw, refused = a_file(kind, tmp_path), random.Random(kind), 0
    sound, is_zip = file.read_bytes(), zipfile.is_zipfile(file)
    for turn in range(20):
        file.write_bytes((damaged_within if is_zip and turn % 2 else damaged)(sound, draw))
        try:
            read_batch([file], [STANDARD], EQ_5D_5L)
        except QcError as refusal:
            refused += file.name in str(refusal)
    assert refused > 0


def test_a_roster_may_have_one_column(tmp_path):
    (tmp_path / "roster.csv").write_text("interviewer\nI01\n7\nNA\n")
    assert list(read_roster(tmp_path / "roster.csv", ["en"], print).members) == ["I01", "7", "NA"]


@pytest.mark.parametrize("language", ["pt-BR", "pt_BR", "PT-br"])
def test_a_roster_gives_an_email_and_a_language_in_either_spelling(tmp_path, language):
    (tmp_path / "roster.csv").write_text(
        f"interviewer,language,E-mail\n'01,{language},i@example.org"
    )
    member = read_roster(tmp_path / "roster.csv", ["en", "pt_br"], print).member("01")
    assert (member.language, member.email) == ("pt_br", "i@example.org")


def test_totals_in_a_population_table_are_no_strata(tmp_path):
    rows = (
        "region,sex,population\nNorth,female,10\nNorth,male,9\nNorth,Total,19\nAll,Both sexes,19\n"
    )
    (tmp_path / "population.csv").write_text(rows)
    warnings = []
    assert read_population(tmp_path / "population.csv", warnings.append)["population"].sum() == 19
    assert "total" in warnings[0]


def test_an_error_value_in_a_side_table_is_refused(tmp_path):
    (tmp_path / "roster.csv").write_text("interviewer,name\nI01,#REF!\n")
    with pytest.raises(QcError, match="row 2, column “name”: “#REF!” is a spreadsheet's error"):
        read_roster(tmp_path / "roster.csv", ["en"], print)

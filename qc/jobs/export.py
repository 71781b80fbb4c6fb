"""Writes the result tables for the modeller, and never over a file of the user's own."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from qc import older_database
from qc.errors import writing
from qc.kept_results import keeping
from qc.render.flow import flow_diagram, survey_flow_diagram
from qc.render.table_files import top_rows, write_csv, write_stata, write_workbook
from qc.results.codebook import codebook
from qc.results.tables import result_tables
from qc.safe_files import check_writable, refuse_to_replace, replacing
from qc.wording.methods import methods_paragraph
from qc.workspace import Workspace

_CODEBOOK, _WORKBOOK, _METHODS, _FLOW = "codebook.csv", "results.xlsx", "methods.txt", "flow.svg"
_SURVEY_FLOW = "survey_flow.svg"
_CODEBOOK_COLUMNS = ["table", "column", "meaning"]


def keep_export(workspace: Workspace, *, xlsx: bool, stata: bool) -> list[Path]:
    with keeping(workspace, "export") as result:
        return export_results(workspace, result.folder, xlsx=xlsx, stata=stata)


def export_results(workspace: Workspace, out: Path, *, xlsx: bool, stata: bool) -> list[Path]:
    """Every file of an earlier export in the folder is renewed or removed, also in a format that is
    not asked for this time, since it may hold a respondent who has withdrawn since."""
    older_database.refuse_if_an_erasure_is_lost(workspace)
    today = workspace.today()
    facts, assessment = today.facts, today.assessment
    tables = result_tables(assessment, facts.log)
    tables["codebook"] = codebook(tables, workspace.settings)
    texts = {_METHODS: methods_paragraph(assessment, facts), _FLOW: flow_diagram(assessment)}
    if assessment.survey:
        texts[_SURVEY_FLOW] = survey_flow_diagram(assessment)
    earlier = set(filter(_was_written_here, files_of_an_export(out)))
    with replacing(out) as partial:
        for title, table in tables.items():
            write_csv(table, partial / f"{title}.csv")
            if stata or out / f"{title}.dta" in earlier:
                write_stata(table, partial / f"{title}.dta")
        if xlsx or out / _WORKBOOK in earlier:
            write_workbook(tables, partial / _WORKBOOK)
        for title, text in texts.items():
            (partial / title).write_text(text, encoding="utf-8", newline="\n")
        files = [out / file.name for file in sorted(partial.iterdir())]
        refuse_to_replace([file for file in files if file not in earlier], "an earlier export")
        check_writable(earlier)
        for file in earlier - set(files):
            with writing(file):
                file.unlink()
    return files


def files_of_an_export(folder: Path) -> Iterator[Path]:
    """The files in the folder that have the names of an export's, if its codebook is there."""
    if tables := _tables_in(folder):
        names = [f"{table}{ending}" for table in tables for ending in (".csv", ".dta")]
        names += [_SURVEY_FLOW] if "survey_flow" in tables else []
        yield from filter(Path.is_file, (folder / n for n in [*names, _WORKBOOK, _METHODS, _FLOW]))


def _tables_in(folder: Path) -> dict[str, list[str]]:
    """Each table's columns, by the folder's codebook. Empty if there is none of ours."""
    header, *rows = top_rows(folder / _CODEBOOK, most=10_000) or [[]]
    tables = defaultdict(list)
    if header[: len(_CODEBOOK_COLUMNS)] == _CODEBOOK_COLUMNS:
        for table, column, *_ in (row for row in rows if len(row) > 1 and row[0].isidentifier()):
            tables[table].append(column)
    # An analyst's own codebook may have the same header, but not these tables.
    return {**tables, "codebook": header} if {"interviews", "flow"} <= tables.keys() else {}


def _was_written_here(file: Path) -> bool:
    """An export has its Stata files and its workbook only if they were asked for, so a file of that
    name may be the analyst's own."""
    try:
        if file.suffix == ".dta":
            with pd.read_stata(file, iterator=True) as reader:
                # Stata gets no name that is one of its keywords, or longer than 32 letters.
                found = {name.lstrip("_")[:31] for name in reader.variable_labels()}
            columns = {name[:31] for name in _tables_in(file.parent)[file.stem]}
            # An earlier export may have left it, when the tables had fewer columns.
            return found <= columns and len(found) > len(columns) / 2
        if file.suffix == ".xlsx":
            with zipfile.ZipFile(file) as workbook:
                return b'<sheet name="codebook"' in workbook.read("xl/workbook.xml")
    except PermissionError:
        return True  # It is open in another program, which the caller then reports.
    except Exception:  # A file that its reader cannot make sense of is none of ours.
        return False
    return True

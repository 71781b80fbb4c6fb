"""Writes the result tables for the modeller."""

from pathlib import Path

from qc.render.files import replacing, write_csv, write_stata, write_workbook
from qc.render.flow import flow_diagram
from qc.results.codebook import codebook
from qc.results.tables import result_tables
from qc.wording.methods import methods_paragraph
from qc.workspace import Workspace


def export_results(workspace: Workspace, out: Path, *, xlsx: bool, stata: bool) -> list[Path]:
    facts = workspace.facts()
    assessment = workspace.assess(facts)
    tables = result_tables(assessment, facts.log)
    tables["codebook"] = codebook(tables, workspace.settings)
    texts = {
        "methods.txt": methods_paragraph(assessment, facts),
        "flow.svg": flow_diagram(assessment),
    }
    with replacing(out) as partial:
        for title, table in tables.items():
            write_csv(table, partial / f"{title}.csv")
            if stata:
                write_stata(table, partial / f"{title}.dta")
        if xlsx:
            write_workbook(tables, partial / "results.xlsx")
        for title, text in texts.items():
            (partial / title).write_text(text, encoding="utf-8", newline="\n")
        return [out / file.name for file in sorted(partial.iterdir())]

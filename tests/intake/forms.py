"""Writes one study in the layouts and forms in which exports reach a manager."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd
import pyreadstat
import xlsxwriter
import xlwt

from qc.domain.instrument import EQ_5D_5L
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer

ABOUT = ["interview", "interviewer", "started", "phase", "age", "sex", "region"]
TASK = ["order", "state", "value", "seconds", "lead_time", "feedback_marked", "state_b", "choice"]


def clean_study(interviews=3):
    team = [Interviewer(who, interviews, first_day=dt.date(2026, 1, 13)) for who in ("Zoë", "NA")]
    rows = simulate(team, seed=8)[[*ABOUT, "task", *TASK]]
    return rows.assign(interview=rows["interview"].str.replace("R", ""))


@dataclass(frozen=True)
class Form:
    layout: str = "long"
    file: str = "csv"
    scale: str = "value"
    time: str = "seconds"
    dates: str = "iso"
    states: str = "one column"
    dce: str = "one row"
    words: tuple = ("yes", "no")
    shout: bool = False


CHOICES = {
    "layout": ["long", "sheets", "files", "wide", "by state"],
    "file": [
        "csv",
        "tsv",
        "semicolons",
        "utf-16",
        "cp1252",
        "titled",
        "xlsx",
        "xls",
        "ods",
        "dta",
        "sav",
    ],
    "scale": ["value", "disutility", "years"],
    "time": ["seconds", "milliseconds", "minutes", "m:ss", "h:mm:ss"],
    "dates": ["iso", "day first", "month first", "two columns"],
    "states": ["one column", "five columns", "floats"],
    "dce": ["one row", "two rows", "swapped"],
    "words": [("yes", "no"), ("Ja", "Nee"), ("OUI", "NON"), ("1", "0"), ("TRUE", "FALSE")],
    "shout": [False, True],
}
_TIMES = {
    "seconds": lambda s: s,
    "milliseconds": lambda s: s * 1000,
    "minutes": lambda s: s / 60,
    "m:ss": lambda s: f"{s // 60}:{s % 60:02}",
    "h:mm:ss": lambda s: f"0:{s // 60:02}:{s % 60:02}",
}
_DATES = {
    "iso": "%Y-%m-%d %H:%M",
    "day first": "%d/%m/%Y %H:%M",
    "month first": "%m/%d/%Y %I:%M %p",
}


def write(rows, form, folder):
    """The files, and the mapping that reads them."""
    rows, columns, read = _respell(rows.copy(), form)
    about = [name for name in rows if name in [*ABOUT, "time_of_day"]]
    if form.layout == "wide":
        tables, text = {"all": _wide(rows, about)}, _wide_mapping(rows, about, columns)
    else:
        tables = {"all": rows.drop(columns="task") if form.layout == "by state" else rows}
        if form.layout == "by state":
            tables["all"].loc[rows["task"] == "wheelchair", columns.get("state", ["state"])] = (
                _wheelchair(form)
            )
        text = "[columns]\n" + _entries(columns)
    if form.layout in ("sheets", "files"):
        tasks = rows.drop(columns=about[1:])
        tables = {"people": rows[about].drop_duplicates()}
        tables |= {kind: own.dropna(axis=1, how="all") for kind, own in tasks.groupby("task")}
        text = "".join(
            f'[[tables]]\nsheet = "{name}*"\n[tables.columns]\n'
            + _entries({field: names for field, names in columns.items() if names[0] in table})
            for name, table in tables.items()
        )
    if form.shout:
        tables = {n: table.rename(columns=str.upper) for n, table in tables.items()}
    mapping = folder / "own.toml"
    mapping.write_text("[read]\n" + _entries(read) + text, "utf-8")
    return _save(tables, form, folder), mapping


def _wheelchair(form):
    return (
        ["0", "", "", "", ""]
        if form.states == "five columns"
        else 0
        if form.states == "floats"
        else "wheelchair"
    )


def _respell(rows, form):
    columns, read = {}, {"scale": form.scale, "time": "seconds" if ":" in form.time else form.time}
    dce = rows["task"] == "dce"
    if form.dce == "swapped":
        flip = dce & (rows["order"] % 2 == 0)
        rows.loc[flip, ["state", "state_b"]] = rows.loc[flip, ["state_b", "state"]].to_numpy()
        rows["swapped"] = flip.map({True: "yes", False: "no"}).where(dce)
        read["choice_names"] = "side"
    elif form.dce == "two rows" and form.layout != "wide":
        sides = [
            rows[dce].assign(
                state=rows[column],
                option=side,
                chosen=rows["choice"].eq(side).map({True: "yes", False: "no"}),
            )
            for side, column in (("A", "state"), ("B", "state_b"))
        ]
        rows = pd.concat([rows[~dce], *sides]).sort_index(kind="stable")
        rows = rows.drop(columns=["state_b", "choice"]).reset_index(drop=True)
    rows["value"] = {
        "value": rows["value"],
        "disutility": 1 - rows["value"],
        "years": 10 + 10 * rows["value"],
    }[form.scale]
    rows["seconds"] = rows["seconds"].astype(int).map(_TIMES[form.time])
    for name in rows.columns.intersection(["lead_time", "feedback_marked", "swapped", "chosen"]):
        rows[name] = rows[name].map(dict(zip(("yes", "no"), form.words, strict=True)))
    if form.dates == "two columns":
        rows["time_of_day"] = rows["started"].dt.strftime("%H:%M")
        columns["started"] = ["started", "time_of_day"]
    rows["started"] = rows["started"].dt.strftime(_DATES.get(form.dates, "%d %b %Y"))
    if form.states == "five columns":
        for place, dimension in enumerate(EQ_5D_5L.codes):
            rows[dimension] = rows["state"].str[place]
        rows, columns["state"] = rows.drop(columns="state"), list(EQ_5D_5L.codes)
    elif form.states == "floats":
        rows["state"] = rows["state"].astype(float)
    return rows, columns, read


def _wide(rows, about):
    table = rows.drop(columns=about[1:]).set_index(["interview", "task", "order"]).unstack([1, 2])
    table.columns = [f"{kind}{order}_{field}" for field, kind, order in table.columns]
    return rows[about].drop_duplicates().join(table.dropna(axis=1, how="all"), on="interview")


def _wide_mapping(rows, about, columns):
    text = "[columns]\n" + _entries({f: names for f, names in columns.items() if f == "started"})
    for kind, own in rows.drop(columns=[*about, "order"]).groupby("task"):
        present = own.drop(columns="task").dropna(axis=1, how="all").columns
        fields = {name: [name] for name in present if name not in EQ_5D_5L.codes}
        fields |= {"state": columns["state"]} if "mo" in present else {}
        patterns = {
            field: [f"{kind}{{n}}_{name}" for name in names] for field, names in fields.items()
        }
        text += f"[columns.{kind}]\n" + _entries(patterns)
    return text


def _entries(table):
    return "".join(f"{key} = {value!r}\n" for key, value in table.items())


def _save(tables, form, folder):
    if form.file in ("xlsx", "xls", "ods"):
        books = (
            {n: {n: t} for n, t in tables.items()} if form.layout == "files" else {"book": tables}
        )
        return [
            save_workbook(sheets, folder / f"{name}.{form.file}") for name, sheets in books.items()
        ]
    return [_save_table(table, form.file, folder / name) for name, table in tables.items()]


def save_workbook(sheets, path):
    if path.suffix == ".ods":
        with pd.ExcelWriter(path, engine="odf") as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False)
        return path
    book = xlwt.Workbook() if path.suffix == ".xls" else xlsxwriter.Workbook(path)
    for name, table in sheets.items():
        sheet = book.add_sheet(name) if path.suffix == ".xls" else book.add_worksheet(name)
        for row, cells in enumerate([table.columns, *table.astype(object).to_numpy()]):
            for column, cell in enumerate(cells):
                if pd.notna(cell):
                    sheet.write(row, column, cell)
    book.save(path) if path.suffix == ".xls" else book.close()
    return path


def _save_table(table, kind, stem):
    path = stem.with_suffix(f".{kind}" if kind in ("dta", "sav", "tsv") else ".csv")
    if kind in ("dta", "sav"):
        table = table.infer_objects()
        texts = table.select_dtypes(exclude="number").columns
        table = table.assign(
            **{name: table[name].fillna("").astype(str).astype(object) for name in texts}
        )
        table.to_stata(
            path, write_index=False, version=118
        ) if kind == "dta" else pyreadstat.write_sav(table, path)
        return path
    options = {
        "tsv": {"sep": "\t", "na_rep": "NA"},
        "semicolons": {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        "utf-16": {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
        "cp1252": {"encoding": "cp1252", "na_rep": "."},
    }
    table.to_csv(path, index=False, **options.get(kind, {}))
    if kind == "titled":
        lines = [f"{line},," for line in path.read_text("utf-8").splitlines()]
        path.write_text("\n".join(["sep=,", "Export of interviews", "", *lines, "", ",,"]), "utf-8")
    return path

"""Writes one known study in a layout drawn at random, and judges the draft of it."""

import random
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from qc.domain.instrument import EQ_5D_5L
from qc.domain.settings import Settings
from qc.domain.states import severity_of
from qc.intake.mapping.draft.save import save_draft
from qc.intake.mapping.mapping_file import STANDARD, load_mapping
from qc.intake.parsing.batch import read_batch
from tests.intake.forms import clean_study, save_workbook

ABOUT = ["interview", "interviewer", "started", "age", "sex"]
TASK = ["task", "order", "state", "state_b", "value", "choice", "seconds", "lead_time"]
# Some of the names for states and answers say nothing, so that only their cells can tell.
NAMES = {
    "interview": ["interview", "RespondentID", "resp", "id", "record_id", "Case No"],
    "interviewer": ["interviewer", "Enumerator", "interviewer_id", "Enquêteur", "fieldworker"],
    "started": ["started", "StartDate", "interview_date", "Datum"],
    "age": ["age", "Age (years)", "leeftijd"],
    "sex": ["sex", "Gender"],
    "task": ["task", "method", "Module", "task_type", "part"],
    "order": ["order", "seq", "trial", "Position"],
    "state": ["state", "health_state", "hs", "profile", "state_A"],
    "state_b": ["state_b", "hs_right", "profile_B", "optionB"],
    "value": ["value", "y", "utility", "outcome", "score", "result"],
    "choice": ["choice", "answer", "picked", "Response", "pref"],
    "seconds": ["seconds", "time", "Duration", "rt", "elapsed"],
    "lead_time": ["lead_time", "LeadTimeUsed", "wtd_shown"],
}
KINDS = [
    {"wheelchair": "wheelchair", "practice": "practice", "ctto": "ctto", "dce": "dce"},
    {"wheelchair": "WC", "practice": "Prac", "ctto": "TTO", "dce": "DCE"},
    {"wheelchair": "example", "practice": "warmup", "ctto": "cTTO", "dce": "pair"},
]
SHAPES = ["long", "two rows", "wide", "forms", "sheets", "zip", "numbered parents"]
DECOYS = ["dummies", "prediction", "milder", "wave", "row id", "own state", "weight", "length"]
CHOICES = [("A", "B"), (1, 2), (1, 0), (0, 1), ("left", "right")]
DATES = ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d %b %Y %H:%M"]


@cache
def known_study(interviews=40):
    rows = clean_study(interviews // 2)
    return rows[[*ABOUT, *TASK]].assign(interview="R" + rows["interview"])


def write_layout(rows, seed, folder):
    draw = random.Random(seed)
    names = {field: draw.choice(own) for field, own in NAMES.items()}
    kinds, shape = draw.choice(KINDS), draw.choice(SHAPES)
    rows = _respelt(rows, draw)
    about = [*ABOUT]
    for decoy in draw.sample(DECOYS, draw.randint(0, 4)):
        added, per_interview = _decoy(decoy, rows, draw, set(names.values()))
        rows = rows.assign(**added)
        about += list(added) if per_interview else []
    if shape in ("long", "two rows"):
        tables = {"export": _long(rows, kinds, draw, two_rows=shape == "two rows")}
    elif shape in ("wide", "forms"):
        tables = {"export": (_wide if shape == "wide" else _forms)(rows, about, kinds, names)}
    else:
        tables = _family(rows, about, kinds, shape)
    for name, table in tables.items():
        table = table.rename(columns=names)
        shuffled = draw.sample(list(table.columns), len(table.columns))
        tables[name] = table[shuffled] if draw.random() < 0.5 else table
    if len(tables) == 1:
        tables["export"].to_csv(folder / "export.csv", index=False)
        return folder / "export.csv"
    if shape != "zip":
        return save_workbook(tables, folder / "export.xlsx")
    with zipfile.ZipFile(folder / "export.zip", "w") as archive:
        for name, table in tables.items():
            archive.writestr(f"form-{name}.csv", table.to_csv(index=False))
    return folder / "export.zip"


def _respelt(rows, draw):
    value = rows["value"]
    return rows.assign(
        value=draw.choice([value, 1 - value, 10 + 10 * value]).round(2),
        seconds=rows["seconds"] * draw.choice([1, 1, 1000]),
        started=rows["started"].dt.strftime(draw.choice(DATES)),
        choice=rows["choice"].map(dict(zip("AB", draw.choice(CHOICES), strict=True))),
        lead_time=rows["lead_time"].map(draw.choice([str, {"yes": 1, "no": 0}]), "ignore"),
    )


def _decoy(name, rows, draw, taken):
    """Its columns, and whether they are about the interview."""
    rng = np.random.default_rng(draw.randrange(10**6))
    state, real = rows["state"].dropna(), rows["task"] == "ctto"
    person = pd.factorize(rows["interview"])[0]
    if name == "dummies":
        return {f"d_{n}": (state.str[k] > "3").astype(int) for k, n in enumerate("vwxyz")}, False
    if name == "prediction":
        header = draw.choice([h for h in ("utility", "score", "fitted") if h not in taken])
        return {header: (1 - 0.05 * (severity_of(state) - 5)).round(2)[real]}, False
    if name == "milder":
        other = severity_of(rows["state_b"].dropna())
        return {"a_milder": (severity_of(state)[other.index] < other).astype(int)}, False
    if name == "row id":
        return {"row": np.arange(len(rows)) + 1}, False
    columns = {
        "wave": ("timing", rng.choice([2020, 2022], 500)),
        "own state": ("own_health", rng.choice(["11111", "11121", "21231", "11122"], 500)),
        "weight": ("wt", rng.choice([0.5, 0.75, 1, 1.5], 500)),
        "length": ("total_time", rng.integers(1500, 4000, 500)),
    }
    header, values = columns[name]
    return {header: values[person]}, True


def _long(rows, kinds, draw, *, two_rows):
    if two_rows:
        dce = rows["task"] == "dce"
        chose_a = known_study(rows["interview"].nunique())["choice"] == "A"
        sides = [
            rows[dce].assign(state=rows[column], alt=side, choice=(chose_a == (side == 1)) * 1)
            for side, column in ((1, "state"), (2, "state_b"))
        ]
        rows = pd.concat([rows[~dce], *sides]).sort_index(kind="stable").drop(columns="state_b")
        rows = rows.drop(columns="alt") if draw.random() < 0.5 else rows
    if draw.random() < 0.3 and rows["choice"].dtype != "str":  # One column for both answers.
        answers = rows["value"].astype(object).fillna(rows["choice"])
        rows = rows.assign(value=answers).drop(columns="choice")
    if draw.random() < 0.3:
        levels = {code: rows["state"].str[k] for k, code in enumerate(EQ_5D_5L.codes)}
        rows = rows.assign(**levels).drop(columns=[] if "state_b" in rows else ["state"])
    return rows.assign(task=rows["task"].map(kinds))


def _per_kind(rows, about):
    for kind, own in rows.groupby("task", sort=False):
        yield kind, own.drop(columns=["task", *about[1:]]).dropna(axis=1, how="all")


def _wide(rows, about, kinds, names):
    table = rows[about].drop_duplicates().set_index("interview")
    for kind, own in _per_kind(rows, about):
        spread = own.set_index(["interview", "order"]).unstack()
        spread.columns = [f"{kinds[kind]}{n}_{names.get(field, field)}" for field, n in spread]
        table = table.join(spread)
    return table.reset_index()


def _forms(rows, about, kinds, names):
    parts = [rows[about].drop_duplicates()]
    for kind, own in _per_kind(rows, about):
        own = own.rename(columns={"order": "redcap_repeat_instance"})
        headers = {f: f"{kinds[kind]}_{names.get(f, f)}" for f in own if f in TASK or f[0] in "da"}
        parts.append(own.rename(columns=headers).assign(redcap_repeat_instrument=kinds[kind]))
    return pd.concat(parts).sort_index(kind="stable")


def _family(rows, about, kinds, shape):
    parent = rows[about].drop_duplicates()
    key, foreign = ("KEY", "PARENT_KEY") if shape == "zip" else ("_index", "_parent_index")
    numbers = pd.Series(range(1, len(parent) + 1), index=parent["interview"])
    keys = "uuid:" + numbers.astype(str) if shape == "zip" else numbers
    tables = {"main": parent if shape == "sheets" else parent.assign(**{key: keys.to_numpy()})}
    for kind, own in _per_kind(rows, about):
        if shape != "sheets":
            links = {foreign: own["interview"].map(keys), key: range(1, len(own) + 1)}
            own = own.assign(**links).drop(columns="interview")
        tables[kinds[kind]] = own
    return tables


def _as_read(path, mapping):
    batch = read_batch([path], [mapping], EQ_5D_5L)
    if batch.seen.refusals:
        return None
    tasks = batch.tasks[["interview", *TASK]].sort_values(["interview", "task", "order"])
    return batch.interviews[ABOUT[1:]].sort_index().to_csv() + tasks.to_csv(index=False)


@cache
def _truth(interviews):
    with tempfile.TemporaryDirectory() as name:
        known_study(interviews).to_csv(path := Path(name) / "truth.csv", index=False)
        return _as_read(path, STANDARD)


def verdict(seed, interviews=40):
    """`right` unedited; `unsettled`, so that the import refuses it; or `wrong`."""
    with tempfile.TemporaryDirectory() as name:
        file = write_layout(known_study(interviews), seed, Path(name))
        draft = save_draft([file], Path(name) / "mapping.toml", Settings(), overwrite=False)
        if draft.unsettled:
            return "unsettled"
        read = _as_read(file, load_mapping(draft.path))
        if read is None and any(doubt.startswith("As drafted") for doubt in draft.doubts):
            return "unsettled"
        return "right" if read == _truth(interviews) else "wrong"

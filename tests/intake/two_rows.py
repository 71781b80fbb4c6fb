"""A modelling file with two rows for each DCE choice, in shapes drawn at random."""

import random
import tempfile
from pathlib import Path

import pandas as pd

from qc.domain.instrument import EQ_5D_5L
from qc.domain.settings import Settings
from qc.errors import QcError
from qc.intake.mapping.draft.save import save_draft
from qc.intake.mapping.mapping_file import load_mapping
from qc.intake.parsing.batch import read_batch
from tests.builders import export
from tests.intake.layouts import known_study

# The same names serve for different things, as they do in real files.
NAMES = {
    "label": ["alt", "alternative", "option", "side", "position", "ab"],
    "letter": ["option", "choice", "chosen", "alternative", "answer", "selected", "alt"],
    "dummy": ["choice", "chosen", "y", "selected", "response"],
}
HAS = [("letter",), ("letter", "dummy"), ("label", "letter"), ("label", "dummy"), ("dummy",), NAMES]


def choices():
    return known_study().query("task == 'dce'")


def in_two_rows(seed):
    """`label` is a row's own letter, `letter` the chosen one, and `dummy` marks the chosen row."""
    draw, tasks = random.Random(seed), choices()
    rows = pd.concat([tasks.assign(label="A"), tasks.assign(label="B", state=tasks["state_b"])])
    has = draw.choice(HAS)
    by_side = "label" in has and draw.random() < 0.3
    rows = rows if by_side else rows.sort_index(kind="stable")
    rows = rows.assign(letter=rows["choice"], dummy=(rows["choice"] == rows["label"]) * 1)
    table = rows[["interview", "interviewer", "task", "order", "state"]].copy()
    for column in draw.sample(list(has), len(has)):
        table[draw.choice([name for name in NAMES[column] if name not in table])] = rows[column]
    return table.drop(columns=draw.choice([[], [], ["task"], [] if by_side else ["order"]]))


def verdict(seed):
    """`right` unedited; `unsettled`, so that the import refuses it; or `wrong`."""
    with tempfile.TemporaryDirectory() as name:
        file = export(Path(name), in_two_rows(seed))
        draft = save_draft([file], Path(name) / "mapping.toml", Settings(), overwrite=False)
        try:
            batch = read_batch([file], [load_mapping(draft.path)], EQ_5D_5L)
        except QcError:
            return "unsettled"
    if batch.seen.refusals:
        return "unsettled"
    columns = ["interview", "state", "state_b", "choice"]
    read, true = (sorted(each[columns].to_numpy().tolist()) for each in (batch.tasks, choices()))
    return "right" if read == true else "wrong"

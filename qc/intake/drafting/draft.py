"""Writes the drafted mapping, and tries it out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.instrument import EQ_5D_5L
from qc.domain.scale import FULL_HEALTH
from qc.domain.settings import Protocol, Settings
from qc.errors import QcError, writing
from qc.intake.batch import read_batch
from qc.intake.drafting.notes import Notes, comment
from qc.intake.drafting.sheets import draft_sheet
from qc.intake.files import read_sheets
from qc.intake.mapping import parse_mapping
from qc.intake.problems import sentences
from qc.protocol.rules import RULES, UNKNOWN


@dataclass(frozen=True, eq=False)
class Draft:
    path: Path
    text: str
    doubts: list[str]
    """What the files could not settle, and what stops them from being read as drafted."""
    preview: pd.DataFrame
    """One interview's tasks, as read."""
    rules: pd.DataFrame
    """For each rule, how many interviews have the data for it."""


def save_draft(files: Sequence[Path], path: Path, settings: Settings, *, overwrite: bool) -> Draft:
    protocol = settings.protocol
    if path.exists() and not overwrite:
        raise QcError(f"{path} exists already. Add --overwrite, or name another file with --out.")
    drafts = _draft_each(files)
    doubts = [f"{n.label}: {d}" if len(drafts) > 1 else d for n in drafts for d in n.doubts]
    if not any("interviewer" in notes.sections["columns"] for notes in drafts):
        doubts.insert(0, "No column names the interviewer. Name it as interviewer under [columns].")
    if not any("phase" in notes.sections["columns"] for notes in drafts):
        doubts.append(
            "No column was found that marks pilots, so every interview counts as fieldwork. If "
            "there is one, name it as phase under [columns]."
        )
    lines = comment(f"Drafted from {', '.join(file.name for file in files)}. Check each line.")
    lines += [line for doubt in doubts for line in comment(f"To settle: {doubt}")]
    for notes in drafts:
        heading = ["", *comment(notes.label), "[[tables]]"] if len(drafts) > 1 else []
        lines += heading + notes.lines("tables." if heading else "")
    text = "\n".join(lines) + "\n"
    with writing(path):
        path.write_text(text, encoding="utf-8")
    try:
        fieldwork, problems = _try_out(files, text, path.name)
    except QcError as refusal:
        return Draft(
            path, text, [*doubts, f"As drafted: {refusal}"], pd.DataFrame(), pd.DataFrame()
        )
    sizes = fieldwork.answers["values"]
    short = int((sizes < protocol.min_tasks).sum())
    if short > len(fieldwork.interviews) / 5:
        problems.append(
            f"{short:,} of {len(fieldwork.interviews):,} interviews have fewer than "
            f"{protocol.min_tasks} cTTO values (the fewest is {sizes.min():.0f}), and "
            "would count as incomplete. If that is by design, lower min_tasks in study.toml."
        )
    return Draft(path, text, doubts + problems, _preview(fieldwork), _rules(fieldwork, protocol))


def _draft_each(files: Sequence[Path]) -> list[Notes]:
    sheets = [sheet for file in files for sheet in read_sheets(file, warn=lambda _: None)]
    drafts = [notes for sheet in sheets if (notes := draft_sheet(sheet, alone=len(sheets) == 1))]
    if not drafts:
        raise QcError(
            "No column's name says that it holds the interview's id. Rename that column to "
            "“interview”, and run this again."
        )
    # Successive exports of one layout need one table.
    return list({str([line.split("  # ")[0] for line in n.lines("")]): n for n in drafts}.values())


def _try_out(files: Sequence[Path], text: str, name: str) -> tuple[Fieldwork, list[str]]:
    batch = read_batch(files, [parse_mapping(text, name)])
    problems = batch.problems.table()
    tasks = batch.tasks[~batch.tasks["interview"].isin(problems["interview"])]
    tasks = tasks[tasks["state"].notna() | (tasks["task"] != "ctto")]
    slots = tasks.groupby(["interview", "task"]).cumcount() + 1
    first = sentences(problems.drop_duplicates(["column", "problem"]).head(5))
    fieldwork = Fieldwork.of(batch.interviews, tasks.assign(slot=slots), EQ_5D_5L)
    return fieldwork, [*batch.warnings, *(f"As drafted: {problem}" for problem in first)]


def _preview(fieldwork: Fieldwork) -> pd.DataFrame:
    tasks = fieldwork.tasks
    fullest = tasks["interview"].value_counts(sort=False).nlargest(1).index
    own = tasks[tasks["interview"].isin(fullest)].drop(columns="slot")
    own = own.assign(value=own["value"] / FULL_HEALTH)
    about = fieldwork.interviews.drop(columns="person_id")
    return own.join(about, on="interview").dropna(axis=1, how="all").reset_index(drop=True)


def _rules(fieldwork: Fieldwork, protocol: Protocol) -> pd.DataFrame:
    rows = [
        (rule.title, (rule.check(fieldwork, protocol)["outcome"] != UNKNOWN).sum(), rule.needs)
        for rule in RULES.values()
    ]
    table = pd.DataFrame(rows, columns=["rule", "can be checked in", "needs"])
    table.insert(2, "of", len(fieldwork.interviews))
    return table

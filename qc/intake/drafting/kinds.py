"""Finds each row's kind of task."""

import pandas as pd

from qc.intake import cells
from qc.intake.drafting.contents import Rows, filled
from qc.intake.drafting.headers import kind_named
from qc.intake.drafting.proposal import TableDraft

_MOST_CODES = 40


def find_kinds(rows: Rows, draft: TableDraft) -> pd.Series | None:
    """Where a column tells them."""
    texts = {h: filled(rows.table[h]).unique() for h in rows.headers if (h,) not in rows.states}
    few = [header for header, own in texts.items() if len(own) <= _MOST_CODES]
    spelt = {h: len({kind_named(text) for text in texts[h]} - {None}) for h in few}
    named = [h for h in rows.named("task") if h in few and len(texts[h]) <= 8]
    named = [h for h in named if spelt[h] or rows.varies(filled(rows.table[h]))]
    telling = [h for h in few if spelt[h] > 1 or h in named]
    if not telling:
        return None
    header = max(telling, key=lambda h: (spelt[h], h in named))
    draft.take("columns.task", [header], "it names the kind of task")
    column, built_in = rows.table[header], cells.vocabulary("task", {})
    others = rows.without([header])
    by_words = {text: built_in.get(cells.code(text)) or kind_named(text) for text in texts[header]}
    shown = {t: _kind_shown(others.only(column == t)) for t, kind in by_words.items() if not kind}
    meanings = by_words | shown
    if sum(kind == "ctto" for kind in meanings.values()) > 1:
        # Practice tasks look like real ones, where their states are the study's own.
        meanings |= {text: None for text, kind in shown.items() if kind == "ctto"}
    for kind in dict.fromkeys(filter(None, meanings.values())):
        if own := [t for t, k in meanings.items() if k == kind and cells.code(t) not in built_in]:
            draft.put(f"codes.task.{kind}", own, "by the wording, or by the states on those rows")
    for text in (text for text, kind in meanings.items() if kind is None):
        question = f"Say under [codes.task] what “{text}” in “{header}” is, or list it as ignore."
        draft.ask(f"codes.task.{text}", question, list(cells.WORDS["task"]))
    return column.map(meanings)


def kinds_by_content(rows: Rows) -> pd.Series:
    """A row with two states is a DCE task."""
    counts = pd.DataFrame(dict(enumerate(rows.states.values())), rows.table.index).count(axis=1)
    kinds = pd.Series("ctto", index=rows.table.index).mask(counts > 1, "dce")
    return kinds.where(counts > 0) if rows.states else kinds


def _kind_shown(rows: Rows) -> str | None:
    found = list(rows.states.values())
    if len(found) != 1:
        return "dce" if found else None
    if found[0].isin(rows.instrument.practice_states).all():
        return "practice"
    has_values = any(
        rows.read(header, "value", scale).nunique() > 3
        for header in rows.headers
        for scale in ("value", "disutility")
    )
    return "ctto" if has_values or rows.named("value") else None

"""What the files themselves show about a field that has gone empty."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qc.intake.mapping.draft.headers import name_rank
from qc.intake.mapping.layout import WORKED_OUT_FROM, Layout
from qc.intake.mapping.misfit import successors
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.missing_values import is_blank
from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.traits import Trait


def headers_for(layouts: list[Layout], field: str, kind: str | None = None) -> list[str]:
    """The columns from which the files give a field, for one kind of task or for all."""
    if kind is None:
        return list(dict.fromkeys(header for each in layouts for header in each.headers(field)))
    groups = (g for layout in layouts for g in layout.groups if g.kind in (None, kind))
    sources = (group.by_kind.get(kind, group.sources) for group in groups)
    return list(dict.fromkeys(header for own in sources for header in own.get(field, ())))


def is_absent(trait: Trait, batch: Batch) -> bool:
    """Whether the files have no column for the field, or no task of the kind."""
    if trait.field == "task":
        # One interview that broke off has no later tasks either.
        return len(batch.interviews) >= 3 and not (batch.tasks["task"] == trait.kind).any()
    fields = (trait.field, *WORKED_OUT_FROM.get(trait.field, ()))
    return not any(headers_for(batch.layouts, field, trait.kind) for field in fields)


def shown_by_the_file(trait: Trait, empty: Mask, study: StudyChange, batch: Batch) -> Mask:
    """Those of the `empty` interviews whose file shows that it is no chance: it lacks the column,
    or has their cells in another."""
    if is_absent(trait, batch):
        return empty
    moved = np.zeros_like(empty)
    for header, filled in _new_columns(trait, study, batch):
        if _names(header, trait):
            moved |= empty & filled
    return moved


def filled_instead(trait: Trait, empty: Mask, study: StudyChange, batch: Batch) -> list[str]:
    """The unread columns that may hold what these interviews lack."""
    found = [h for h, filled in _new_columns(trait, study, batch) if filled[empty].mean() > 0.8]
    found = [header for header in found if _names(header, trait)] or found
    if trait.field != "task" and is_absent(trait, batch):
        for each in batch.layouts:
            found += successors(each.sheet, each.unread, trait.field, trait.field, study.instrument)
    return list(dict.fromkeys(found))


def _names(header: str, trait: Trait) -> bool:
    return name_rank(header, trait.field) is not None


def _new_columns(trait: Trait, study: StudyChange, batch: Batch) -> Iterator[tuple[str, Mask]]:
    """The unread columns that the usual interviews leave empty, each with the interviews that fill
    it."""
    for layout in (layout for layout in batch.layouts if layout.unread):
        cells = layout.sheet.without_duplicate_headers().cells
        owners = study.ids.get_indexer(pd.Index(cells[layout.about["interview"][0]]))
        usual = np.intersect1d(np.flatnonzero(trait.judged & ~trait.odd), owners)
        for header in layout.unread:
            codes, texts = pd.factorize(cells[header].to_numpy())
            has_text = np.array([not is_blank(text) for text in texts], bool)[codes]
            filled = np.zeros(len(study.ids), bool)
            filled[owners[has_text & (owners >= 0)]] = True
            # In a file with none of the usual interviews, only its name speaks for a column.
            if filled[usual].mean() < 0.2 if len(usual) else _names(header, trait):
                yield header, filled

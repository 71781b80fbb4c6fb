"""Remarks on how files are laid out. Each is made once, since a warning that comes every fortnight
is not read. The store keeps a digest of each; what goes into one is part of the stored format."""

import hashlib
from collections.abc import Collection, Iterator

from qc.intake.parsing.batch import Batch
from qc.intake.parsing.set_aside import name_set_aside
from qc.wording.formats import listed

SET_ASIDE = "set_aside"


def digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:16]


def new_remarks(
    batch: Batch, stored: Collection[str], said: Collection[str]
) -> tuple[list[str], set[str]]:
    """The remarks that no earlier import has made, and the digests of all. `stored` has the ids of
    the study's interviews."""
    remarks = {digest(_without_file_names(text, batch)): text for text in batch.warnings}
    marks = {digest(SET_ASIDE, name): name for name in batch.set_aside}
    unnamed = [name for key, name in marks.items() if key not in said and name not in stored]
    saying = {*remarks, *marks}
    return [
        *(text for key, text in remarks.items() if key not in said),
        *name_set_aside({name: batch.set_aside[name] for name in unnamed}),
        *_new_columns(batch, said, saying),
    ], saying


def _new_columns(batch: Batch, said: Collection[str], saying: set[str]) -> Iterator[str]:
    """A mapping leaves columns unread on purpose. But one that was not there before shows that the
    form has changed."""
    if not any(file.mapping for file in batch.files):
        return
    for layout in batch.layouts:
        table = digest(layout.table.model_dump_json(exclude_defaults=True))
        unread = {digest(table, header): header for header in layout.unread}
        saying.update([table, *unread])
        if table in said and (new := [f"“{h}”" for key, h in unread.items() if key not in said]):
            yield (
                f"{layout.sheet.label}: new in this export, and not read: {listed(new)}. If "
                "the form has changed, check the layout."
            )


def _without_file_names(text: str, batch: Batch) -> str:
    for file in batch.files:
        text = text.replace(file.name, "")
    return text

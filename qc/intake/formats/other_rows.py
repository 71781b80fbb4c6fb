"""Rows that are not data: labels, tags and units under the header; totals and notes below."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from qc.intake.formats.opening import Warn
from qc.intake.missing import is_blank
from qc.intake.sheet import Sheet, squash
from qc.wording.formats import named

_MOST_HEADER_ROWS = 4
_SAMPLE = 200
_FIGURE = re.compile(r"[-−+]?[\d.,:/ -]*\d[\d.,:/ T-]*")
_TAG = re.compile(r'\{"ImportId".*|#[a-z_]\w*( ?\+\w+)*', re.DOTALL)
_TOTAL = re.compile(
    r"(.+ )?((grand |sub-?|sous-|eind)?tota(a?l|ls|ux)|sum|mean|average|median|count|gemiddelde"
    r"|moyenne|somme|summe|gesamt)( général| of .+)?:?",
    re.IGNORECASE,
)
_NOTE = re.compile(r"#.*|\S+: .+|(\S+ ){2}.+", re.DOTALL)


def is_figure(cell: str) -> bool:
    """A number, a date or a time."""
    return _FIGURE.fullmatch(cell) is not None


def is_footer(cells: Sequence[str]) -> bool:
    """Whether a row's filled cells are a note, or a word such as “Total” among figures."""
    words = [cell for cell in cells if cell and not is_figure(cell) and not is_blank(cell)]
    alone = sum(map(bool, cells)) == 1
    if alone and words and _NOTE.fullmatch(words[0]):
        return True
    return bool(words) and all(_TOTAL.fullmatch(word) for word in words)


def without_other_rows(sheet: Sheet, header_row: int, warn: Warn) -> Sheet:
    sheet = _without_headings(sheet, header_row, warn)
    table = sheet.cells
    _warn_of_previews(sheet, warn)
    if skipped := sorted({*_totals(table), *_last_rows(table)}):
        example = next(cell for cell in table.loc[skipped].to_numpy()[0] if cell)
        warn(
            f"{sheet.label}: skipped as a total or a note, and not data: {named('row', skipped)} "
            f"(“{example[:60]}”)."
        )
        return replace(sheet, cells=table.drop(index=skipped))
    return sheet


def _warn_of_previews(sheet: Sheet, warn: Warn) -> None:
    """Qualtrics exports a form's trial runs among its responses."""
    if sheet.header_rows > 1 and list(sheet.cells.columns).count("Status") == 1:
        trials = sheet.cells["Status"].isin(["Survey Preview", "Survey Test", "Spam"])
        if trials.any():
            warn(
                f"{sheet.label}: “Status” marks a preview, a test or spam on "
                f"{named('row', trials.index[trials])}. Such a row is read as an interview: remove "
                "it, or use `qc decide void-interview`."
            )


def _without_headings(sheet: Sheet, header_row: int, warn: Warn) -> Sheet:
    top = sheet.cells.iloc[: _MOST_HEADER_ROWS + _SAMPLE].to_numpy().tolist()
    count = 0
    while count < min(_MOST_HEADER_ROWS, len(top)) and _is_heading(top[count], top[count + 1 :]):
        count += 1
    if not count:
        return sheet
    headings = {header_row: list(sheet.cells.columns)}
    headings |= dict(zip(sheet.cells.index[:count], top, strict=False))
    chosen = header_row
    for number, cells in headings.items():
        if _names_better(cells, headings[chosen]):
            chosen = number
    header = headings.pop(chosen)
    warn(
        f"{sheet.label}: row {chosen} is the header. Skipped as labels, tags or units, and not "
        f"data: {named('row', headings)}."
    )
    titles = dict(zip(header, next(iter(headings.values())), strict=True))
    table = sheet.cells.iloc[count:].set_axis(header, axis=1)
    return replace(sheet, cells=table, header_rows=count + 1, titles=titles)


def _is_heading(row: list[str], below: list[list[str]]) -> bool:
    """Words above columns of figures, of which none comes again: a data row shares its id, its
    interviewer or its kind of task with others."""
    filled = {place: cell for place, cell in enumerate(row) if not is_blank(cell)}
    if filled and all(_TAG.fullmatch(cell) for cell in filled.values()):
        return True
    figures = sum(map(is_figure, filled.values()))
    if 2 * figures >= len(filled):
        return False
    body = below[_MOST_HEADER_ROWS - 1 :] or below[-1:]
    misplaced = 0
    for place, cell in filled.items():
        column = [other[place] for other in body if not is_blank(other[place])]
        if cell in column:
            return False
        if not is_figure(cell) and sum(map(is_figure, column)) > len(column) / 2:
            misplaced += 1
    return misplaced > figures


def _names_better(row: list[str], header: list[str]) -> bool:
    """Some platforms write the questions first and the columns' names below them."""
    if not all(row) or len(set(row)) < len(row) or any(_TAG.fullmatch(cell) for cell in row):
        return False

    def plain(cells: list[str]) -> float:
        return sum(" " not in cell for cell in cells) / len(cells)

    has_id, had_id = ("interview" in map(squash, cells) for cells in (row, header))
    return has_id if has_id != had_id else plain(row) > plain(header) + 0.1


def _totals(table: pd.DataFrame) -> list[int]:
    """Among the data, a total leaves empty what every other row fills."""
    suspect = pd.Series(False, index=table.index)
    for place in range(min(3, table.shape[1])):
        column = table.iloc[:, place]
        if words := [text for text in column.unique() if len(text) < 80 and _TOTAL.fullmatch(text)]:
            suspect |= column.isin(words)
    if not suspect.any():
        return []
    always = (table[~suspect] != "").all().to_numpy()
    rows = table[suspect & (table.loc[:, always] == "").any(axis=1)]
    return [row for row, *cells in rows.itertuples() if is_footer(cells)]


def _last_rows(table: pd.DataFrame) -> list[int]:
    if table.shape[1] < 3:  # In a narrow list, a lone name is an entry.
        return []
    found = []
    for row, *cells in table.iloc[:0:-1].head(10).itertuples():
        like_the_first = [bool(cell) for cell in cells] == [bool(cell) for cell in table.iloc[0]]
        if not is_footer(cells) or (like_the_first and sum(map(bool, cells)) == 1):
            break
        found.append(row)
    return found

"""What a column's cells show that it can hold."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from qc.intake import cells, dates
from qc.intake.plausibility import milder_chosen, severity_correlation

_MOSTLY = 0.9
"""A few bad cells are for the import to report; they do not change what a column is."""


def filled(column: pd.Series) -> pd.Series:
    texts = [text for text in column.unique() if text.casefold() not in cells.MISSING]
    return column[column.isin(texts)]


def parsed(column: pd.Series, parse: Callable[[str], object]) -> pd.Series:
    """The filled cells that can be read so; none unless most can."""
    texts, found = filled(column), {}
    for text in texts.unique():
        try:
            found[text] = parse(text)
        except cells.BadCellError:
            continue
    values = texts.map(found).dropna()
    return values if len(values) >= _MOSTLY * len(texts) else values[:0]


def _coded(field: str) -> Callable[[str], object]:
    return partial(cells.coded, field=field, meanings=cells.vocabulary(field, {}))


def _moment(text: str, parse: Callable[[str, str], object]) -> object:
    try:
        return parse(text, "day-first")
    except cells.BadCellError:
        return parse(text, "month-first")


def numbers(column: pd.Series) -> pd.Series:
    decimal = cells.decimal_mark(column.unique()) or "."
    return parsed(column, partial(cells.number, decimal=decimal)).astype(float)


def states(column: pd.Series) -> pd.Series:
    found = parsed(column, partial(cells.state, meanings=cells.vocabulary("state", {})))
    return (
        found.astype("str") if found.astype("str").str.isdigit().any() else found[:0].astype("str")
    )


def durations(column: pd.Series) -> pd.Series:
    decimal = cells.decimal_mark(column.unique()) or "."
    return parsed(column, partial(cells.duration, unit="seconds", decimal=decimal)).astype(float)


PARSERS: dict[str, Callable[[str], object]] = {
    "age": partial(cells.age, decimal="."),
    "started": partial(_moment, parse=dates.moment),
    **dict.fromkeys(("task_started", "task_ended"), partial(_moment, parse=dates.stamp)),
    **dict.fromkeys(("order", "moves", "wtd_moves"), cells.whole),
    **dict.fromkeys(
        ("seconds", "wtd_seconds"), partial(cells.duration, unit="seconds", decimal=",")
    ),
    **{
        f: _coded(f)
        for f in ("understood", "lead_time", "feedback_marked", "swapped", "option", "chosen")
    },
}


def can_hold(column: pd.Series, field: str) -> bool:
    return filled(column).empty or not parsed(column, PARSERS.get(field, str)).empty


def per_interview(column: pd.Series, interview: pd.Series) -> bool:
    """Whether it is mostly the same on all of an interview's rows."""
    return not (filled(column).groupby(interview).nunique() > 1).mean() > 1 - _MOSTLY


def scale_of(column: pd.Series, state: pd.Series) -> tuple[str, float] | None:
    """The scale on which these are values that fall with severity, and how strongly they do."""
    found = numbers(column)
    correlation = severity_correlation(state.reindex(found.index), found)
    for scale in ("value", "years") if correlation <= 0 else ("disutility",):
        decimal = cells.decimal_mark(column.unique()) or "."
        if len(found) and len(parsed(column, partial(cells.value, scale=scale, decimal=decimal))):
            return scale, correlation
    return None


def milder_share(first: pd.Series, second: pd.Series, chose_first: pd.Series) -> float | None:
    """How often the milder state was chosen; None where that is within chance of a half."""
    rows = pd.DataFrame({"a": first, "b": second, "chose": chose_first}).dropna()
    rows = rows[rows["a"].str.isdigit() & rows["b"].str.isdigit()]
    milder = milder_chosen(rows["a"], rows["b"], rows["chose"].astype(bool))
    clear = len(milder) and abs(milder.mean() - 0.5) > 1.25 / np.sqrt(len(milder))
    return float(milder.mean()) if clear else None

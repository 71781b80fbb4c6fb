"""Finds the columns of the tasks, and how their values, choices and times are written."""

import pandas as pd

from qc.domain.instrument import EQ_5D_5L
from qc.intake import cells
from qc.intake.drafting import contents
from qc.intake.drafting.headers import (
    dimension_sets,
    is_second_option,
    kind_named,
    suggests,
    time_unit_named,
)
from qc.intake.drafting.notes import Notes

_EXTRAS = (
    *("order", "wtd_seconds", "wtd_moves", "lead_time", "seconds", "moves"),
    *("task_started", "task_ended", "feedback_marked"),
)
_CLEAR_CORRELATION = 0.2

States = dict[tuple[str, ...], pd.Series]
"""The states that a column, or a set of five, holds."""


def find_kinds(table: pd.DataFrame, notes: Notes) -> pd.Series | None:
    """Each row's kind of task, where a column tells it."""
    few = [h for h in _free(table, notes) if 0 < contents.filled(table[h]).nunique() <= 8]
    spelt = [h for h in few if any(kind_named(text) for text in table[h].unique())]
    spelt = [h for h in spelt if contents.states(table[h]).empty]
    header = next(iter(spelt or [h for h in few if suggests(h, "task")]), None)
    if header is None:
        return None
    notes.take("columns", "task", [header], "it names the kind of task")
    built_in, meanings = cells.vocabulary("task", {}), {}
    own: dict[str, list[str]] = {}
    for text, rows in table.groupby(contents.filled(table[header])):
        kind = built_in.get(cells.code(str(text)))
        if kind is None and (kind := kind_named(str(text)) or _kind_shown(rows, notes)):
            own.setdefault(kind, []).append(str(text))
        if kind is None:
            notes.doubts.append(
                f"Say under [codes.task] what “{text}” in “{header}” is, or list it as ignore."
            )
        meanings[text] = kind
    for kind, texts in own.items():
        notes.put("codes.task", kind, texts, "by the wording, or by the states on those rows")
    return table[header].map(meanings)


def kinds_by_content(table: pd.DataFrame, notes: Notes) -> pd.Series:
    found = list(state_columns(table, notes).values())
    pairs = found[1].index if len(found) > 1 and found[1].nunique() > 1 else table.index[:0]
    return pd.Series("ctto", index=table.index).mask(table.index.isin(pairs), "dce")


def _kind_shown(rows: pd.DataFrame, notes: Notes) -> str | None:
    found = [states for states in state_columns(rows, notes).values() if states.nunique() > 1]
    if len(found) > 1:
        return "dce"
    if found:
        return "practice" if found[0].isin(EQ_5D_5L.practice_states).all() else "ctto"
    return None


def _free(table: pd.DataFrame, notes: Notes) -> list[str]:
    about = notes.sections["columns"].values()
    taken = {
        h for headers, _ in about for h in (headers if isinstance(headers, list) else [headers])
    }
    return [header for header in table.columns if header not in taken]


def state_columns(rows: pd.DataFrame, notes: Notes) -> States:
    """The most varied first, since a cTTO row may also name full health as its comparator."""
    free = _free(rows, notes)
    texts = {(header,): rows[header] for header in free}
    joined = {tuple(five): rows[five].map(cells.level).sum(axis=1) for five in dimension_sets(free)}
    found = {headers: contents.states(column) for headers, column in (joined | texts).items()}
    ranked = sorted(found.items(), key=lambda item: (-len(item[1]), -item[1].nunique()))
    return {headers: states for headers, states in ranked if len(states)}


def find_extras(rows: pd.DataFrame, interview: pd.Series, section: str, notes: Notes) -> None:
    for field in _EXTRAS:
        named = [h for h in _free(rows, notes) if suggests(h, field)]
        for header in (h for h in named if contents.can_hold(rows[h], field)):
            several = interview[contents.filled(rows[header]).index].duplicated().any()
            if (
                field in ("order", "seconds", "task_started")
                and several
                and contents.per_interview(rows[header], interview)
                and header != field
            ):
                notes.doubts.append(
                    f"“{header}” is not taken for {field}: it does not vary between tasks."
                )
                continue
            notes.take(section, field, [header], "by its name and contents")
            if field == "seconds":
                _find_time_unit(header, rows[header], notes)
            break


def _find_time_unit(header: str, column: pd.Series, notes: Notes) -> None:
    median = contents.durations(column).median()
    if pd.isna(median) or "time" in notes.sections["read"]:
        return
    if column.str.contains(":").any():
        unit = "m:ss" if median > 1800 else "seconds"
    else:
        limits = {"days": 0.05, "minutes": 6, "seconds": 2000, "milliseconds": float("inf")}
        unit = time_unit_named(header) or next(u for u, most in limits.items() if median < most)
        if unit == "minutes" and not time_unit_named(header):
            notes.doubts.append(f"Check that “{header}” is in minutes: its median is {median:g}.")
    seconds = median / 60 if unit == "m:ss" else median * cells.SECONDS_PER[unit]
    notes.put("read", "time", unit, f"the median task then takes {seconds:,.0f} seconds")


def find_valuation(rows: pd.DataFrame, section: str, notes: Notes) -> None:
    headers, state = next(iter(state_columns(rows, notes).items()), ((), pd.Series(dtype="str")))
    if headers:
        notes.take(section, "state", list(headers), f"{state.nunique():,} different states")
    if state.isin([*EQ_5D_5L.practice_states, "wheelchair"]).any() and section == "columns.ctto":
        notes.put(
            "read", "kinds_by_state", True, "practice states or examples are among the cTTO rows"
        )
    free = [header for header in _free(rows, notes) if header not in headers]
    if section != "columns.ctto":
        real = notes.sections.get("columns.ctto", {}).get("value", (None,))[0]
        for header in [h for h in free if h == real or suggests(h, "value")][:1]:
            notes.take(section, "value", [header], "as for the real tasks")
        return
    scales = {h: found for h in free if (found := contents.scale_of(rows[h], state))}
    scales = {
        h: s
        for h, s in scales.items()
        if suggests(h, "value") or abs(s[1]) > 2 * _CLEAR_CORRELATION
    }
    if not scales:
        if not any(suggests(header, "feedback_marked") for header in rows.columns):
            notes.doubts.append(
                "No column holds cTTO values. Name it as value under [columns.ctto]."
            )
        return
    header = max(scales, key=lambda h: (suggests(h, "value"), abs(scales[h][1])))
    scale, correlation = scales[header]
    trend = f"{'rise' if correlation > 0 else 'fall'} with severity (r = {correlation:.2f})"
    notes.take(section, "value", [header], f"its numbers {trend}")
    if abs(correlation) < _CLEAR_CORRELATION:
        notes.doubts.append(f"“{header}” hardly follows severity. Set scale under [read] yourself.")
    else:
        notes.put("read", "scale", scale, f"the numbers fit {cells.SCALES[scale][2]}, and {trend}")


def find_choice(rows: pd.DataFrame, notes: Notes) -> None:
    section = "columns.dce"
    order = list(rows.columns)
    found = dict(list(state_columns(rows, notes).items())[:2])
    sides = sorted(found, key=lambda h: (is_second_option(h[0]), order.index(h[0])))
    for field, headers in zip(("state", "state_b"), sides, strict=False):
        notes.take(section, field, list(headers), "states, on the DCE rows")
    binary = [h for h in _free(rows, notes) if 0 < contents.filled(rows[h]).nunique() <= 2]
    named = [h for field in ("choice", "value") for h in binary if suggests(h, field)]
    if not named or not sides:
        notes.doubts.append("Name the DCE's state, state_b and choice under [columns.dce].")
    elif len(sides) == 1:
        for header in [h for h in binary if suggests(h, "option")][:1]:
            notes.take(section, "option", [header], "by its name")
            _two_codes("option", contents.filled(rows[header]), notes)
        field = "chosen" if contents.can_hold(rows[named[0]], "chosen") else "choice"
        notes.take(section, field, named[:1], "one row per option")
    else:
        notes.take(section, "choice", named[:1], "two different answers on the DCE rows")
        _find_coding(rows, named[0], found[sides[0]], found[sides[1]], notes)


def _two_codes(field: str, column: pd.Series, notes: Notes) -> None:
    texts = sorted(column.unique())
    if texts == ["1", "2"]:
        for side, text in zip("AB", texts, strict=True):
            notes.put(f"codes.{field}", side, text, "first and second")


def _find_coding(rows: pd.DataFrame, header: str, a: pd.Series, b: pd.Series, notes: Notes) -> None:
    answers = contents.filled(rows[header]).map(cells.code)
    flags = [
        h for h in rows.columns if suggests(h, "swapped") and contents.can_hold(rows[h], "swapped")
    ]
    swapped = contents.parsed(rows[flags[0]], contents.PARSERS["swapped"]) if flags else pd.Series()
    is_swapped = (swapped == "yes").reindex(answers.index, fill_value=False)
    sides = answers.map(cells.vocabulary("choice", {}))
    if sides.isna().any():
        first, *other = sorted(answers.unique())
        share = contents.milder_share(a, b, (answers == first)[~is_swapped])
        if share is None or not other:
            notes.doubts.append(
                f"Say under [codes.choice] which answer in “{header}” is A and which is B."
            )
            return
        codes = dict(zip("AB" if share > 0.5 else "BA", (first, other[0]), strict=True))
        why = f"the milder state is then chosen in {max(share, 1 - share):.0%} of tasks"
        for side in "AB":
            notes.put("codes.choice", side, codes[side], why)
        sides = answers.map({code: side for side, code in codes.items()})
    if is_swapped.any():
        _find_swapping(flags[0], is_swapped, a, b, sides == "A", notes)


def _find_swapping(
    header: str, swapped: pd.Series, a: pd.Series, b: pd.Series, chose_a: pd.Series, notes: Notes
) -> None:
    plain = (a + b).reindex(swapped.index)[~swapped]
    mirrored, listed = (
        (x + y).reindex(swapped.index)[swapped].isin(plain).sum() for x, y in ((b, a), (a, b))
    )
    if mirrored > 2 * listed:
        notes.put(
            "columns.dce",
            "swapped",
            "",
            f"“{header}” is not needed: the pairs already stand as shown",
        )
        return
    notes.take("columns.dce", "swapped", [header], "by its name")
    share = contents.milder_share(a, b, chose_a[swapped])
    if share is None:
        notes.doubts.append(
            'Set choice_names under [read]: "side" of the screen, or "state" as listed.'
        )
    else:
        why = f"the milder state is then chosen in {max(share, 1 - share):.0%} of swapped tasks"
        notes.put("read", "choice_names", "state" if share > 0.5 else "side", why)

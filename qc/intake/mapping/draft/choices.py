"""Finds the DCE's states and choice. A column is accepted as the choice only if real people could
have answered that way."""

from dataclasses import dataclass

import pandas as pd

from qc.domain.states import severity_gap
from qc.intake.checks.answers import repeats_if_fixed
from qc.intake.mapping.draft.contents import MOSTLY, Headers, Rows, answered
from qc.intake.mapping.draft.headers import side_named
from qc.intake.mapping.draft.proposal import TableDraft
from qc.intake.parsing import cells
from qc.wording.formats import quoted

_DCE = "columns.dce"
_CLEAR, _STRONG = 2.5, 3.5
"""How far the choices must lean to the milder state, in standard errors: `_CLEAR` to tell which
code is A, and `_STRONG` to accept a column whose name does not suggest the choice."""
_OTHER_SIDE = {"A": "B", "B": "A"}


@dataclass(frozen=True, eq=False)
class _ChoiceColumn:
    """A column that may hold the choices, with one answer for each pair."""

    header: str
    field: str
    sides: pd.Series
    codes: tuple[str, ...] = ()
    """The file's codes for A and B, where they had to be assumed."""


def find_choices(rows: Rows, draft: TableDraft) -> None:
    states = rows.states
    sides = _sides(rows)
    if sides:
        for field, headers in zip(("state", "state_b"), sides, strict=True):
            draft.take(f"{_DCE}.{field}", headers, "states, on the DCE rows")
        pairs = pd.DataFrame({"state": states[sides[0]], "state_b": states[sides[1]]}).dropna()
        candidates = [a for h in rows.headers if (a := _coded(h, answered(rows.table[h])))]
    elif len(states) == 1:
        ((headers, state),) = states.items()
        draft.take(f"{_DCE}.state", headers, "one row for each option")
        pairs, candidates = _two_rows(rows, state, draft)
    else:
        names = [" + ".join(headers) for headers in states]
        for field in ("state", "state_b", "choice"):
            draft.ask(
                f"{_DCE}.{field}",
                "Say which columns hold the DCE’s two states and its choice.",
                names,
            )
        return
    pairs = pairs[pairs["state"].str.isdigit() & pairs["state_b"].str.isdigit()]
    swapped = _swapped(rows, pairs)
    if answers := _choose(rows, pairs, swapped, candidates, draft):
        told = not sides or any(side_named(headers[0]) for headers in sides)
        chosen = _find_direction(answers, pairs[~swapped], draft, sides_told=told)
        if chosen is not None and swapped.any():
            _find_swapping(rows.named("swapped")[0], swapped, pairs.assign(choice=chosen), draft)


def _sides(rows: Rows) -> list[Headers] | None:
    found = list(rows.states)
    if len(found) > 2:
        found = [headers for headers in found if side_named(headers[0])]
    if len(found) != 2:
        return None
    place = {"A": 0, None: 1, "B": 2}
    return sorted(found, key=lambda h: (place[side_named(h[0])], rows.headers.index(h[0])))


def _coded(header: str, texts: pd.Series) -> _ChoiceColumn | None:
    codes = texts.map({text: cells.code(text) for text in texts.unique()})
    counts = codes.value_counts()
    usual = sorted(counts.index[:2])
    if not usual or counts[usual].sum() < MOSTLY * len(codes):
        return None
    words = cells.vocabulary("choice", {})
    if all(code in words for code in usual):
        return _ChoiceColumn(header, "choice", codes.map(words).dropna())
    if len(usual) < 2 or len(counts) > 3:
        return None
    spelt = tuple(texts[codes == code].iloc[0] for code in usual)
    if [side_named(text) for text in spelt] == ["B", "A"]:
        usual, spelt = usual[::-1], spelt[::-1]
    return _ChoiceColumn(
        header, "choice", codes.map(dict(zip(usual, "AB", strict=True))).dropna(), spelt
    )


def _two_rows(
    rows: Rows, state: pd.Series, draft: TableDraft
) -> tuple[pd.DataFrame, list[_ChoiceColumn]]:
    table, interview = rows.table.loc[state.index], rows.interview[state.index]
    order = draft.columns(f"{_DCE}.order")
    number = table[order[0]] if order else table.groupby(interview).cumcount() // 2
    task = table.groupby([interview, number]).ngroup()
    side, option = _find_option(rows, task, draft)
    by_side = {letter: task[side == letter].drop_duplicates() for letter in "AB"}

    def per_task(column: pd.Series, letter: str) -> pd.Series:
        return column.reindex(by_side[letter].index).set_axis(by_side[letter]).dropna()

    pairs = pd.DataFrame({"state": per_task(state, "A"), "state_b": per_task(state, "B")}).dropna()
    candidates = []
    for header in (header for header in rows.headers if header != option):
        marks = rows.read(header, "chosen")
        a, b = (per_task(marks, letter).reindex(pairs.index) == True for letter in "AB")  # noqa: E712
        texts = answered(table[header])
        if len(marks) and (a != b).mean() > MOSTLY:
            candidates.append(
                _ChoiceColumn(header, "chosen", a[a != b].map({True: "A", False: "B"}))
            )
        elif texts.groupby(task).nunique().max() == 1 and (
            found := _coded(header, texts.groupby(task).first())
        ):
            candidates.append(found)
    return pairs, candidates


def _find_option(rows: Rows, task: pd.Series, draft: TableDraft) -> tuple[pd.Series, str | None]:
    """Each row's side, A or B, and the header of the column that gives it. Without such a column,
    the side follows from the rows' order and the header is None."""
    named = rows.named("option")
    for header in [*named, *rows.headers]:
        column = rows.table[header][task.index]
        texts = sorted(column.unique())
        if len(texts) != 2 or (column.groupby(task).nunique() == 2).mean() < MOSTLY:
            continue
        sides = (
            ["A", "B"]
            if header in named and texts == ["0", "1"]
            else [side_named(t) for t in texts]
        )
        if set(sides) == {"A", "B"}:
            draft.take(f"{_DCE}.option", [header], "it tells a task's two rows apart")
            for text, side in zip(texts, sides, strict=True):
                if cells.code(text) not in cells.vocabulary("option", {}):
                    draft.put(f"codes.option.{side}", text, "by the wording")
            return column.map(dict(zip(texts, sides, strict=True))), header
    return task.groupby(task).cumcount().map({0: "A", 1: "B"}), None


def _swapped(rows: Rows, pairs: pd.DataFrame) -> pd.Series:
    named = rows.named("swapped")
    if not named or len(rows.states) == 1:
        return pd.Series(False, index=pairs.index)
    return rows.read(named[0], "swapped").reindex(pairs.index, fill_value=False).astype(bool)


def _leaning(pairs: pd.DataFrame, sides: pd.Series) -> float:
    """By how many standard errors the milder state is chosen more often than the other."""
    chosen = pairs.assign(choice=sides.reindex(pairs.index)).dropna()
    gap = -severity_gap(chosen)
    spread = (gap**2).sum() ** 0.5
    return float(gap.where(chosen["choice"] == "A", -gap).sum() / spread) if spread else 0.0


def _choose(
    rows: Rows,
    pairs: pd.DataFrame,
    swapped: pd.Series,
    candidates: list[_ChoiceColumn],
    draft: TableDraft,
) -> _ChoiceColumn | None:
    pair = pairs["state"] + pairs["state_b"]
    shared = draft.columns("columns.ctto.value")
    other_uses = set(draft.columns()) - set(shared)
    named, plausible = [], []
    for each in candidates:
        if each.header in other_uses or each.header in rows.named("swapped"):
            continue
        sides = each.sides[each.sides.index.isin(pairs.index)]
        by_name = each.header in (*shared, *rows.named("choice"), *rows.named("value"))
        # People disagree on a pair, whereas a dummy computed from the pair is always the same.
        people_differ = sides.groupby(pair).nunique().max() > 1
        is_computed = repeats_if_fixed(sides, pair[sides.index]) >= 10
        leans = abs(_leaning(pairs[~swapped], sides)) >= _STRONG
        in_words = each.field == "choice" and not each.codes
        named += [each] if by_name else []
        if not is_computed and (by_name or (people_differ and (leans or in_words))):
            plausible.append(each)
    found: list[_ChoiceColumn] = []
    for each in sorted(plausible or named, key=lambda a: (a not in named, bool(a.codes))):
        if not any(
            each.sides.equals(s) for k in found for s in (k.sides, k.sides.map(_OTHER_SIDE))
        ):
            found.append(each)
    found = [each for each in found if rows.rank(each.header, each.field) == 0] or found
    if len(found) == 1:
        draft.take(f"{_DCE}.{found[0].field}", [found[0].header], "two answers, on the DCE rows")
        return found[0]
    headers = [each.header for each in found]
    seen = f"{quoted(headers)} could each be" if headers else "No column was found that is"
    field = "chosen" if len(rows.states) == 1 else "choice"
    draft.ask(
        f"{_DCE}.{field}",
        f"{seen} the DCE's answer. Choose its column.",
        headers,
    )
    return None


def _find_direction(
    answers: _ChoiceColumn, pairs: pd.DataFrame, draft: TableDraft, *, sides_told: bool
) -> pd.Series | None:
    leaning = _leaning(pairs, answers.sides)
    in_words = not answers.codes or all(
        side_named(c) and not cells.code(c).isdigit() for c in answers.codes
    )
    if not sides_told and in_words and leaning < _CLEAR:
        draft.ask(
            f"{_DCE}.state",
            "Nothing shows which of "
            f"{quoted(draft.columns(f'{_DCE}.state', f'{_DCE}.state_b'))} is option A. Choose "
            "a column for each of the two.",
            draft.columns(f"{_DCE}.state", f"{_DCE}.state_b"),
        )
        del draft.entries[f"{_DCE}.state"], draft.entries[f"{_DCE}.state_b"]
        return None
    # 1 for the first option and 2 for the second is so usual that any leaning towards the milder
    # state confirms it.
    as_usual = sides_told and leaning > 0 and [cells.code(c) for c in answers.codes] == ["1", "2"]
    if not (in_words or as_usual) and abs(leaning) < _CLEAR:
        question = f"Say which answer in “{answers.header}” is A and which is B."
        draft.ask("codes.choice", question, answers.codes)
        return None
    reverse = not in_words and leaning < 0
    why = "by the wording" if in_words else "the milder state is then chosen more often"
    for side, code in zip("BA" if reverse else "AB", answers.codes, strict=False):
        draft.put(f"codes.choice.{side}", code, why)
    return answers.sides.map(_OTHER_SIDE) if reverse else answers.sides


def _find_swapping(header: str, swapped: pd.Series, pairs: pd.DataFrame, draft: TableDraft) -> None:
    a, b = pairs["state"], pairs["state_b"]
    plain = (a + b)[~swapped]
    mirrored, listed = (both[swapped].isin(plain).sum() for both in (b + a, a + b))
    if mirrored > 2 * listed:
        draft.put(f"{_DCE}.swapped", "", f"“{header}” is not needed: the pairs stand as shown")
        return
    draft.take(f"{_DCE}.swapped", [header], "by its name")
    leaning = _leaning(pairs[swapped], pairs["choice"])
    if abs(leaning) < _CLEAR:
        question = (
            "Say whether a choice names the side of the screen, or the state as it is listed."
        )
        draft.ask("read.choice_names", question, ("side", "state"))
    else:
        why = "the milder state is then chosen more in swapped tasks, beyond chance"
        draft.put("read.choice_names", "state" if leaning > 0 else "side", why)

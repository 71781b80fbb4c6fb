"""Drafts the part of a mapping that reads one sheet, long or wide."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from qc.domain.fieldwork import TASK_KINDS
from qc.domain.settings import Settings
from qc.intake.formats.sheet import Sheet, squash
from qc.intake.mapping.draft import details
from qc.intake.mapping.draft.choices import find_choices
from qc.intake.mapping.draft.contents import Rows, filled
from qc.intake.mapping.draft.headers import kind_named, name_rank, numbered_groups, side_named
from qc.intake.mapping.draft.keys import Key
from qc.intake.mapping.draft.proposal import TableDraft
from qc.intake.mapping.draft.values import find_practice_values, find_values
from qc.intake.mapping.fields import ABOUT_TASK, FIELDS
from qc.intake.mapping.mapping_file import NUMBER
from qc.intake.parsing import cells
from qc.wording.formats import quoted

# The real tasks come first, since they show the scale and the unit of time best.
_KINDS = sorted(TASK_KINDS, key=lambda kind: kind != "ctto")

_MOST_CODES = 40


def draft_sheet(
    sheet: Sheet, key: Key, settings: Settings, kind: str | None, earlier: Sequence[TableDraft]
) -> TableDraft:
    """Drafts the table for one sheet. `kind` is the kind of task that the sheet's name suggests,
    and `earlier` has the drafts of other sheets."""
    table = sheet.cells
    draft = TableDraft(sheet.label, list(table.columns))
    _take_key(key, table, draft)
    ids = sheet.codes.get(key.header, table[key.header]).loc[table.index]
    rows = Rows(table, ids, settings.instrument, sheet.titles).without([key.header, *key.rivals])
    details.find_interview_details(rows, draft, settings.traits)
    rows = rows.without(draft.columns())
    groups = numbered_groups(rows.table.columns) if ids.nunique() > len(ids) / 1.5 else {}
    stacked = _wide(rows, groups, draft, earlier)
    kinds = list(stacked) or _long(rows, kind, draft, earlier)
    if not kinds and key.to is None and not ids.is_unique:
        # This is a log of actions or comments. Its dates and names are not the interview's, so drop
        # the entries that an earlier table has.
        drafted_earlier = {name for table in earlier for name in table.entries} - {
            "columns.interview"
        }
        draft.entries = {
            name: entry for name, entry in draft.entries.items() if name not in drafted_earlier
        }
    details.find_date_order(pd.concat([table, *stacked.values()]).fillna(""), draft)

    read = {*draft.columns(), *(h for p in draft.columns() for h in groups.get(p, {}).values())}
    _switch_off(table, [] if stacked else kinds, draft)
    if not stacked:
        _share_entries(kinds, draft)
    _ask_about_states(rows.without(read), kinds, draft)
    details.draft_what_to_leave_out(sheet, draft)
    return draft


def find_kinds(rows: Rows, draft: TableDraft) -> pd.Series | None:
    """Each row's kind of task, if a column gives it; otherwise None."""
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
        # A study's own practice states look like real tasks. So if several codes seem to mean cTTO,
        # ask about those that were guessed from their rows.
        meanings |= {text: None for text, kind in shown.items() if kind == "ctto"}
    for kind in dict.fromkeys(filter(None, meanings.values())):
        if own := [t for t, k in meanings.items() if k == kind and cells.code(t) not in built_in]:
            draft.put(f"codes.task.{kind}", own, "by the wording, or by the states on those rows")
    for text in (text for text, kind in meanings.items() if kind is None):
        question = f"Say what kind of task “{text}” in “{header}” is, or that it is to be ignored."
        draft.ask(f"codes.task.{text}", question, list(cells.WORDS["task"]))
    return column.map(meanings)


def kinds_by_content(rows: Rows) -> pd.Series:
    """Each row's kind of task, from its states: two make a DCE task, and one a cTTO task."""
    counts = pd.DataFrame(dict(enumerate(rows.states.values())), rows.table.index).count(axis=1)
    kinds = pd.Series("ctto", index=rows.table.index).mask(counts > 1, "dce")
    return kinds.where(counts > 0) if rows.states else kinds


def _ask_about_states(unread: Rows, kinds: list[str], draft: TableDraft) -> None:
    """Asks about several unread columns of states: they are tasks in a layout that was not
    recognised."""
    absent = [kind for kind in ("ctto", "dce") if kind not in kinds]
    if absent and unread.interview.is_unique and len(unread.states) > 2:
        names = [" + ".join(headers) for headers in unread.states]
        draft.ask(
            f"columns.{absent[0]}.state",
            f"{quoted(names)} hold states, but their names do not show which answers go "
            "with them. Rename each task's columns with its kind and number, as in tto1_state and "
            "tto1_value, and draft again.",
            names,
        )


def _take_key(key: Key, table: pd.DataFrame, draft: TableDraft) -> None:
    if key.to:
        draft.put("link.column", key.header, "it leads to the interview in the parent table")
        draft.put("link.to", key.to, "the parent's column that has these keys")
    elif key.rivals:
        names = [key.header, *key.rivals]
        question = f"{quoted(names)} could each be the interview's id. Name one."
        draft.ask("columns.interview", question, names)
    else:
        why = f"by its name; {table[key.header].nunique():,} different ids"
        draft.take("columns.interview", [key.header], why)


def _long(
    rows: Rows, named: str | None, draft: TableDraft, earlier: Sequence[TableDraft]
) -> list[str]:
    """Drafts the tasks of a long sheet, and returns the kinds of task found."""
    kinds = find_kinds(rows, draft)
    if kinds is None:
        timed = rows.named("seconds") or rows.named("lead_time") or rows.named("task_ended")
        # With one row for each interview, a state is the respondent's own health and not a task.
        has_states = bool(rows.states) and not rows.interview.is_unique
        if named and named != "ctto" and (rows.states or (timed and named == "wheelchair")):
            draft.put("constants.task", named, "by the name of the sheet or file")
            kinds = pd.Series(named, index=rows.table.index)
        elif has_states and len(rows.states) == 1 and _names_only_choices(rows):
            draft.put("constants.task", "dce", "the rows have one state, and a choice but no value")
            kinds = pd.Series("dce", index=rows.table.index)
        elif has_states or rows.named("feedback_marked") or rows.named("value"):
            kinds = kinds_by_content(rows)
        else:
            if timed and not rows.interview.is_unique:
                question = "These rows have times but no states. Say what they are as task under "
                draft.ask("columns.task", f"{question}[constants].", TASK_KINDS)
            return []
    found = [kind for kind in _KINDS if (kinds == kind).any()]
    for kind in found:
        _find_tasks(rows.only(kinds == kind), rows, kind, draft, earlier)
    if "practice" in found:
        draft.entries.pop("read.kinds_by_state", None)
    return found


def _names_only_choices(rows: Rows) -> bool:
    """Whether a column is named after a choice or an option and has two answers, and none is named
    after a value."""
    named = [*rows.named("choice"), *rows.named("option")]
    return not rows.named("value") and any(filled(rows.table[h]).nunique() == 2 for h in named)


def _wide(
    rows: Rows, groups: dict[str, dict[int, str]], draft: TableDraft, earlier: Sequence[TableDraft]
) -> dict[str, pd.DataFrame]:
    """Drafts the tasks of a wide sheet. Each kind's numbered columns are stacked, and then read as
    a long table. Returns the stacked tables by kind."""
    if not groups:
        return {}
    numbered = {header for group in groups.values() for header in group.values()}
    single = {
        h: {1: h} for h in rows.headers if h not in numbered and kind_named(h) == "wheelchair"
    }
    kinds = {pattern: _kind_of_group(pattern, rows, group) for pattern, group in groups.items()}
    found = {}
    for kind in _KINDS:
        of_kind = {pattern: group for pattern, group in groups.items() if kinds[pattern] == kind}
        if not (of_kind := of_kind or (single if kind == "wheelchair" else {})):
            continue
        stacked = _stacked(rows, of_kind)
        if kind == "wheelchair" or stacked.states:
            _find_tasks(stacked, stacked, kind, draft, earlier)
            found[kind] = stacked.table
    if "practice" in found:
        draft.entries.pop("read.kinds_by_state", None)
    return found


def _kind_of_group(pattern: str, rows: Rows, group: dict[int, str]) -> str:
    titled = {kind_named(rows.titles.get(header, "")) for header in group.values()}
    by_title = titled.pop() if len(titled) == 1 else None
    of_a_pair = name_rank(pattern, "choice") == 0 or side_named(pattern) is not None
    return kind_named(pattern) or by_title or ("dce" if of_a_pair else "ctto")


def _stacked(rows: Rows, groups: dict[str, dict[int, str]]) -> Rows:
    numbers = sorted({number for group in groups.values() for number in group})
    by_state = all(rows.instrument.has(str(number)) for number in numbers)
    parts = []
    for number in numbers:
        part = pd.DataFrame({p: rows.table[g[number]] for p, g in groups.items() if number in g})
        parts.append(part.assign(**{NUMBER: str(number)}) if by_state else part)
    table = pd.concat(parts).fillna("").astype(object)
    interview = rows.interview.loc[table.index].reset_index(drop=True)
    firsts = {pattern: next(iter(group.values())) for pattern, group in groups.items()}
    titles = {p: re.sub(r"\d+", "", rows.titles[h]) for p, h in firsts.items() if h in rows.titles}
    return replace(rows, table=table.reset_index(drop=True), interview=interview, titles=titles)


def _find_tasks(
    rows: Rows, whole: Rows, kind: str, draft: TableDraft, earlier: Sequence[TableDraft]
) -> None:
    details.find_task_details(rows, whole, kind, draft)
    own = [name for name in draft.entries if name.startswith(f"columns.{kind}.")]
    rows = rows.without(draft.columns(*own) if own and kind != "dce" else ())
    if kind == "dce":
        find_choices(rows, draft)
    elif kind == "ctto":
        find_values(rows, draft)
    else:
        find_practice_values(rows, kind, draft, earlier)


def _switch_off(table: pd.DataFrame, kinds: list[str], draft: TableDraft) -> None:
    """Switches off each field whose standard name is on a column that holds something else. The
    import would read that column unless the mapping says otherwise."""
    why = "the column of this name does not hold what is meant"
    for field in FIELDS:
        header = next((h for h in table.columns if squash(h) == squash(field)), None)
        asked = any(f".{doubt.entry}".endswith(f".{field}") for doubt in draft.doubts)
        if header is None or asked or f"columns.{field}" in draft.entries:
            continue
        own = {kind: f"columns.{kind}.{field}" for kind in kinds if field in ABOUT_TASK}
        if any(name in draft.entries for name in own.values()):
            if field == "order":
                for name in set(own.values()) - set(draft.entries):
                    draft.put(name, "", "it does not number these tasks")
        # An empty column stays on, since a later export may fill it.
        elif len(filled(table[header])):
            draft.put(f"columns.{field}", "", why)


def _share_entries(kinds: list[str], draft: TableDraft) -> None:
    """Where every kind of task reads a field from the same column, makes that one shared entry."""
    for field in ("order", "seconds", "task_started", "task_ended"):
        own = [draft.entries.get(f"columns.{kind}.{field}") for kind in kinds]
        if len(own) > 1 and own[0] and all(entry == own[0] for entry in own):
            draft.entries[f"columns.{field}"] = own[0]
            for kind in kinds:
                del draft.entries[f"columns.{kind}.{field}"]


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

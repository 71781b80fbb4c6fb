"""Parses a sheet, by its layout, into typed rows: some about interviews, and one for each task."""

from collections.abc import Iterator

import pandas as pd

from qc.domain.columns import MOMENT, Holds
from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS, TASK_KINDS, conform, is_yes
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.domain.states import UNCONSCIOUS
from qc.domain.traits import column_for
from qc.errors import QcError, nearest
from qc.intake.mapping.fields import ABOUT_INTERVIEW, STAMPS, column_label, details_of, holding
from qc.intake.mapping.layout import WORKED_OUT_FROM, Group
from qc.intake.mapping.mapping_file import STANDARD, Sources
from qc.intake.mapping.platforms import is_check_box
from qc.intake.observations import MAP_HINT
from qc.intake.parsing import dates
from qc.intake.parsing.columns import Columns

_PLACE = {"file": "str", "row": "int64", "interview": "str"}
HAS = "has "
"""Before a field's name: true where the row's sheet has a column for it, and otherwise missing. A
blank in such a column says that there is no value. A column that is absent says nothing."""
_CAN_BE_BLANK = [name for name in TASK_FIELDS if name not in ("order", "state", "state_b")]
ABOUT_ROW = _PLACE | INTERVIEW_FIELDS
# Where a task's time comes from stamps: whether both fall on the minute, and whether one was
# written without seconds.
_STAMPED = {"task_started": MOMENT, "on_the_minute": "boolean", "without_seconds": "boolean"}
TASK_ROW = _PLACE | {"task": "str"} | TASK_FIELDS | _STAMPED
TASK_ROW |= {HAS + name: "boolean" for name in _CAN_BE_BLANK}
# For how many cTTO values the row has columns. A task whose cells are all blank has no row here.
TASK_ROW |= {"room": "int64"}

_OTHER_SIDE = {"A": "B", "B": "A"}
_ENOUGH_PAIRS = 5


def about_rows(sheet: Columns) -> pd.DataFrame:
    sheet.complain(
        sheet.interview == "",
        "interview",
        "is empty, or a code for missing. Every row needs its interview id; remove a row that is "
        "a total or a note",
    )
    rows = pd.DataFrame({field: sheet.read(field) for field in ABOUT_INTERVIEW})
    rows["started"] = rows["started"].dt.round("s")
    traits = {column_for(f): sheet.read(f) for f in sheet.sources if f not in ABOUT_INTERVIEW}
    given = [field for field in sheet.sources if field in ABOUT_INTERVIEW[2:]] + list(traits)
    has = {HAS + name: True for name in (*given, "rejected")}
    dtypes = ABOUT_ROW | dict.fromkeys(traits, "str") | dict.fromkeys(has, "boolean")
    return _placed(rows.assign(**traits).drop_duplicates().assign(**has), sheet, dtypes)


def task_rows(sheet: Columns) -> Iterator[pd.DataFrame]:
    room = sum(own.kind in (None, "ctto") and "value" in own.sources for own in sheet.layout.groups)
    for group in sheet.layout.groups:
        columns = sheet.narrow(sheet.rows, group.sources)
        if group.number is not None:  # A wide file leaves a task that was not reached empty.
            fields = group.sources.keys() - {"task", "order"}
            if group.named_by_state:
                fields.remove("state")
            columns = sheet.narrow(sheet.rows[_reached(columns, fields)], group.sources)
        stated = _stated_kinds(columns, group)
        for kind in TASK_KINDS:
            rows = columns.rows[stated.isin([kind])]
            if len(rows):
                of_kind = sheet.narrow(rows, group.by_kind.get(kind, group.sources), kind)
                of_kind = _without_unshown(of_kind)
                tasks = (
                    _dce(of_kind) if kind == "dce" else _ctto(of_kind, _by_state(columns, group))
                )
                numbers_give_order = not (group.named_by_state or "order" in of_kind.sources)
                if group.number is not None and numbers_give_order:
                    tasks["order"] = group.number
                tasks = tasks.assign(interview=of_kind.interview, room=room, **_has(of_kind))
                yield _placed(tasks, sheet, TASK_ROW)


def _has(columns: Columns) -> dict[str, bool]:
    return {
        HAS + field: True
        for field in details_of(columns.kind or "ctto")
        if columns.sources.keys() & {field, *WORKED_OUT_FROM.get(field, ())}
    }


def _reached(columns: Columns, fields: set[str]) -> pd.Series:
    """Whether each row has anything in these fields. REDCap writes 0 in every check box, also on a
    page that nobody saw, so a box counts only if it is ticked or the task has nothing else."""
    boxes = {field for field in fields if is_check_box(columns.sources[field][0])}
    boxes = boxes.intersection(holding(Holds.YES_NO)) if boxes != fields else set()
    filled = {f: is_yes(columns.read(f)) if f in boxes else columns.text(f) != "" for f in fields}
    return pd.DataFrame(filled, index=columns.rows).any(axis=1)


def _placed(rows: pd.DataFrame, sheet: Columns, dtypes: dict[str, str]) -> pd.DataFrame:
    rows = rows[rows["interview"].notna() & (rows["interview"] != "")]
    return conform(rows.assign(file=sheet.layout.sheet.label, row=rows.index), dtypes)


def _without_unshown(columns: Columns) -> Columns:
    """Drops the rows of tasks that were never shown. Some platforms write such a row, with nothing
    in it but the task's kind and position."""
    if columns.kind == "wheelchair" or "state" not in columns.sources:
        return columns
    empty = columns.text("state") == ""
    if not empty.any():
        return columns
    for field in columns.sources.keys() - {"task", "order", "option"}:
        empty &= columns.text(field) == ""
    if not empty.any():
        return columns
    return columns.narrow(columns.rows[~empty], columns.sources, columns.kind)


def _by_state(columns: Columns, group: Group) -> bool:
    unstated = "task" not in group.sources and group.kind is None
    return unstated or columns.layout.table.read.kinds_by_state


def _stated_kinds(columns: Columns, group: Group) -> pd.Series:
    if group.kind:
        return pd.Series(group.kind, index=columns.rows)
    if "task" in group.sources:
        unstated = columns.text("task") == ""
        for_a_task = (columns.text("state") != "") | (columns.text("value") != "")
        for_a_task |= columns.text("seconds") != ""
        columns.complain(unstated & for_a_task, "task", "is empty. Say which kind of task this is")
        return columns.read("task")
    if not _marks_choice(group.by_kind.get("dce", group.sources)):
        return pd.Series("ctto", index=columns.rows)
    choices = columns.narrow(columns.rows, group.by_kind.get("dce", group.sources))
    is_dce = pd.concat([choices.text(f) != "" for f in ("state_b", "chosen", "option")], axis=1)
    return is_dce.any(axis=1).map({True: "dce", False: "ctto"})


def _marks_choice(sources: Sources) -> bool:
    return bool(sources.keys() & {"state_b", "chosen", "option"})


def _require(columns: Columns, *fields: str) -> None:
    for field in fields:
        if field in columns.sources:
            continue
        layout = columns.layout
        numbers = (group.number for group in layout.groups if group.sources is columns.sources)
        number = next(numbers, None)
        if number is not None and (name := layout.header_due(field, columns.kind, number)):
            raise QcError(
                f"{layout.sheet.label} has the other columns of task {number}, but no column "
                f"“{name}”.{nearest(name, layout.unread, likeness=0.6)} Name it in the file as the "
                "other tasks' columns are named."
            )
        name = field if layout.table in STANDARD.tables else column_label(field)
        raise QcError(
            f"{layout.sheet.label} has {columns.kind} rows but no column for “{name}”.",
            MappingEntry(f"columns.{columns.kind}.{field}"),
            MAP_HINT,
        )


def _details(columns: Columns) -> pd.DataFrame:
    fields = details_of(columns.kind or "ctto")
    tasks = pd.DataFrame({field: columns.read(field) for field in fields}, index=columns.rows)
    tasks["task"] = columns.kind
    return tasks if columns.sources.keys().isdisjoint(STAMPS) else _stamped(columns, tasks)


def _stamped(columns: Columns, tasks: pd.DataFrame) -> pd.DataFrame:
    started, ended = (columns.read(field) for field in STAMPS)
    # The offset changes when summer time begins, or when a device finds its time zone.
    before, after = (_offsets(columns.text(field)) for field in STAMPS)
    elapsed = (ended - started).dt.total_seconds().round(3) - (after - before).fillna(0)
    # With times of day alone, a task may run past midnight. That is accepted if it then lasts under
    # two hours; any other end before the start is a mistake.
    undated = started.dt.year < 1900
    elapsed = elapsed.mask(undated & (elapsed < -22 * 3600), elapsed + 24 * 3600)
    columns.complain(elapsed < 0, "task_ended", "is before the task's start. Correct it")
    used = tasks["seconds"].isna() & (elapsed >= 0)
    whole = [stamps == stamps.dt.floor("min") for stamps in (started, ended)]
    cut = pd.Series(False, index=tasks.index)
    for field, on_the_minute in zip(STAMPS, whole, strict=True):
        text = columns.text(field)
        cut |= text.isin([t for t in text[on_the_minute].unique() if dates.lacks_seconds(t)])
    return tasks.assign(
        seconds=tasks["seconds"].mask(used, elapsed),
        task_started=started.mask(undated).dt.floor("s"),
        on_the_minute=(whole[0] & whole[1]).astype("boolean").where(used),
        without_seconds=cut,
    )


def _offsets(stamps: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(stamps)
    offsets = pd.Series([dates.offset(text) for text in distinct], dtype=float)
    return offsets.take(codes).set_axis(stamps.index)


def _ctto(columns: Columns, by_state: bool) -> pd.DataFrame:
    tasks = _details(columns)
    if columns.kind == "wheelchair":
        return tasks
    only_marks = columns.sources.keys() - {"task", "state", "order"} == {"feedback_marked"}
    switched_off = any(
        sources.get("value") == [] for sources in columns.layout.table.columns.values()
    )
    if columns.kind == "ctto" and not only_marks and not switched_off:
        _require(columns, "state", "value")
    if "state" in columns.sources:
        problem = "is empty, or a code for missing. The task needs its state"
        columns.complain(columns.text("state") == "", "state", problem)

    state = columns.read("state")
    is_wheelchair = state == "wheelchair"
    if by_state:
        practice = state.isin(columns.instrument.practice_states)
        tasks["task"] = tasks["task"].mask(practice, "practice")
        tasks["task"] = tasks["task"].mask(is_wheelchair, "wheelchair")
    else:
        columns.complain(
            is_wheelchair,
            "state",
            Message(
                "is not a state. If it marks the wheelchair examples, say so in the layout",
                MappingEntry("read.kinds_by_state", (True,)),
            ),
        )
    return tasks.assign(state=state.mask(is_wheelchair))


def _dce(columns: Columns) -> pd.DataFrame:
    in_two_rows = "state_b" not in columns.sources and (
        _marks_choice(columns.sources) or _repeats_its_choice(columns)
    )
    _require(columns, "state", *(() if in_two_rows else ("state_b",)))
    if not (in_two_rows and "chosen" in columns.sources):
        _require(columns, "choice")
    tasks = _details(columns).assign(swapped=columns.read("swapped"))
    for field in ("state",) if in_two_rows else ("state", "state_b"):
        tasks[field] = columns.read(field)
        no_state = (columns.text(field) == "") | tasks[field].isin(["wheelchair", UNCONSCIOUS])
        columns.complain(no_state, field, "is not a state. A DCE task needs two")
    tasks = _paired(columns, tasks) if in_two_rows else tasks
    return _as_shown(columns, tasks) if "swapped" in columns.sources else tasks


def _task_of_each_option(columns: Columns) -> pd.Series:
    interview = columns.interview
    pair = columns.read("order").fillna(interview.groupby(interview).cumcount() // 2)
    return pair.groupby([interview, pair]).ngroup()


def _repeats_its_choice(columns: Columns) -> bool:
    """Whether the rows come in twos that give the same choice. If not, the file has one row for a
    task, and has lost its second state."""
    tasks = columns.read("choice").groupby(_task_of_each_option(columns))
    return bool(((tasks.count() == 2) & (tasks.nunique() == 1)).mean() > 0.9)


def _paired(columns: Columns, options: pd.DataFrame) -> pd.DataFrame:
    """Turns a row for each of a DCE task's two options into one row for the task."""
    task = _task_of_each_option(columns)
    side = columns.read("option").fillna(options.groupby(task).cumcount().map({0: "A", 1: "B"}))
    _check_sides(columns, side, task)
    chosen = columns.read("chosen")
    options = options.assign(choice=options["choice"].fillna(side.where(is_yes(chosen))))

    unpaired = (task.map(task.value_counts()) != 2) | (side.groupby(task).transform("nunique") != 2)
    columns.complain(unpaired, "state", "is not one of exactly two options, A and B, of its task")
    both = options["choice"].groupby(task).transform("nunique") > 1
    field = "chosen" if "chosen" in columns.sources else "choice"
    columns.complain(both, field, "contradicts the task's other row. Only one option is chosen")

    sound = ~unpaired & ~both
    tasks = options[sound].groupby(task[sound]).transform("first")[side[sound] == "A"]
    for column, letter in (("state", "A"), ("state_b", "B")):
        on_side = sound & (side == letter)
        tasks[column] = task.map(options.loc[on_side, "state"].set_axis(task[on_side]))
    return tasks


def _check_sides(columns: Columns, side: pd.Series, task: pd.Series) -> None:
    """Refuses an `option` or a `choice` that holds what the other should. Told of each row, a user
    would not see that two columns have been confused."""
    pairs = task.map(task.value_counts()) == 2
    if task[pairs].nunique() < _ENOUGH_PAIRS:
        return
    place = columns.layout.sheet.label
    if "option" in columns.sources and (side[pairs].groupby(task).nunique() == 1).all():
        raise QcError(
            f"{place}, {columns.layout.named('option')} has the same letter on both rows of "
            "every DCE task, so it holds the option that was chosen, and not each row's own. In "
            "the layout, choose it for “Choice”, and no column for “Option”.",
            MappingEntry("columns.dce.choice"),
            MappingEntry("columns.dce.option", ("",)),
        )
    if (columns.read("choice")[pairs].groupby(task).nunique() == 2).all():
        raise QcError(
            f"{place}, {columns.layout.named('choice')} differs between the two rows of every "
            "DCE task, so it is not the letter that was chosen. In the layout, choose it for "
            "“Option” if it is each row’s own letter, or for “Chosen” if it marks the chosen row.",
            MappingEntry("columns.dce.option"),
            MappingEntry("columns.dce.chosen", label="Or"),
        )


def _as_shown(columns: Columns, tasks: pd.DataFrame) -> pd.DataFrame:
    """Puts each pair in the order shown, so that A is the state on the left. A run of As is a
    pattern only if it means the same side of the screen."""
    names = columns.layout.table.read.choice_names
    if names is None:
        raise QcError(
            f"{columns.layout.sheet.label} says which DCE pairs were shown swapped, but not "
            "what its choices name. Say in the layout whether it is the side of the screen, or "
            "the state as it is listed.",
            MappingEntry("read.choice_names", ("side", "state")),
            MAP_HINT,
        )
    swapped = is_yes(tasks["swapped"])
    flipped = swapped & (names == "state")
    return tasks.assign(
        state=tasks["state"].mask(swapped, tasks["state_b"]),
        state_b=tasks["state_b"].mask(swapped, tasks["state"]),
        choice=tasks["choice"].mask(flipped, tasks["choice"].map(_OTHER_SIDE)),
    )

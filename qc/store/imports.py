"""Imports: each is saved with what it overwrote, so that it can be taken back exactly."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Table, func, select

from qc.domain.columns import MOMENT
from qc.domain.fieldwork import TASK_KEY
from qc.domain.records import QUESTION_FIELDS, EarlierImport, ImportHistory, LaterImport, Update
from qc.store import frames
from qc.store import tables as t
from qc.store.reported import drop_emptied_blocks

_OVERWRITTEN = (t.interviews, t.ctto_tasks, t.dce_tasks, t.skipped)


@dataclass(frozen=True)
class Footprint:
    """What an import did to the store."""

    created: list[str]
    changed: list[str]
    """Interviews that an earlier import had stored."""
    built_on: dict[int, list[str]]
    """For each later import that extended or corrected some of these interviews, which ones."""
    reversible: bool
    """Whether the store knows enough to take it back exactly."""


def save_update(connection: Connection, update: Update, now: dt.datetime) -> None:
    first = frames.next_number(connection, t.imports)
    number = (connection.scalar(select(func.max(t.imports.c.number))) or 0) + 1
    skipped = update.skipped
    known = set(connection.scalars(select(t.skipped.c.interview)))
    changed = bool(len(update.sources) or update.mended or set(skipped["interview"]) - known)
    changed |= bool(len(update.accepted))
    for key, file in enumerate(update.files, start=first):
        about: dict[str, object] = {
            "file": file.name,
            "sha256": file.sha256,
            "mapping": file.mapping,
        }
        about |= {"survey": update.survey, "own_mapping": update.own_mapping}
        values = {"number": number, "imported": now, "changed_store": changed, "reversible": True}
        # The first file's row stands for the whole import.
        whole: dict[str, Any] = {"unchanged": update.unchanged, "moved": update.moved}
        whole |= {"left_out": update.left_out, "labels": update.labels}
        own = {name: items if key == first else type(items)() for name, items in whole.items()}
        connection.execute(t.imports.insert().values(id=key, **own, **about, **values))

    no_longer_skipped = known & {*update.mended, *skipped["interview"]}
    stored_already = set(update.sources["interview"]) - set(update.new_interviews["interview"])
    _keep_as_they_were(connection, first, stored_already, no_longer_skipped)

    unerased = {"erased_flagged": None}
    frames.insert(connection, t.interviews, update.new_interviews.assign(**unerased))
    frames.update(connection, t.interviews, update.changed_interviews.assign(**unerased))
    for interview, kind, slot in update.removed_tasks[list(TASK_KEY)].to_numpy():
        table = t.dce_tasks if kind == "dce" else t.ctto_tasks
        of_its_kind = {} if kind == "dce" else {"task": kind}
        connection.execute(table.delete().filter_by(interview=interview, slot=slot, **of_its_kind))
    for write, tasks in ((frames.insert, update.new_tasks), (frames.update, update.changed_tasks)):
        is_dce = tasks["task"] == "dce"
        write(connection, t.ctto_tasks, tasks[~is_dce])
        write(connection, t.dce_tasks, tasks[is_dce])
    sources = update.sources.assign(import_id=update.sources["file"] + first)
    frames.insert(connection, t.sources, sources)

    corrections = update.corrections.assign(import_id=update.corrections["source"] + first)
    corrections["id"] = corrections.index + frames.next_number(connection, t.corrections)
    frames.insert(connection, t.corrections, corrections)
    _delete(connection, t.skipped, no_longer_skipped)
    frames.insert(connection, t.skipped, skipped.assign(import_id=first))
    frames.insert(connection, t.questions, update.accepted.assign(import_id=first))


def load_questions(connection: Connection) -> pd.DataFrame:
    query = select(t.questions, t.imports.c.number, t.imports.c.file).join(t.imports)
    dtypes = QUESTION_FIELDS | {"import_id": "int64", "number": "int64", "file": "str"}
    found = frames.fetch(connection, query, dtypes)
    return found.sort_values(["import_id", "key", "interview"], ignore_index=True)


def load_import_history(connection: Connection) -> ImportHistory:
    own = t.imports.c
    query = select(own.sha256, own.number, own.file, own.imported, own.left_out, own.labels)
    rows = connection.execute(query.where(own.taken_back.is_(None)).order_by(own.id)).all()
    return ImportHistory(
        {
            row.sha256: EarlierImport(row.number, row.file, row.imported.date())
            for row in rows[::-1]
        },
        {name: column for row in rows for name, column in row.left_out.items()},
        {number: label for row in rows for number, label in row.labels.items()},
    )


def load_imports(connection: Connection) -> pd.DataFrame:
    """A row for each import; files that were imported together share one."""
    dtypes = {"number": "int64", "file": "str", "imported": MOMENT, "taken_back": MOMENT}
    query = select(t.imports).order_by(t.imports.c.id)
    files = frames.fetch(connection, query, dtypes | {"survey": "bool"})
    imports = files.groupby("number").agg(
        file=("file", ", ".join), imported=("imported", "first"), taken_back=("taken_back", "first")
    )
    imports["survey"] = files.groupby("number")["survey"].first()
    touches = _touches(connection)
    counts = {
        "new": touches.loc[touches["created"], "number"],
        "changed": touches.loc[~touches["created"], "number"],
    }
    for name, numbers in counts.items():
        imports[name] = numbers.value_counts().reindex(imports.index, fill_value=0)
    accepted = load_questions(connection).query("accepted").drop_duplicates(["number", "topic"])
    topics = accepted.groupby("number")["topic"].agg(", ".join)
    imports["accepted"] = topics.reindex(imports.index).fillna("").astype("str")
    columns = ["number", "file", "imported", "new", "changed", "taken_back", "survey", "accepted"]
    return imports.reset_index()[columns]


def held_by_later(connection: Connection, number: int, interviews: set[str]) -> list[LaterImport]:
    """The later imports that held any of these interviews as they are, or may have."""
    imports = t.imports.c
    query = select(imports.number, imports.file, imports.unchanged).order_by(imports.id)
    rows = connection.execute(query.where(imports.number > number, imports.taken_back.is_(None)))
    found = []
    for later, own in groupby(rows, key=lambda row: row.number):
        files = list(own)
        unchanged = files[0].unchanged
        count = None if unchanged is None else len(interviews.intersection(unchanged))
        if interviews and count != 0:
            found.append(LaterImport(later, ", ".join(file.file for file in files), count))
    return found


def footprint(connection: Connection, number: int) -> Footprint:
    touches = _touches(connection)
    own = touches[touches["number"] == number]
    later = touches[touches["interview"].isin(own["interview"]) & (touches["number"] > number)]
    reversible = select(t.imports.c.reversible).where(t.imports.c.number == number)
    return Footprint(
        created=list(own.loc[own["created"], "interview"]),
        changed=list(own.loc[~own["created"], "interview"]),
        built_on={int(str(n)): list(rows["interview"]) for n, rows in later.groupby("number")},
        reversible=all(connection.scalars(reversible)),
    )


def take_back(connection: Connection, number: int, created: list[str], now: dt.datetime) -> None:
    own = t.imports.c.number == number
    files = list(connection.scalars(select(t.imports.c.id).where(own)))
    kept = select(t.before_import).where(t.before_import.c.import_id.in_(files))
    as_they_were = connection.execute(kept).all()
    connection.execute(t.imports.update().where(own).values(taken_back=now))
    for table in (t.sources, t.corrections, t.skipped, t.before_import, t.questions):
        connection.execute(table.delete().where(table.c.import_id.in_(files)))
    for table in reversed(t.metadata.sorted_tables):
        # The erased ids are kept, so that they stay barred. So are the interviews that other
        # imports skipped.
        if "interview" in table.columns and table not in (
            t.forgotten,
            t.skipped,
            t.before_import,
        ):
            _delete(connection, table, created)
    drop_emptied_blocks(connection)
    for interview, _, rows in as_they_were:
        _put_back(connection, interview, rows)


def load_mappings(connection: Connection, *, survey: bool) -> list[str] | None:
    """The mappings that the study has used for its interviews or for its survey, the latest first.
    None if no import of that kind stands."""
    imports = t.imports.c
    query = select(imports.mapping).where(imports.survey == survey, imports.taken_back.is_(None))
    used = list(dict.fromkeys(connection.scalars(query.order_by(imports.id.desc()))))
    return [text for text in used if text is not None] if used else None


def load_own_mapping(connection: Connection, *, survey: bool) -> str | None:
    """The text of the mapping in the study's folder, as the latest import of that kind left it."""
    imports = t.imports.c
    query = select(imports.own_mapping).where(
        imports.survey == survey, imports.taken_back.is_(None)
    )
    text: str | None = connection.scalar(query.order_by(imports.id.desc()).limit(1))
    return text


def _touches(connection: Connection) -> pd.DataFrame:
    """A row for each interview that an import `created` or changed."""
    query = select(t.imports.c.number, t.sources.c.interview).join(t.sources).distinct()
    touches = frames.fetch(connection, query, {"number": "int64", "interview": "str"})
    touches = touches.sort_values(["number", "interview"])
    return touches.assign(created=~touches["interview"].duplicated())


def _keep_as_they_were(
    connection: Connection, import_id: int, changed: set[str], mended: set[str]
) -> None:
    for some in frames.in_parts(changed | mended):
        kept: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for table in _OVERWRITTEN:
            wanted = mended if table is t.skipped else changed
            query = select(table).where(table.c.interview.in_(wanted.intersection(some)))
            for row in map(dict, connection.execute(query).mappings()):
                if row.get("started"):
                    row["started"] = row["started"].isoformat()
                kept[row["interview"]][table.name].append(row)
        rows = [{"interview": i, "import_id": import_id, "rows": own} for i, own in kept.items()]
        connection.execute(t.before_import.insert(), rows)


def _put_back(connection: Connection, interview: str, rows: dict[str, list[Any]]) -> None:
    for row in rows.get("interviews", ()):
        started = row["started"] and dt.datetime.fromisoformat(row["started"])
        own = t.interviews.update().where(t.interviews.c.interview == interview)
        connection.execute(own.values(row | {"started": started}))
        for table in (t.ctto_tasks, t.dce_tasks):
            _delete(connection, table, [interview])
            if tasks := rows.get(table.name):
                connection.execute(table.insert(), tasks)
    for row in rows.get("skipped", ()):
        its_import = select(t.imports.c.taken_back).where(t.imports.c.id == row["import_id"])
        newer = select(t.skipped).where(t.skipped.c.interview == interview)
        if not connection.scalar(its_import) and not connection.execute(newer).first():
            connection.execute(t.skipped.insert().values(row))


def _delete(connection: Connection, table: Table, interviews: Collection[str]) -> None:
    for some in frames.in_parts(interviews):
        connection.execute(table.delete().where(table.c.interview.in_(some)))

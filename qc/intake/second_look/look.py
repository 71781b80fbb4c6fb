"""Takes the second look, and turns what it sees into warnings: to show now, and to keep."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from qc.domain.fieldwork import in_natural_order
from qc.domain.records import Facts, ImportWarning, Update
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.set_aside import name_set_aside
from qc.intake.second_look import clocks, identities
from qc.intake.second_look.fields import look_at_fields
from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.wording.formats import counted, listed

_SET_ASIDE = "set_aside"


def second_look(
    batch: Batch, facts: Facts, update: Update, said: Collection[str]
) -> tuple[Update, list[str]]:
    """Returns the update with the warnings to keep, and those to show. `said` has the digests of
    the remarks that earlier imports made. They are not made again, since a warning that comes every
    fortnight is not read."""
    remarks = {_digest(_without_file_names(text, batch)): text for text in batch.warnings}
    marks = {_digest(_SET_ASIDE, name): name for name in batch.set_aside}
    stored = facts.fieldwork.interviews.index
    shown = [text for digest, text in remarks.items() if digest not in said]
    first_time = [name for digest, name in marks.items() if digest not in said]
    shown += name_set_aside({n: batch.set_aside[n] for n in first_time if n not in stored})
    saying = [*remarks, *marks]
    was_set_aside = facts.import_warnings["topic"] == _SET_ASIDE
    if update.sources.empty and not was_set_aside.any() and not stored.isin(batch.set_aside).any():
        return replace(update, said=sorted(set(saying) - set(said))), shown

    study = StudyChange.of(facts.fieldwork, update, facts.import_warnings)
    shown += identities.check_returning(study, batch, batch.named("interview"))
    shown += identities.alike_interviews([*stored, *facts.forgotten], study.ids[~study.stored])
    fields = look_at_fields(study, batch)
    of_dates, follow_dates = clocks.look_at_dates(study, batch.named("started"))
    suspicions = [
        *fields.suspicions,
        *of_dates,
        *identities.look_at_interviewers(study, batch.named("interviewer")),
        *_stored_but_set_aside(study, batch),
    ]
    kept = _joining(study, fields.follows | {clocks.TOPIC: follow_dates})
    for suspicion in suspicions:
        rows, text = _warning(suspicion, study, batch)
        kept += rows
        routine = _digest(*suspicion.interviews)
        if not (suspicion.may_be_routine and routine in said):
            shown.append(text)
        saying += [routine] if suspicion.may_be_routine else []
    reassigned = study.before.about["interviewer"] != study.after.about["interviewer"]
    mended = fields.no_longer_odd | {
        clocks.TOPIC: study.before.days != study.after.days,
        identities.NOBODY: reassigned,
        identities.ALIKE: reassigned,
        _SET_ASIDE: study.ids.isin(batch.interviews.index),
    }
    return replace(
        update,
        warnings=kept,
        mended_warnings=_mended(study, mended, {*update.sources["interview"], *update.unchanged}),
        said=sorted(set(saying) - set(said)),
    ), shown


def _stored_but_set_aside(study: StudyChange, batch: Batch) -> Iterable[Suspicion]:
    for mark in dict.fromkeys(batch.set_aside.values()):
        names = [name for name, own in batch.set_aside.items() if own == mark]
        if (which := study.ids.isin(names) & ~study.warned_of(_SET_ASIDE)).any():
            yield Suspicion(
                {_SET_ASIDE: which},
                f"“{mark.column}” now says {mark.reason}, but an earlier import stored them",
                "They count until you void or exclude them",
                on_agenda=True,
            )


def _warning(
    suspicion: Suspicion, study: StudyChange, batch: Batch
) -> tuple[list[ImportWarning], str]:
    which = np.any(list(suspicion.interviews.values()), axis=0)
    names = list(study.ids[which])
    own = set(batch.sources.loc[batch.sources["interview"].isin(names), "file"])
    files = listed((f.name for n, f in enumerate(batch.files) if n in own or not own), most=2)
    # The same interviews give the same code, so a check outlasts taking back and importing again.
    code = f"F{_digest(*suspicion.interviews, *sorted(names))[:7]}"
    detail = f"({files}), {suspicion.seen}. {suspicion.remedy}"
    rows = [
        ImportWarning(name, topic, code, detail, suspicion.on_agenda)
        for topic, mask in suspicion.interviews.items()
        for name in study.ids[mask]
    ]
    team = listed(in_natural_order(map(str, study.after.about["interviewer"][which])), most=3)
    text = (
        f"{files}: in {counted(len(names), 'interview')} by {team} ({listed(names, most=2)}), "
        f"{suspicion.seen}. {suspicion.remedy}."
    )
    agenda = f" This stays on the agenda, as {code}, until it is mended or checked."
    return rows, text + agenda if suspicion.on_agenda else text


def _joining(study: StudyChange, follows: dict[str, dict[int, int]]) -> list[ImportWarning]:
    """Where a fault goes on, its new interviews join the warning that there is."""
    if not any(follows.values()):
        return []
    earlier = {(row[0], row[1]): ImportWarning(*row) for row in study.warned.to_numpy()}
    return [
        earlier[study.ids[old], topic]._replace(interview=study.ids[new])
        for topic, own in follows.items()
        for new, old in own.items()
    ]


def _mended(study: StudyChange, sound: dict[str, Mask], arrived: set[str]) -> list[tuple[str, str]]:
    warned = study.warned
    places = study.ids.get_indexer(pd.Index(warned["interview"]))
    return [
        (name, topic)
        for name, topic, place in zip(warned["interview"], warned["topic"], places, strict=True)
        if name in arrived and sound[topic][place]
    ]


def _without_file_names(text: str, batch: Batch) -> str:
    for file in batch.files:
        text = text.replace(file.name, "")
    return text


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:16]

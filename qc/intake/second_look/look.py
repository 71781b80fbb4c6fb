"""Takes the second look, and turns what it sees into warnings: to show now, and to keep."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from qc.domain.fieldwork import in_natural_order, in_survey
from qc.domain.messages import Message, remedies_of
from qc.domain.records import Facts, ImportWarning, Update
from qc.intake.parsing.batch import Batch
from qc.intake.remarks import SET_ASIDE, digest, new_remarks
from qc.intake.second_look import clocks, identities, times
from qc.intake.second_look.fields import look_at_fields
from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.wording.formats import counted, listed


def second_look(
    batch: Batch, facts: Facts, update: Update, said: Collection[str]
) -> tuple[Update, list[str]]:
    """Returns the update with the warnings to keep, and those to show. `said` has the digests of
    the remarks that earlier imports made."""
    stored = facts.fieldwork.interviews.index
    shown, saying = new_remarks(batch, stored.append(facts.survey.interviews.index), said)
    if update.survey:
        batch, of_interviews = _without_the_survey(batch, update)
    else:
        of_interviews = update
    was_set_aside = facts.import_warnings["topic"] == SET_ASIDE
    any_set_aside = was_set_aside.any() or stored.isin(batch.set_aside).any()
    if (update.survey and batch.interviews.empty) or (
        of_interviews.sources.empty and not any_set_aside
    ):
        return replace(update, said=sorted(saying.difference(said))), shown

    study = StudyChange.of(facts.fieldwork, of_interviews, facts.import_warnings)
    shown += identities.check_returning(study, batch, batch.named("interview"))
    shown += identities.alike_interviews([*stored, *facts.forgotten], study.ids[~study.stored])
    fields = look_at_fields(study, batch)
    of_dates, follow_dates = clocks.look_at_dates(study, batch.named("started"))
    suspicions = [
        *fields.suspicions,
        *times.look_at_replaced_times(study, batch.named("seconds")),
        *of_dates,
        *identities.look_at_interviewers(study, batch.named("interviewer")),
        *_stored_but_set_aside(study, batch),
    ]
    kept = _joining(study, fields.follows | {clocks.TOPIC: follow_dates})
    for suspicion in suspicions:
        rows, text = _warning(suspicion, study, batch)
        kept += rows
        routine = digest(*suspicion.interviews)
        if not (suspicion.may_be_routine and routine in said):
            shown.append(text)
        if suspicion.may_be_routine:
            saying.add(routine)
    reassigned = study.before.about["interviewer"] != study.after.about["interviewer"]
    mended = fields.no_longer_odd | {
        clocks.TOPIC: study.before.days != study.after.days,
        times.RESCALED: times.replaced_times(study),
        **dict.fromkeys((identities.NOBODY, identities.ALIKE, identities.RENUMBERED), reassigned),
        SET_ASIDE: study.ids.isin(batch.interviews.index),
    }
    said_now = sorted(saying.difference(said))
    return replace(
        update, warnings=kept, mended_warnings=_mended(study, mended), said=said_now
    ), shown


def _without_the_survey(batch: Batch, update: Update) -> tuple[Batch, Update]:
    """The second look is at interviewers and their devices, and a survey has neither."""

    def of_interviews(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~in_survey(rows["interview"])]

    return replace(
        batch,
        interviews=batch.interviews[~in_survey(batch.interviews.index)],
        tasks=of_interviews(batch.tasks),
        sources=of_interviews(batch.sources),
    ), replace(
        update,
        new_interviews=of_interviews(update.new_interviews),
        changed_interviews=of_interviews(update.changed_interviews),
        new_tasks=of_interviews(update.new_tasks),
        changed_tasks=of_interviews(update.changed_tasks),
        sources=of_interviews(update.sources),
    )


def _stored_but_set_aside(study: StudyChange, batch: Batch) -> Iterable[Suspicion]:
    for mark in dict.fromkeys(batch.set_aside.values()):
        names = [name for name, own in batch.set_aside.items() if own == mark]
        if (which := study.ids.isin(names) & ~study.warned_of(SET_ASIDE)).any():
            yield Suspicion(
                {SET_ASIDE: which},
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
    code = f"F{digest(*suspicion.interviews, *sorted(names))[:7]}"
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
    agenda = f"This stays on the agenda, as {code}, until it is mended or checked."
    return rows, Message(
        text, agenda if suspicion.on_agenda else "", *remedies_of(suspicion.remedy)
    )


def _joining(study: StudyChange, follows: dict[str, dict[int, int]]) -> list[ImportWarning]:
    """Where a fault goes on, its new interviews join the warning that there is."""
    if not any(follows.values()):
        return []
    rows = study.warned[list(ImportWarning._fields)].to_numpy()
    earlier = {(each.interview, each.topic): each for each in map(ImportWarning._make, rows)}
    return [
        earlier[study.ids[old], topic]._replace(interview=study.ids[new])
        for topic, own in follows.items()
        for new, old in own.items()
    ]


def _mended(study: StudyChange, sound: dict[str, Mask]) -> list[tuple[str, str]]:
    warned = study.warned
    places = study.ids.get_indexer(pd.Index(warned["interview"]))
    return [
        (name, topic)
        for name, topic, place in zip(warned["interview"], warned["topic"], places, strict=True)
        if sound[topic][place]
    ]

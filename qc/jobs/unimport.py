"""Takes an import back, as if its files had never been read."""

from dataclasses import dataclass

from sqlalchemy import Connection

from qc.domain.fieldwork import in_natural_order
from qc.domain.records import now
from qc.domain.remedies import LIST_THE_IMPORTS, Job
from qc.errors import QcError
from qc.jobs.decide import undo
from qc.meeting.outcomes import Unimported
from qc.store.imports import Footprint, footprint, held_by_later, load_imports, take_back
from qc.store.survey import ids_in_use, move_back, moved_by
from qc.wording.formats import listed, named
from qc.workspace import Change, Trial


@dataclass(frozen=True)
class Unimport(Change[Unimported]):
    number: int

    def stage(self, trial: Trial) -> Unimported:
        connection = trial.write()
        done = _reversible_footprint(connection, self.number)
        # These are undone, or they would hold for the next interview that gets the same id.
        lapsing = trial.before.decisions_about(done.created, trial.before.decisions)
        undo(trial, lapsing, f"Import {self.number} was taken back")
        moved = _who_can_move_back(connection, self.number)
        take_back(connection, self.number, done.created, now())
        move_back(connection, moved)
        later = held_by_later(connection, self.number, {*done.created, *done.changed})
        undone = [decision.number for decision in lapsing]
        restored = sorted(set(done.changed).difference(moved))
        return Unimported(self.number, done.created, restored, undone, later, moved)


def _who_can_move_back(connection: Connection, number: int) -> list[str]:
    moved = moved_by(connection, number)
    if taken := ids_in_use(connection, moved):
        raise QcError(
            f"Import {number} cannot be taken back: it moved incomplete interviews to the survey, "
            f"and other interviews have since got their ids ({listed(taken, most=4)}). Take back "
            "the imports of those first. Nothing was changed."
        )
    return moved


def _reversible_footprint(connection: Connection, number: int) -> Footprint:
    taken_back = load_imports(connection).set_index("number")["taken_back"].notna()
    if number not in taken_back:
        raise QcError(f"The study has no import {number}.", LIST_THE_IMPORTS)
    if taken_back[number]:
        raise QcError(f"Import {number} has been taken back already.")
    done = footprint(connection, number)
    if done.built_on:
        touched = in_natural_order(each for own in done.built_on.values() for each in own)
        later = named("import", sorted(done.built_on, reverse=True))
        raise QcError(
            f"Import {number} cannot be taken back: {later} extended or corrected "
            f"{listed(touched, most=4)}. Take back {later} first. Nothing was changed."
        )
    if not done.reversible:
        raise QcError(
            f"Import {number} cannot be taken back exactly: the study has no record of all that it "
            "brought or overwrote. Void the interviews that should not count. Nothing was changed.",
            Job("Void an interview", "decide void-interview", "INTERVIEW --reason TEXT"),
        )
    return done

"""A study's folder, opened, and the one path by which its facts change.

    preview = workspace.preview(change)         # says what it would do, and keeps nothing
    workspace.apply(change, expecting=preview)  # refuses if it would now do something else

Both stage the change in a `Trial` and compare the study before and after. Only `apply` commits.
"""

import datetime as dt
import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic

import pandas as pd
from sqlalchemy import Connection

from qc.assessment import Assessment, assess
from qc.domain.cache import Cache
from qc.domain.decisions import Decision
from qc.domain.mail import OutdatedLetter
from qc.domain.messages import Message
from qc.domain.progress import Progress, silent
from qc.domain.records import Facts, Review, now
from qc.domain.remedies import REDO_THE_REVIEW, Job, Option
from qc.domain.roster import Roster
from qc.domain.settings import Settings
from qc.domain.toml_files import BadKeysError, parse_toml, read_text
from qc.errors import QcError, writing
from qc.intake.formats.input_file import Warn
from qc.intake.mapping.fields import check_traits
from qc.intake.quotas_file import read_quotas
from qc.intake.side_tables import (
    MUNICIPALITIES,
    PLAN,
    read_municipalities,
    read_plan,
    read_population,
    read_roster,
    with_plan,
)
from qc.mail.issued import (
    IssuedLetter,
    ReviewLetters,
    feedback_of,
    letters_at_stake,
    load_review_letters,
    withdraw_drafts,
)
from qc.meeting.after_the_pack import Meeting, meeting_of
from qc.meeting.consequences import Consequences, Details, Preview, compare
from qc.meeting.round import Round
from qc.protocol.rules import RULES
from qc.safe_files import check_writable, replacing, unused_path
from qc.store import receipts, schema
from qc.store.database import Database
from qc.store.history import (
    load_facts,
    load_log,
    load_verdicts,
    save_decision,
    stamp_without_decisions,
)
from qc.wording.languages import available_languages, no_translation, plain_code

SETTINGS, ROSTER, POPULATION, DATABASE = "study.toml", "roster.csv", "population.csv", "study.db"
QUOTAS = "quotas.csv"
TABLES = {
    ROSTER: "interviewer",
    POPULATION: "population",
    QUOTAS: "share",
    PLAN: "interviews",
    MUNICIPALITIES: "population",
}
"""The small tables in a study's folder, each with a column that it must have."""
URL_VARIABLE = "QC_DATABASE_URL"


class Change(ABC, Generic[Details]):
    """Something that a user asks to have changed. Each kind is a dataclass in `jobs/`."""

    takes_the_lock: ClassVar[bool] = True
    """Whether applying it holds the write lock from before it reads until it has committed."""

    @abstractmethod
    def stage(self, trial: "Trial") -> Details:
        """Checks the change and makes it in the trial. Returns what it has to report, which is
        part of the preview: a confirmation holds only while that stays the same too."""

    def consequences(self, trial: "Trial") -> Consequences:
        found = compare(trial.before, trial.after)
        return replace(found, outdated_letters=trial.withdraw_outdated_letters(found))


class StalePreviewError(QcError):
    """The study has changed since the user saw the preview. `preview` is the present one."""

    def __init__(self, preview: Preview[Any]) -> None:
        super().__init__(
            "The study has changed meanwhile, so this would no longer do what was shown. Nothing "
            "was changed. Look at the consequence again."
        )
        self.preview = preview


class Workspace:
    """The study's settings, its database, and the tables that its manager keeps.

    It is opened afresh for each job, so that an edit to its files is never missed.
    """

    def __init__(
        self,
        path: Path,
        cache: Cache | None = None,
        progress: Progress = silent,
        *,
        instead: Mapping[str, Path] | None = None,
        check: bool = True,
    ) -> None:
        """`instead` gives files to read in the place of the study's own, by name. Without `check`,
        a study opens although its database is damaged or missing, and is not migrated."""
        self.path, self.cache, self.progress = path, cache or Cache(), progress
        self.reports, self.backups = path / "reports", path / "backups"
        self.templates, self.outbox = path / "templates", path / "outbox"
        self.results = path / "results"
        self.warnings: list[str] = []
        """About the study's own files. They are added as each file is read."""
        self._instead = instead or {}
        self.settings = read_settings(self._file(SETTINGS).parent)
        self.languages = available_languages(self.templates)
        if check:
            check_language(self.settings, self.languages)
        if DATABASE in self._instead:
            self.database = Database.in_file(self._instead[DATABASE])
        else:
            self.database = database_of(path, self.settings)
        if check:
            self.migrate(self.database, backups=self.backups)

    def migrate(self, database: Database, *, backups: Path | None) -> None:
        """The study's database, or a copy that is to become it."""
        schema.prepare(
            database, self.path, backups=backups, read_aliases=lambda: self.roster.aliases
        )

    def preview(self, change: Change[Details]) -> Preview[Details]:
        """What the change would do now. Nothing of it is kept."""
        with ExitStack() as cleanup:
            return _preview(change, Trial(self, cleanup, locked=False))

    def apply(
        self, change: Change[Details], *, expecting: Preview[Any] | None = None
    ) -> Preview[Details]:
        """Makes the change, and returns what it did. `expecting` is what the user agreed to."""
        with ExitStack() as cleanup:
            trial = Trial(self, cleanup, locked=change.takes_the_lock)
            preview = _preview(change, trial)
            if expecting is not None and preview != expecting:
                raise StalePreviewError(preview)
            trial.commit()
        return preview

    def reopened(self, instead: Mapping[str, Path] | None = None) -> "Workspace":
        """The same study with its files read afresh, or with these in the place of some."""
        files = {**self._instead, **(instead or {})}
        return Workspace(self.path, self.cache, self.progress, instead=files, check=False)

    def facts(self, connection: Connection | None = None) -> Facts:
        """All that is stored: as this transaction sees it or, without one, as it is now."""
        if connection is None:
            with self.database.reading() as own:
                return self.facts(own)
        # The log is cached apart, so that a decision does not cause all interviews to be reread.
        instrument = self.settings.instrument
        key = (self.database.name, instrument, stamp_without_decisions(connection))
        stored = self.cache.get("stored", key, lambda: load_facts(connection, instrument))
        log = load_log(connection, stored.reviews)
        return self.cache.get("facts", (stored, log), lambda: replace(stored, log=log))

    def today(self, facts: Facts | None = None) -> Round:
        """The round that a review would hold today, if it took in all that is stored."""
        known, date = facts or self.facts(), dt.date.today()
        tables = (self._population_with_plan, self._quota_table)
        contents = [None if table is None else table.to_csv() for table in tables]
        key = (known, date, self.settings, self.roster, contents)
        return self.cache.get("today", key, lambda: Round(self.assess(known), known, date))

    def meeting(self) -> Meeting:
        """That of the latest review, as it stands today."""
        today = self.today()

        def work_out() -> Meeting:
            with self.database.reading() as connection:
                before = load_verdicts(connection, today.number - 2) if today.number > 2 else None
            return meeting_of(today, before)

        return self.cache.get("meeting", today, work_out)

    def assess(self, facts: Facts, until: dt.date | None = None) -> Assessment:
        return assess(
            facts.fieldwork,
            facts.log,
            self.settings,
            survey=facts.survey,
            erased=facts.erased,
            reported=facts.reported,
            questions=facts.questions,
            roster=self.roster,
            population=self._population_with_plan,
            quota_table=self._quota_table,
            until=until,
        )

    def letters_of(self, review: Review, connection: Connection | None = None) -> ReviewLetters:
        if connection is None:
            with self.database.reading() as own:
                return self.letters_of(review, own)
        today = self.today(self.facts(connection))
        return load_review_letters(connection, self.path, review, today.facts, today.assessment)

    def withdraw_outdated_drafts(self, readers: Collection[str]) -> list[OutdatedLetter]:
        """For what is no `Change`, or a change whose consequences could not be worked out."""
        withdrawn: list[OutdatedLetter] = []
        with self.database.writing() as connection:  # So that no draft is written meanwhile.
            facts = self.facts(connection)
            today = self.today(facts).assessment
            for issued in letters_at_stake(connection, self.path, facts, today, readers):
                for who, letter in issued.current.items():
                    if letter.draft.exists() and who in issued.outdated:
                        withdrawn.append(issued.outdated_letter(who))
                        withdraw_drafts([letter])
        return withdrawn

    def check_in_place(self, review: Review) -> None:
        """Refuses unless the review's letters are in its folder."""
        if self.pending_folder(review.token).exists():  # The folder is still the superseded one.
            raise QcError(f"The letters are not in their place yet. {' '.join(self.warnings)}")
        if not (feedback := feedback_of(self.path, review)).is_dir():
            raise QcError(
                f"A folder of review {review.number} is missing: {feedback}. That happens when the "
                "study goes back to before a review was redone. If you have moved the folder "
                "yourself, move it back. Otherwise, if this is the latest review, redo it.",
                REDO_THE_REVIEW,
            )

    @property
    def has_receipts(self) -> bool:
        """Not in PostgreSQL, nor for a database that is being made ready to replace the study's."""
        file = self.database.file
        return file is not None and file.is_file() and DATABASE not in self._instead

    def keep_receipts(self) -> None:
        # What is committed stands in any case, and the next command writes what is lacking.
        with suppress(QcError):
            if self.has_receipts:
                receipts.keep(self.database, self.path)

    def check_table(self, name: str) -> None:
        """Refuses if that one of the `TABLES` is there and cannot be read."""
        self._table(name)

    def pending_folder(self, token: str) -> Path:
        """Where the reports of the review with this token wait until the review is recorded."""
        return self.reports / f".pending-{token}"

    @cached_property
    def roster(self) -> Roster:
        return self._table(ROSTER) or Roster()

    @cached_property
    def population(self) -> pd.DataFrame | None:
        table: pd.DataFrame | None = self._table(POPULATION)
        return table

    @cached_property
    def _population_with_plan(self) -> pd.DataFrame | None:
        """The population table, with the quotas of the sample draw if there was one."""
        if self.population is None or (plan := self._table(PLAN)) is None:
            return self.population
        return with_plan(self.population, plan, self.warnings.append)

    @cached_property
    def _quota_table(self) -> pd.DataFrame | None:
        table: pd.DataFrame | None = self._table(QUOTAS)
        return table

    def _table(self, name: str) -> Any:
        """None if the study has no such file."""
        file = self._file(name)
        readers: dict[str, Callable[[Path, Warn], object]] = {
            ROSTER: lambda file, warn: read_roster(file, self.languages, warn),
            POPULATION: read_population,
            QUOTAS: lambda file, warn: read_quotas(file, self.settings.traits, warn),
            PLAN: read_plan,
            MUNICIPALITIES: read_municipalities,
        }

        def with_warnings() -> tuple[object, list[str]]:
            warnings: list[str] = []
            return readers[name](file, warnings.append) if file.exists() else None, warnings

        key = (file.name, _content(file), self.languages, self.settings.traits)
        table, warnings = self.cache.get(name, key, with_warnings)
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return table

    def _file(self, name: str) -> Path:
        return self._instead.get(name, self.path / name)


class Trial:
    """The study while a change is being made in it. Nothing lasts unless it is committed.

    A change reads `facts` and `before`, and acts through `record`, `write`, `replace_file`,
    `new_database`, `withdraw`, `remove_files` and `on_commit`. It need not know whether it is being
    previewed or applied.
    """

    def __init__(self, workspace: Workspace, cleanup: ExitStack, *, locked: bool) -> None:
        self._database, self._cleanup = workspace.database, cleanup
        self._transaction = cleanup.enter_context(ExitStack())
        self._connection: Connection | None = None
        if locked:
            self._lock()
        # Only now, since the study's files may have been edited during the wait for the lock.
        self.workspace = workspace.reopened()
        self._facts: Facts | None = None
        self._wrote = False
        self._decisions: list[Decision] = []
        self._files: dict[str, Path] = {}
        self._withdrawn: list[IssuedLetter] = []
        self._file_steps: list[Callable[[], object]] = []
        self._last_steps: list[Callable[[], object]] = []

    @property
    def facts(self) -> Facts:
        """As they were before the change."""
        if self._facts is None:
            self._facts = self.workspace.facts(self._connection)
        return self._facts

    @cached_property
    def before(self) -> Assessment:
        return self.workspace.today(self.facts).assessment

    @cached_property
    def changed_workspace(self) -> Workspace:
        """The workspace with the replaced files. Ask for it only once the change is staged."""
        return self.workspace.reopened(self._files) if self._files else self.workspace

    @cached_property
    def after(self) -> Assessment:
        """Ask for it only once the change is staged."""
        return self.changed_workspace.assess(self._facts_after)

    @cached_property
    def _facts_after(self) -> Facts:
        changed = self.changed_workspace
        instrument = changed.settings.instrument
        if DATABASE in self._files:
            facts = changed.facts()
        elif self._wrote:
            facts = load_facts(self._lock(), instrument)
        elif instrument != self.facts.fieldwork.instrument:
            facts = changed.facts(self._connection)
        else:
            facts = self.facts
        return replace(facts, log=[*facts.log, *self._decisions])

    @property
    def changes_anything(self) -> bool:
        return bool(self._wrote or self._decisions or self._files or self._last_steps)

    def record(self, decisions: Iterable[Decision]) -> list[int]:
        """Adds decisions to the log, and returns their numbers. They wait in memory until the
        commit, so that the preview of a decision needs no write lock."""
        first, moment = len(self.facts.log) + len(self._decisions) + 1, now()
        entries = [
            replace(decision, number=number, recorded=moment, last_import=self.facts.last_import)
            for number, decision in enumerate(decisions, start=first)
        ]
        self._decisions += entries
        return [entry.number for entry in entries]

    def write(self) -> Connection:
        """The transaction in which to change the store. A preview rolls it back.

        Other processes notice a write only if it alters `stamp_without_decisions` or the log.
        """
        connection = self._lock()
        self._facts = self.facts  # Read now, while they are still as before.
        self._wrote = True
        return connection

    def replace_file(self, name: str, content: bytes | None, *, back_up: bool) -> None:
        """Gives one of the study's own files a new content. None removes the file."""
        with writing(name):
            staged = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory())) / name
            if content is not None:
                staged.write_bytes(content)
        self._files[name] = staged
        target, backups = self.workspace.path / name, self.workspace.backups if back_up else None
        self._file_steps.append(lambda: _replace_file(target, content, backups))

    def new_database(self) -> Path:
        """A path at which to build the database that is to replace the study's. It lies in the
        study's folder, from where a rename can put it in place in one step."""
        staged = self._files[DATABASE] = schema.backup_name(self.workspace.backups, ".restoring")
        self._cleanup.callback(staged.unlink, missing_ok=True)
        return staged

    def letters_to(self, readers: Collection[str]) -> dict[str, list[IssuedLetter]]:
        """By reader: those of the latest review, and any earlier one that has a draft in the
        outbox."""
        found = defaultdict(list)
        for issued in self._letters_before(readers):
            for own in issued.current.values():
                found[self.before.roster.resolve(own.who)].append(own)
        return {who: found[who] for who in readers if who in found}

    def withdraw(self, letters: Iterable[IssuedLetter]) -> None:
        """The commit takes their drafts out of the outbox."""
        self._withdrawn += letters

    def withdraw_outdated_letters(self, found: Consequences) -> list[OutdatedLetter]:
        """Returns the letters that the change outdates. The commit removes their drafts."""
        changed, outdated = self.changed_workspace, []
        with self._reading(changed) as connection:
            at_stake = letters_at_stake(
                connection, changed.path, self._facts_after, self.after, found.interviewers
            )
        for issued in at_stake:
            for who in issued.outdated:
                own = issued.current[who]
                is_news = issued.is_latest and own.matters and who not in self._outdated_before
                if is_news or own.draft.exists():
                    self.withdraw([own])
                    outdated.append(issued.outdated_letter(who))
        return outdated

    def remove_files(self, step: Callable[[], object]) -> None:
        """For files that must be gone before the change counts. If the step raises, nothing is
        committed."""
        self._file_steps.append(step)

    def on_commit(self, step: Callable[[], object]) -> None:
        """For work that cannot run in a transaction. It runs last, once the lock is released."""
        self._last_steps.append(step)

    def commit(self) -> None:
        for decision in self._decisions:
            save_decision(self._lock(), decision)
        check_writable(letter.draft for letter in self._withdrawn)
        for step in self._file_steps:
            step()
        withdraw_drafts(self._withdrawn)
        if self._connection:
            self._connection.commit()
        self._transaction.close()
        if self._wrote:
            self.workspace.cache.clear()
        self.workspace.keep_receipts()
        for step in self._last_steps:
            step()

    @cached_property
    def _outdated_before(self) -> set[str]:
        return {who for latest in self._letters_before(()) for who in latest.outdated}

    def _letters_before(self, readers: Collection[str]) -> list[ReviewLetters]:
        with self._reading(self.workspace) as connection:
            return letters_at_stake(
                connection, self.workspace.path, self.facts, self.before, readers
            )

    def _reading(self, workspace: Workspace) -> AbstractContextManager[Connection]:
        return nullcontext(self._connection) if self._connection else workspace.database.reading()

    def _lock(self) -> Connection:
        if self._connection is None:
            transaction = self._database.writing(commit=False)
            self._connection = self._transaction.enter_context(transaction)
        return self._connection


def read_settings(path: Path) -> Settings:
    if not (path / SETTINGS).is_file():
        raise QcError(
            f"{path.resolve()} is not a study: it has no {SETTINGS}. Open another folder, or make "
            "a study.",
            Job("Make a study", "init", "FOLDER"),
            Option("Name the study’s folder", "study", "DIR"),
        )
    return settings_from(read_text(path / SETTINGS))


def settings_from(text: str) -> Settings:
    settings = parse_toml(text, Settings, SETTINGS)
    check_traits(settings.traits, SETTINGS)
    return settings.with_rules(list(RULES))


def check_language(settings: Settings, languages: list[str]) -> None:
    if plain_code(settings.study.language) not in languages:
        problem = Message(f"“{settings.study.language}”", no_translation(languages, end="."))
        raise BadKeysError(SETTINGS, {"study.language": problem})


def database_of(path: Path, settings: Settings) -> Database:
    # The study's own setting comes first: a variable left in a shell must not redirect it.
    address = settings.study.database or os.environ.get(URL_VARIABLE)
    return Database.at(address, path) if address else Database.in_file(path / DATABASE)


def _preview(change: Change[Details], trial: Trial) -> Preview[Details]:
    details = change.stage(trial)
    found = change.consequences(trial)
    return Preview(details=details, changes_anything=trial.changes_anything, **vars(found))


def _replace_file(target: Path, content: bytes | None, backups: Path | None) -> None:
    with writing(target.name):
        if backups and target.exists():
            backups.mkdir(exist_ok=True)
            stem = f"{target.stem}-{now():%Y-%m-%d-%H%M%S}"
            shutil.copy(target, unused_path(backups, stem, target.suffix))
        if content is None:
            target.unlink(missing_ok=True)
            return
        with replacing(target.parent) as unfinished:
            (new := unfinished / target.name).write_bytes(content)
            if target.exists():
                shutil.copymode(target, new)  # study.toml may be private, for its password.


def _content(file: Path) -> bytes | OSError | None:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        # An error equals no cached key, so the file's reader runs and gives its own message.
        return error

"""Fills in what the older formats did not record, so that no other code has to know of them

It reads the study's folder where only its files can tell. A file that is gone is no obstacle.
"""

import datetime as dt
import email
import hashlib
import html
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_NOW_NEEDED: dict[str, dict[str, Any]] = {
    "imports": {"said": sa.JSON, "survey": sa.Boolean, "moved": sa.JSON},
    "decisions": {"last_import": sa.Integer},
    "review_interviews": {"interviewer": sa.Text},
    "review_blocks": {"strike": sa.Boolean},
    "review_interviewers": {"standing": sa.Text},
}


def upgrade() -> None:
    study = _Study()
    _fill_imports(study)
    _date_decisions(study)
    _recode_checked_findings(study)
    _mend_spelt_out_ids(study)
    for review in study.rows("reviews", order="id"):
        if review.format == "0001":
            _name_interviewers(study, review)
            _mark_strikes(study, review)
            _fill_standings(study, review)
    standing = [row for row in study.rows("reviews", order="number") if not row.superseded]
    for before, review in zip([None, *standing], standing, strict=False):
        if review.format < "0003":
            _record_letters(study, review, before)
    # Only the last review can be redone, and then the one before it is the last.
    for review in standing[-2:]:
        if review.format < "0005":
            _record_alerts(study, review)

    for name, columns in _NOW_NEEDED.items():
        with op.batch_alter_table(name) as table:
            for column, kind in columns.items():
                table.alter_column(column, existing_type=kind(), nullable=False)
    with op.batch_alter_table("reviews") as reviews:
        reviews.drop_column("format")
        reviews.drop_column("forgotten")


class _Study:
    def __init__(self) -> None:
        self.run, self._given = op.get_bind().execute, op.get_context().opts
        self.folder: Path | None = self._given.get("folder")
        schema = sa.MetaData()
        schema.reflect(op.get_bind())
        self.tables = schema.tables

    def rows(self, name: str, order: str | None = None, **equal: object) -> list[Any]:
        return list(self.run(self.tables[name].select().filter_by(**equal).order_by(order)))

    def insert(self, name: str, **values: object) -> None:
        self.run(self.tables[name].insert().values(values))

    def update(self, name: str, values: dict[str, object], **equal: object) -> None:
        self.run(self.tables[name].update().filter_by(**equal).values(values))

    def resolve(self, login: str) -> str:
        return self._aliases.get(login, login)

    def in_force_at(self, review: Any, kind: str) -> list[Any]:
        log = [row for row in self.rows("decisions") if row.number <= review.last_decision]
        undone = {row.subject for row in log if row.kind == "undo"}
        return [row for row in log if row.kind == kind and str(row.number) not in undone]

    def files(self, pattern: str) -> list[Path]:
        return sorted(self.folder.glob(pattern)) if self.folder else []

    def drop_receipt(self, kind: str, *key: object) -> None:
        """A receipt that no row accounts for would pass for something that the database has lost.
        One that is lacking is written again, so this is safe if the migration then fails."""
        digest = _sha256("\n".join(map(str, key)))
        for receipt in self.files(f"receipts/{kind}-{digest[:16]}"):
            receipt.unlink()

    @cached_property
    def interviews(self) -> dict[str, Any]:
        return {row.interview: row for row in self.rows("interviews")}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        """Read only when needed, since a roster with a slip in it stops the migration."""
        return dict((self._given.get("read_aliases") or dict)())


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _fill_imports(study: _Study) -> None:
    imports = study.tables["imports"]
    for name, empty in {"said": [], "survey": False, "moved": []}.items():
        study.run(imports.update().where(imports.c[name].is_(None)).values({name: empty}))

    # Format 0001 kept neither what an import overwrote, nor the import of an erased interview. So
    # one of its imports can be taken back only if it brought nothing but new interviews, and those
    # by interviewers who have no such erased one.
    if not (unsure := study.rows("imports", reversible=False)):
        return
    sources = study.rows("sources", order="import_id")
    first = {row.interview: row.import_id for row in reversed(sources)}
    untraced = {row.interviewer for name, row in study.interviews.items() if name not in first}
    in_doubt = {
        row.import_id
        for row in sources
        if first[row.interview] != row.import_id
        or study.interviews[row.interview].interviewer in untraced
    }
    for row in unsure:
        study.update("imports", {"reversible": row.id not in in_doubt}, id=row.id)


def _date_decisions(study: _Study) -> None:
    """Format 0001 kept a decision's time, and not which import it came after."""
    imports = study.rows("imports", changed_store=True)
    for decision in study.rows("decisions", last_import=None):
        last = max((row.id for row in imports if row.imported <= decision.recorded), default=0)
        study.update("decisions", {"last_import": last}, number=decision.number)


def _recode_checked_findings(study: _Study) -> None:
    """The code of a finding that rests on a count was the digest of a sentence about it."""
    if not (checks := study.rows("decisions", kind="check-finding")):
        return
    codes = dict(_old_and_new_codes(study))
    for row in checks:
        if row.subject in codes:
            study.drop_receipt("decision", row.number, row.recorded, row.kind, row.subject)
            study.update("decisions", {"subject": codes[row.subject]}, number=row.number)


def _old_and_new_codes(study: _Study) -> Iterator[tuple[str, str]]:
    """For every such finding that the study can have had."""
    limits = {row.settings.get("checks.quick_dce_seconds", 5) for row in study.rows("reviews")}
    sentences = [
        ("dce_patterns", "", "interviews have patterned DCE choices; chance gives 3%"),
        (
            "bunching",
            "wheelchair",
            "times near the limit for the wheelchair examples lie just above it",
        ),
        ("bunching", "ctto", "times near the limit for the real tasks lie just above it"),
    ]
    for limit in {5, *limits}:
        minutes, seconds = divmod(int(limit), 60)
        parts = [f"{minutes} min"] * (minutes > 0) + [f"{seconds} s"] * (seconds > 0 or not minutes)
        quick = f"interviews have DCE choices typically made in under {' '.join(parts)}"
        sentences.append(("speeding", "", quick))
    logins = [row.interviewer for row in study.interviews.values()]
    logins += [row.detail for row in study.rows("decisions", kind="reassign")]
    for who, held in Counter(map(study.resolve, logins)).items():
        for count in range(1, held + 1):
            for kind, task, sentence in sentences:
                old, new = f"{kind}\n{who} {sentence} {count}\n", f"{kind}\n{who}\n{task}\n{count}"
                yield f"F{_sha256(old)[:7]}", f"F{_sha256(new)[:7]}"


def _mend_spelt_out_ids(study: _Study) -> None:
    """Release 1.1.0 took an id such as AU+0024 as it was typed, and not as A$. So a decision or an
    erasure went on record under an id that no interview has, and did nothing."""

    def meant_by(typed: str) -> str | None:
        name = re.sub(r"U\+([0-9A-F]{4})", lambda code: chr(int(code[1], 16)), typed)
        is_another = name != typed and typed not in study.interviews
        return name if is_another and name in study.interviews else None

    forgotten = study.tables["forgotten"]
    for row in study.rows("forgotten"):
        if meant_by(row.interview):  # It would keep the erasure from being asked for again.
            study.drop_receipt("erasure", row.interview)
            study.run(forgotten.delete().filter_by(interview=row.interview))
    for row in study.rows("decisions"):
        # An erasure takes in every reason that names the interview.
        if (name := meant_by(row.subject)) and not study.interviews[name].erased_flagged:
            reason = f"{row.reason} (It was meant for interview {name}, and had no effect.)"
            study.update("decisions", {"reason": reason}, number=row.number)


def _name_interviewers(study: _Study, review: Any) -> None:
    """Whose each interview was on the day of the review."""
    if not (unnamed := study.rows("review_interviews", review=review.id, interviewer=None)):
        return
    team = {row.interviewer for row in study.rows("review_interviewers", review=review.id)}
    corrections = study.rows("corrections", order="id", field="interviewer")
    then = {
        row.interview: row.old for row in corrections[::-1] if row.import_id > review.last_import
    }
    named = []
    for row in unnamed:
        login = then.get(row.interview, study.interviews[row.interview].interviewer)
        named.append(
            {"id": row.interview, "interviewer": login if login in team else study.resolve(login)}
        )
    said = study.tables["review_interviews"]
    study.run(said.update().filter_by(review=review.id, interview=sa.bindparam("id")), named)


def _mark_strikes(study: _Study, review: Any) -> None:
    """Format 0001 kept the number of someone's strikes. A failed block was no strike if it followed
    another one, with no retraining between them."""
    retrained = {(row.interviewer, row.block) for row in study.rows("reported_retrainings")}
    study.update("review_blocks", {"strike": False}, review=review.id)
    for person in study.rows("review_interviewers", review=review.id):
        own = {"review": review.id, "interviewer": person.interviewer}
        failed = [row.block for row in study.rows("review_blocks", "block", verdict="fail", **own)]
        in_a_row = [
            block
            for block in failed
            if block - 1 in failed and (person.interviewer, block - 1) not in retrained
        ]
        likeliest = [block for block in failed if block not in in_a_row] + in_a_row[::-1]
        for block in likeliest[: person.strikes]:
            study.update("review_blocks", {"strike": True}, block=block, **own)


def _fill_standings(study: _Study, review: Any) -> None:
    """What each letter opened with, as release 1.0.0 chose it."""
    by_decision, left = (
        {study.resolve(row.subject) for row in study.in_force_at(review, kind)}
        for kind in ("exclude-interviewer", "left")
    )
    for person in study.rows("review_interviewers", review=review.id):
        own = {"review": review.id, "interviewer": person.interviewer}
        verdicts = [row.verdict for row in study.rows("review_blocks", "block", **own)]
        latest = [verdict for verdict in verdicts if verdict != "open"][-1:]
        holds = {
            "excluded_by_decision": person.interviewer in by_decision,
            "excluded": person.status == "excluded",
            "left": person.interviewer in left,
            "pause": person.status == "retrain" and latest == ["failing"],
            "retrain": person.status == "retrain",
            "piloting": study.rows("review_actions", kind="uncleared", **own),
            "undetermined": latest == ["undetermined"],
        }
        standing = next((name for name, is_so in holds.items() if is_so), "active")
        study.update("review_interviewers", {"standing": standing}, **own)


def _record_letters(study: _Study, review: Any, before: Any) -> None:
    """The letters that were written with the pack, and the drafts of them in the outbox."""
    team = [row.interviewer for row in study.rows("review_interviewers", review=review.id)]
    in_the_folder = study.files(f"reports/{review.date}/feedback/*")
    rewritten = {row.interviewer: row.stem for row in study.rows("letters", review=review.token)}
    mailed = {row.interviewer for row in study.rows("mailings", letter=review.token)}
    redone = any(row.id < review.id for row in study.rows("reviews", number=review.number))
    new, notes = _new_in(study, review, before), _notes_in(study, review, before, team)
    # Of these, an erasure has left nothing but the id. Only a letter's text knows whose they were.
    untraced = {row.interview for row in study.rows("forgotten")} - study.interviews.keys()
    for who in team:
        altered = f"~{_sha256(who)[:8]}"  # It ends the name of a file that could not have the id.
        files = [file for file in in_the_folder if file.stem == who or file.stem.endswith(altered)]
        if not (files or who in rewritten or who in mailed or (who in new and not in_the_folder)):
            continue
        stem = files[0].stem if files else rewritten.get(who, _plain(who, altered))
        letter = {"review": review.token, "interviewer": who}
        study.insert(
            "letters",
            **letter,
            edition=1,
            token=review.token,
            stem=stem,
            names=[
                *new.get(who, ()),
                *(name for file in files for name in _named_in(file, untraced)),
            ],
            notes=notes[who],
            replaces=redone,
            digest="",
        )
        for draft in study.files(f"outbox/{review.date}/*.eml"):
            if draft.stem == stem and who not in mailed and who not in rewritten:
                study.insert(
                    "mailings",
                    **letter,
                    message=f"draft of {review.token} for {who}",
                    letter=review.token,
                    address=str(email.message_from_bytes(draft.read_bytes())["To"] or ""),
                    begun=dt.datetime.fromtimestamp(int(draft.stat().st_mtime)),
                    accepted=False,
                    draft=True,
                )


def _plain(who: str, altered: str) -> str:
    """The name for a letter whose file is not there to tell."""
    stem = re.sub(r"[^\w .@+-]|\.{2,}", "_", who).strip(". ").lstrip("-")
    return who if stem == who else stem + altered


def _new_in(study: _Study, review: Any, before: Any) -> dict[str, list[str]]:
    """By interviewer, those that the review before did not have as theirs, or as complete."""

    def as_said(row: Any) -> tuple[str, str, bool]:
        return row.interview, row.interviewer, row.flagged is not None

    old = set(map(as_said, study.rows("review_interviews", review=before.id))) if before else set()
    new: dict[str, list[str]] = {}
    for row in study.rows("review_interviews", "interview", review=review.id):
        if as_said(row) not in old and not row.interview.startswith("(erased "):
            new.setdefault(row.interviewer, []).append(row.interview)
    return new


def _notes_in(study: _Study, review: Any, before: Any, team: list[str]) -> dict[str, list[int]]:
    notes: dict[str, list[int]] = {who: [] for who in team}
    for note in study.in_force_at(review, "note"):
        if note.number > (before.last_decision if before else 0):
            who = note.subject if note.subject in notes else study.resolve(note.subject)
            notes.setdefault(who, []).append(note.number)
    return notes


def _named_in(letter: Path, interviews: set[str]) -> list[str]:
    if not interviews:
        return []
    import pypdfium2

    try:
        if letter.suffix == ".pdf":
            with pypdfium2.PdfDocument(letter.read_bytes()) as pages:
                text = "\n".join(page.get_textpage().get_text_range() for page in pages)
        else:
            marked_up = letter.read_text("utf-8", errors="replace")
            text = html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", "\n", marked_up, flags=re.S))
    except (OSError, pypdfium2.PdfiumError):
        return sorted(interviews)  # It may name any of them.
    # A page may break an id over lines, also at a hyphen, which PDFium then gives as U+FFFE.
    patterns = {name: r"\s*".join(map(re.escape, "".join(name.split()))) for name in interviews}
    text = text.replace("\ufffe", "-")
    return sorted(name for name, own in patterns.items() if re.search(rf"(?<!\w){own}(?!\w)", text))


def _record_alerts(study: _Study, review: Any) -> None:
    """The established ones. Without the review's workbook, all that is known is who had an alert
    on the agenda."""
    from python_calamine import CalamineError, CalamineWorkbook

    agenda = study.rows("review_actions", review=review.id, kind="alert")
    alerts = {(row.interviewer, "") for row in agenda}
    for file in study.files(f"reports/{review.date}/tables.xlsx"):
        try:
            with CalamineWorkbook.from_path(file) as workbook:
                sheet = workbook.get_sheet_by_name("variation", load_merged_cells=False)
                cells = sheet.to_python()
            rows = [dict(zip(cells[0], map(str, row), strict=True)) for row in cells[1:]]
            # In release 1.0.0 every alert was put to the interviewer as a fault.
            sure = "alert" if review.format == "0001" else "established"
            alerts = {(row["interviewer"], row["indicator"]) for row in rows if row[sure] == "yes"}
        except (OSError, CalamineError, KeyError):  # It is open in Excel, or was edited.
            continue
    for who, indicator in sorted(alerts):
        study.insert("review_alerts", review=review.id, interviewer=who, indicator=indicator)

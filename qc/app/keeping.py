"""The study itself: settings, roster, the decision log, erasure and backups."""

from functools import partial
from itertools import groupby

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.confirming import Attempt, attempt
from qc.app.desk import desk
from qc.app.pages import REFUSED, done, page, way_back
from qc.app.setting_fields import fields_of, lines_of, typed_value
from qc.app.uploads import save_uploads
from qc.domain.decisions import in_force
from qc.domain.fieldwork import in_natural_order
from qc.domain.toml_files import BadKeysError
from qc.errors import QcError
from qc.intake.side_tables import ROSTER_COLUMNS
from qc.wording.outcomes import erasure_outcome

blueprint = Blueprint("keeping", __name__, url_prefix="/study")


@blueprint.get("")
def study() -> ResponseReturnValue:
    overview = desk().study.overview()
    assessment, log = overview.round.assessment, overview.round.facts.log
    return page(
        "study",
        overview=overview,
        assessment=assessment,
        people=in_natural_order([*assessment.compliance.records, *assessment.roster.members]),
        log=log[::-1],
        standing={entry.number for entry in in_force(log)},
        folder=desk().folder.resolve(),
    )


@blueprint.route("/settings", methods=["GET", "POST"])
def settings() -> ResponseReturnValue:
    own = desk().study
    overview, found = own.overview(), Attempt()
    fields = list(fields_of(overview.round.assessment.settings, overview.languages))
    edits = {}
    if request.method == "POST":
        # Against what the page showed, so that an edit made elsewhere meanwhile is left alone.
        edits = {
            field.key: typed_value(field.key, request.form.getlist(field.key))
            for field in fields
            if _as_sent(field.key, field.control) != _as_sent(f"was.{field.key}", field.control)
        }
        configure = partial(own.configure, edits)
        found = (
            attempt(partial(configure, dry_run=True), configure)
            if edits
            else Attempt(["Nothing is changed."])
        )
        if found.done:
            return done(found.effects, url_for(".study"))
    errors = found.error.problems if isinstance(found.error, BadKeysError) else {}
    return page(
        "settings",
        REFUSED if found.error else 200,
        overview=overview,
        fields=fields,
        sections={
            name: list(own) for name, own in groupby(fields, lambda f: f.key.partition(".")[0])
        },
        touched={key.partition(".")[0] for key in edits},
        attempt=found,
        errors=errors,
    )


def _as_sent(name: str, control: str) -> list[str]:
    lines = lines_of(request.form.getlist(name))
    return sorted(lines) if control == "several" else lines


@blueprint.route("/roster", methods=["GET", "POST"])
def member() -> ResponseReturnValue:
    own = desk().study
    overview, found = own.overview(), Attempt()
    roster, who = overview.round.assessment.roster, request.values.get("id", "").strip()
    if request.method == "POST":
        about = {
            key: request.form.get(key, "").strip() for key in ("name", "language", "team", "email")
        }
        aliases = lines_of(request.form.getlist("aliases"))

        def save(*, dry_run: bool = False) -> list[str]:
            return own.set_member(who, aliases=aliases, dry_run=dry_run, **about)

        found = attempt(partial(save, dry_run=True), save)
        if found.done:
            return done(found.effects, way_back(".study"))
    return page(
        "member",
        REFUSED if found.error else 200,
        overview=overview,
        who=who,
        member=roster.member(who),
        aliases=roster.aliases_of(who),
        back=way_back(".study"),
        # The roster's reader names the column that it refuses.
        errors={
            column: found.error
            for column in ROSTER_COLUMNS
            if f"column “{column}”" in str(found.error)
        },
        attempt=found,
    )


@blueprint.route("/population", methods=["GET", "POST"])
def population() -> ResponseReturnValue:
    own, found, key = desk(), Attempt(), request.form.get("upload", "")
    if upload := save_uploads():
        key = upload.key
    if key:
        take = partial(own.study.set_population, (own.uploads.get(key) or abort(404)).files[0])
        found = attempt(partial(take, dry_run=True), take)
        if found.done:
            return done(found.effects, url_for("results.sample"))
    elif request.method == "POST":
        found = Attempt(error=QcError("Choose a file first."))
    return page("population", REFUSED if found.error else 200, attempt=found, upload=key)


@blueprint.route("/erase", methods=["GET", "POST"])
def erase() -> ResponseReturnValue:
    own, name, found = desk().study, request.values.get("id", "").strip(), Attempt()
    if name:
        found = attempt(
            lambda: own.forget(name, dry_run=True), lambda: erasure_outcome(name, own.forget(name))
        )
        if found.done:
            desk().discard_copies()
            return done(found.effects, url_for(".study"))
    return page("erase", REFUSED if found.error else 200, name=name, attempt=found)


@blueprint.post("/backup")
def backup() -> ResponseReturnValue:
    return done([f"Copied the database to {desk().study.backup().resolve()}."], url_for(".study"))

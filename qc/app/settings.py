"""The form for the settings, whose fields follow from their declarations."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, get_args, get_origin

from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import TypeAdapter, ValidationError

from qc.app.confirm import Attempt, attempt, changed
from qc.app.pages import lines_of, page
from qc.app.state import state
from qc.domain.instrument import INSTRUMENTS
from qc.domain.settings import Settings
from qc.domain.toml_files import BadKeysError
from qc.jobs.configure import Configure
from qc.meeting.consequences import FileSaved
from qc.wording.rules import REASONS, rule_words

blueprint = Blueprint("settings", __name__)

Control = Literal["text", "date", "lines", "one", "several"]


@dataclass(frozen=True)
class SettingField:
    key: str
    description: str
    control: Control
    choices: dict[str, str]
    """Each value with its label."""
    shown: list[str]


@blueprint.route("/settings", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    overview = state().study.overview()
    fields = list(_fields_of(overview.round.assessment.settings, overview.languages))
    edits = _edits(fields) if request.method == "POST" else {}
    found: Attempt[FileSaved] = attempt(Configure(edits)) if edits else Attempt()
    if found.made:
        return changed(found.made, url_for("study.home"))
    return page(
        "settings",
        found.status,
        overview=overview,
        fields=fields,
        sections={
            name: list(own) for name, own in groupby(fields, lambda f: f.key.partition(".")[0])
        },
        touched={key.partition(".")[0] for key in edits},
        attempt=found,
        errors=found.error.problems if isinstance(found.error, BadKeysError) else {},
    )


def _edits(fields: list[SettingField]) -> dict[str, Any]:
    """The fields that differ from what the page showed. Comparing with the page, and not with
    study.toml, leaves alone an edit that was made elsewhere meanwhile."""
    return {
        field.key: typed_value(field.key, request.form.getlist(field.key))
        for field in fields
        if _as_sent(field.key, field.control) != _as_sent(f"was.{field.key}", field.control)
    }


def _as_sent(name: str, control: str) -> list[str]:
    lines = lines_of(request.form.getlist(name))
    return sorted(lines) if control == "several" else lines


def _fields_of(settings: Settings, languages: list[str]) -> Iterator[SettingField]:
    named = {
        "study.instrument": {name: name for name in INSTRUMENTS},
        "study.language": {code: code for code in languages},
        "protocol.rules": {name: words.title for name, words in rule_words(settings).items()},
    }
    for key, value in settings.editable().items():
        kinds = _kinds(_declaration(key).annotation)
        choices = named.get(key) or _choices(kinds)
        if list in kinds:
            control: Control = "several" if choices else "lines"
        else:
            control = "one" if choices else "date" if dt.date in kinds else "text"
        if control == "one" and type(None) in kinds:
            choices = {"": "Not set"} | choices
        shown = [_shown(each) for each in (value if isinstance(value, list) else [value])]
        yield SettingField(
            key, _declaration(key).description or "", control, choices, [t for t in shown if t]
        )


def typed_value(key: str, texts: list[str]) -> Any:
    """The setting's value for what was typed, or None for an empty field. Text that cannot be read
    is passed on, so that the settings refuse it in the same words as in study.toml."""
    lines = lines_of(texts)
    if not lines:
        return None
    reader: TypeAdapter[Any] = TypeAdapter(_declaration(key).annotation)
    for candidate in [lines[0], lines] if len(lines) == 1 else [lines]:
        with suppress(ValidationError):
            return reader.validate_python(candidate)
    return " ".join(lines)


def _declaration(key: str) -> Any:
    section, _, name = key.partition(".")
    return type(getattr(Settings(), section)).model_fields[name]


def _kinds(annotation: Any) -> list[Any]:
    """All that an annotation is made of, down to each word of a Literal."""
    parts = [get_origin(annotation) or annotation]
    return parts + [kind for part in get_args(annotation) for kind in _kinds(part)]


def _choices(kinds: list[Any]) -> dict[str, str]:
    if bool in kinds:
        return {"no": "No", "yes": "Yes"}
    words = [kind for kind in kinds if isinstance(kind, str)]
    return {word: REASONS.get(word) or word.replace("_", " ") for word in words}


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)

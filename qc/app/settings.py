"""The form for the settings, whose fields follow from their declarations."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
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
from qc.meeting.outcomes import FileSaved
from qc.protocol.rules import RULES
from qc.wording.formats import capitalised
from qc.wording.settings import SECTIONS, is_a_share, setting_hint, setting_label, value_label
from qc.workspace import SETTINGS

blueprint = Blueprint("settings", __name__)

_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,\s]\d{3})+")
_SELDOM_NEEDED = ("study.dimensions", "study.levels", "study.practice_states")
"""These come last in their section."""

Control = Literal["text", "date", "lines", "one", "several"]


@dataclass(frozen=True)
class SettingField:
    key: str
    control: Control
    choices: dict[str, str]
    """Each value with its label."""
    shown: list[str]

    @property
    def label(self) -> str:
        return setting_label(self.key)

    @property
    def hint(self) -> str:
        return setting_hint(self.key)


@blueprint.route("/settings", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    workspace = state().workspace
    fields = list(_fields_of(workspace.settings, workspace.languages))
    edited = _edited(fields) if request.method == "POST" else []
    found: Attempt[FileSaved] = Attempt()
    try:
        if edits := {key: typed_value(key, request.form.getlist(key)) for key in edited}:
            found = attempt(Configure(edits))
    except BadKeysError as refusal:
        found = Attempt(error=refusal)
    if found.made:
        return changed(found.made, url_for("study.home"))
    return page(
        "settings",
        found.status,
        titles=SECTIONS,
        fields=fields,
        sections={
            name: sorted(own, key=lambda field: field.key in _SELDOM_NEEDED)
            for name, own in groupby(fields, lambda field: field.key.partition(".")[0])
        },
        touched={key.partition(".")[0] for key in edited},
        attempt=found,
        errors=found.error.problems if isinstance(found.error, BadKeysError) else {},
    )


def _edited(fields: list[SettingField]) -> list[str]:
    """The fields that differ from what the page showed. Comparing with the page, and not with
    study.toml, leaves alone an edit that was made elsewhere meanwhile."""
    return [
        field.key
        for field in fields
        if _as_sent(field.key, field.control) != _as_sent(f"was.{field.key}", field.control)
    ]


def _as_sent(name: str, control: str) -> list[str]:
    lines = lines_of(request.form.getlist(name))
    return sorted(lines) if control == "several" else lines


def _fields_of(settings: Settings, languages: list[str]) -> Iterator[SettingField]:
    named = {"study.instrument": INSTRUMENTS, "study.language": languages, "protocol.rules": RULES}
    for key, value in settings.editable().items():
        kinds = _kinds(_declaration(key).annotation)
        codes = named.get(key) or _codes(kinds)
        choices = {code: capitalised(value_label(key, code)) for code in codes}
        if list in kinds:
            control: Control = "several" if choices else "lines"
        else:
            control = "one" if choices else "date" if dt.date in kinds else "text"
        if control == "one" and type(None) in kinds:
            choices = {"": "Not set"} | choices
        shown = [_shown(each) for each in (value if isinstance(value, list) else [value])]
        yield SettingField(key, control, choices, [t for t in shown if t])


def typed_value(key: str, texts: list[str]) -> Any:
    """The setting's value for what was typed, or None for an empty field. Text that cannot be read
    is passed on, so that the settings refuse it in the same words as in study.toml."""
    lines = lines_of(texts)
    if not lines:
        return None
    kinds = _kinds(_declaration(key).annotation)
    if len(lines) == 1 and str not in kinds and (float in kinds or int in kinds):
        lines = [_plain_number(key, lines[0], is_whole=float not in kinds)]
    reader: TypeAdapter[Any] = TypeAdapter(_declaration(key).annotation)
    for candidate in [lines[0], lines] if len(lines) == 1 else [lines]:
        with suppress(ValidationError):
            return reader.validate_python(candidate)
    return " ".join(lines)


def _plain_number(key: str, text: str, *, is_whole: bool) -> str:
    """Takes a decimal comma, a percentage, and a mark between a whole number's thousands."""
    text = text.replace("−", "-")
    if is_a_share(key) and (percent := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*%", text)):
        return str(Decimal(percent[1].replace(",", ".")) / 100)
    if not _LIKE_THOUSANDS.fullmatch(text):
        return text.replace(",", ".") if re.fullmatch(r"-?\d*,\d+", text) else text
    if is_whole or not re.search("[.,]", text):
        return re.sub(r"\D", "", text)
    problem = f"“{text}” could have a decimal or a thousands mark. Write it as 1800, or as 1.8."
    raise BadKeysError(SETTINGS, {key: problem})


def _declaration(key: str) -> Any:
    section, _, name = key.partition(".")
    return type(getattr(Settings(), section)).model_fields[name]


def _kinds(annotation: Any) -> list[Any]:
    """All that an annotation is made of, down to each word of a Literal."""
    parts = [get_origin(annotation) or annotation]
    return parts + [kind for part in get_args(annotation) for kind in _kinds(part)]


def _codes(kinds: list[Any]) -> list[str]:
    return ["no", "yes"] if bool in kinds else [kind for kind in kinds if isinstance(kind, str)]


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)

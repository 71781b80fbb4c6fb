"""The settings as the fields of a form, from their declarations."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from qc.domain.instrument import INSTRUMENTS
from qc.domain.settings import Settings
from qc.wording.rules import REASONS, rule_words

Control = Literal["text", "date", "lines", "one", "several"]


@dataclass(frozen=True)
class SettingField:
    key: str
    description: str
    control: Control
    choices: dict[str, str]
    """Each value with its label."""
    shown: list[str]


def fields_of(settings: Settings, languages: list[str]) -> Iterator[SettingField]:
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
    """None for an empty field. What cannot be read is passed on as it is, so that the settings
    themselves refuse it, in the same words as in study.toml."""
    lines = lines_of(texts)
    if not lines:
        return None
    reader: TypeAdapter[Any] = TypeAdapter(_declaration(key).annotation)
    for candidate in [lines[0], lines] if len(lines) == 1 else [lines]:
        with suppress(ValidationError):
            return reader.validate_python(candidate)
    return " ".join(lines)


def lines_of(texts: list[str]) -> list[str]:
    return [line.strip() for text in texts for line in text.splitlines() if line.strip()]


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

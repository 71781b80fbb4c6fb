"""TOML that people write, checked against a model and refused key by key."""

import codecs
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from qc.domain.messages import Message, remedies_of
from qc.domain.remedies import InTheTerminal
from qc.errors import QcError, nearest

_PLAINER = {
    "int_type": "it should be a whole number",
    "float_type": "it should be a number",
    "bool_type": "it should be true or false",
    "date_type": "it should be a date",
}


class Section(BaseModel):
    """A table of a TOML file, in which an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class BadKeysError(QcError):
    def __init__(self, source: str, problems: dict[str, str]) -> None:
        lines = "".join(f"\n  {key}: {problem}" for key, problem in problems.items())
        remedies = (remedy for problem in problems.values() for remedy in remedies_of(problem))
        super().__init__(f"{source} cannot be used:{lines}", *remedies)
        self.problems = problems
        """Each problem under its dotted key, so that a form can show it beside its field."""


Parsed = TypeVar("Parsed", bound=Section)


def read_text(path: Path) -> str:
    """A small text file, as any editor saves it."""
    try:
        data = path.read_bytes()
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if utf16 else "utf-8-sig")
    except OSError as error:
        raise QcError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise QcError(f"{path} is not UTF-8 text. Save it with the encoding UTF-8.") from error


def parse_toml(text: str, model: type[Parsed], source: str, context: object = None) -> Parsed:
    try:
        return model.model_validate(tomllib.loads(text), context=context)
    except tomllib.TOMLDecodeError as error:
        raise QcError(
            f"A line in {source} cannot be read: {error}. Write text in straight quotes "
            '("Name"), numbers as 1000 or 0.4, and dates as 2026-01-31.'
        ) from error
    except ValidationError as error:
        problems = dict(_explain(problem, model) for problem in error.errors())
        raise BadKeysError(source, problems) from None


def _explain(problem: Any, model: type[Section]) -> tuple[str, str]:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str) and part != "[key]")
    if problem["type"] == "extra_forbidden":
        table, _, name = key.rpartition(".")
        if siblings := _keys_under(model, table):
            return key, "unknown key." + nearest(key, siblings)
        ending = "." + name
        if homes := [f"[{k.removesuffix(ending)}]" for k in _keys(model) if k.endswith(ending)]:
            return key, f"unknown here. Move it under {' or '.join(homes)}."
        return key, "unknown key." + nearest(key, _keys(model))
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = _PLAINER.get(problem["type"], message)
    # A database URL may hold a password, and a whole table is too long to repeat.
    if "database" in key or isinstance(problem["input"], dict):
        return key, f"{message}."
    given = problem["input"]
    shown = (
        f"the text “{given}”"
        if problem["type"] in _PLAINER and type(given) is str
        else f"“{given}”"
    )
    if problem["type"] == "literal_error":  # A form shows the choices in its own words.
        choices = InTheTerminal(f"The choices for {key}", problem["ctx"]["expected"])
        return key, Message(f"{shown} is not allowed; it should be one of the choices.", choices)
    return key, f"{shown} is not allowed; {message}."


def _keys_under(model: type[BaseModel], table: str) -> list[str]:
    """The keys that are allowed in a table whose name the user chooses, such as [models.NAME]."""
    field = model.model_fields.get(table.partition(".")[0])
    kinds = get_args(field.annotation) if field else ()
    sections = (own for own in kinds[1:] if isinstance(own, type) and issubclass(own, Section))
    return [key for section in sections for key in _keys(section, f"{table}.")]


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        if isinstance(field.default, BaseModel):
            yield from _keys(type(field.default), f"{prefix}{name}.")

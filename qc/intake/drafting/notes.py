"""A mapping in the making: each entry with the reason for it, and what is still in doubt."""

import json
import textwrap
from collections import defaultdict
from dataclasses import dataclass, field

_SECTIONS = ("", "columns", "columns.", "constants", "codes.", "read")


@dataclass
class Notes:
    """For one sheet."""

    label: str
    sections: dict[str, dict[str, tuple[object, str]]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    doubts: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def put(self, section: str, key: str, value: object, why: str) -> None:
        self.sections[section][key] = (value, why)

    def take(self, section: str, field: str, headers: list[str], why: str) -> None:
        self.used.update(headers)
        self.put(section, field, headers[0] if len(headers) == 1 else headers, why)

    def lines(self, prefix: str) -> list[str]:
        def place(name: str) -> int:
            return _SECTIONS.index("".join(name.partition(".")[:2]))

        lines = []
        for section in sorted(self.sections, key=place):
            lines += ["", f"[{prefix}{section}]"] if section else []
            for key, (value, why) in self.sections[section].items():
                lines.append(f"{key} = {_toml(value)}  # {_one_line(why)}")
        return lines


def comment(text: str) -> list[str]:
    return textwrap.wrap(_one_line(text), 98, initial_indent="# ", subsequent_indent="#   ")


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

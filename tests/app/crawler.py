"""Goes down every link of the app and presses every button, as it stands and with nonsense."""

import html
import io
import re
from collections import Counter, deque
from urllib.parse import parse_qs, urlsplit

from flask import request, request_started

from qc.domain.decision_kinds import KINDS
from qc.domain.settings import Settings
from tests.manager import Forms, text_of

_HYPHENATED = "|".join(kind for kind in KINDS if "-" in kind)
_SECTIONS = "|".join(Settings.model_fields)
FOR_PROGRAMMERS = {
    "a command": rf"(?<![\w-])qc [a-z]+|\b(?:{_HYPHENATED})\b",
    "an option": r"(?<![\w-])--[a-z]+",
    "a setting key": rf"\b(?:{_SECTIONS})\.(?!toml|db|csv)[a-z]+|\[[a-z.]+\]|\b[a-z]+ = [\"\[]",
    "a code": r"\b[a-zA-Z]+(?:_[a-zA-Z0-9]+)+\b|\bCtto\b|\bDce\b|\b(?:True|False|nan|NaT|<NA>)\b",
}
_PATHS = r"\S*[/\\]\S*"
_SAID_IN_ATTRIBUTES = r'(?:aria-label|alt|title)="([^"]*)"'
_EACH_KIND = 2
"""How many pages of one kind are opened, such as those of two interviewers."""


def programmers_words(text, *, own=()):
    """Each with some of its sentence. `own` are the headings and cells of the user's files."""
    text = re.sub(_PATHS, "…", text)
    return [
        f"{what}: {text[max(found.start() - 60, 0) : found.end() + 40]}"
        for what, pattern in FOR_PROGRAMMERS.items()
        for found in re.finditer(pattern, text)
        if found[0] not in own
    ]


def all_that_is_said(page):
    return " ".join([text_of(page), *map(html.unescape, re.findall(_SAID_IN_ATTRIBUTES, page))])


class Crawler:
    """It confirms no change, so the study stays the one that the test has set up."""

    def __init__(self, manager):
        self.manager = manager
        self.pages = {}
        """By how each was reached."""
        self.routes = set()
        self._opened = Counter()
        app = manager.client.application
        request_started.connect(self._note_the_route, app)
        self.all_routes = {rule.endpoint for rule in app.url_map.iter_rules()}

    def crawl(self, *addresses):
        waiting, seen = deque(addresses), set(addresses)
        while waiting:
            address = waiting.popleft()
            if not self._is_of_a_new_kind(address):
                continue
            page = self.read(address, self.manager.go(address))
            links = re.findall(r'(?:href|src)="(/[^"#]*)', page + self._press_buttons(address))
            waiting.extend(new := [a for a in map(html.unescape, links) if a not in seen])
            seen.update(new)
        return self

    def read(self, how, manager):
        response = manager.response
        assert response.status_code in (200, 404, 422), how
        if response.mimetype != "text/html":
            return ""
        self.pages[how] = response.text
        return response.text

    def faults(self, own=()):
        found = {
            words: how
            for how, page in self.pages.items()
            for words in programmers_words(all_that_is_said(page), own=own)
        }
        return "\n".join(f"{how} has {words}" for words, how in found.items())

    def _press_buttons(self, address):
        if self.manager.response.mimetype != "text/html":
            return ""
        here, pages = self.manager.response.request.full_path, []
        for form in Forms(self.manager.response.text).forms:
            for label, button in form["buttons"]:
                action = button.get("formaction") or form.get("action") or here
                for data in _fillings(form, button):
                    if _changes_the_study(action, data) or not self._is_new(action, label, data):
                        continue
                    if form.get("method") == "post":
                        self.manager.send(action, data)
                    else:
                        self.manager.go(urlsplit(action).path, query_string=data)
                    pages.append(self.read(f"{address}: {label}, {len(pages)}", self.manager))
        return "".join(pages)

    def _is_new(self, action, label, data):
        kind = urlsplit(action).path, label, "nonsense" in data
        self._opened[kind] += 1
        return self._opened[kind] == 1

    def _is_of_a_new_kind(self, address):
        parts = urlsplit(address)
        keys = frozenset(parse_qs(parts.query, keep_blank_values=True)) - {"back"}
        kind = re.sub(r"\d+", "", parts.path), keys
        self._opened[kind] += 1
        leaves_the_test = parts.path == "/start/folders" and keys
        return self._opened[kind] <= _EACH_KIND and not leaves_the_test

    def _note_the_route(self, _):
        self.routes.add(request.endpoint)


def _fillings(form, button):
    as_it_stands = form["fields"].copy()
    as_it_stands.poplist("once")  # Or the second press would count as a double click.
    if "name" in button:
        as_it_stands[button["name"]] = button["value"]
    yield as_it_stands
    nonsense = as_it_stands.copy()
    nonsense["nonsense"] = "yes"
    for name in form["typed"]:
        nonsense[name] = "-7,x?"
    if form.get("enctype"):
        nonsense["files"] = io.BytesIO(b"one,two\n1,2\n"), "wrong.csv"
    yield nonsense


def _changes_the_study(action, data):
    return "confirm" in data or re.search("^/start|/delete", action)

"""Adds links to a finished page, from the words of the trade to the glossary.

Most sentences on a page are plain text that the terminal and the reports share, so this is done
once here and not in each template.
"""

import re
from functools import cache

from flask import url_for
from markupsafe import Markup

from qc.wording.glossary import Term, terms

# Templates escape every < and > in text and in attributes, so these are all the tags.
_TAG = re.compile(r"(<(/?)(\w+)[^>]*>)")
_PROSE, _CONTROLS = ("p", "li"), ("a", "button", "label", "select", "textarea")
_TERM_LINK = Markup('<a class="term" href="{}#{}" title="{}" target="glossary">{}</a>')


def with_links(main: str, *, explain: bool) -> tuple[Markup, list[Term]]:
    """Also returns the terms that stand only where no link fits, as in a heading or on a button."""
    linked: set[Term] = set()
    unlinked: dict[Term, None] = {}
    prose = controls = 0

    def link(found: re.Match[str]) -> str:
        can_link = prose > 0 and controls == 0
        term = terms()[found["term"].lower()]
        if not explain or term in linked:
            return found[0]
        if not can_link:
            unlinked[term] = None
            return found[0]
        linked.add(term)
        return term_link(term, found[0])

    pieces = _TAG.split(main)
    parts = [pieces[0]]
    for tag, closes, name, text in zip(*(pieces[n::4] for n in range(1, 5)), strict=True):
        step = -1 if closes else 1
        prose += step * (name in _PROSE)
        controls += step * (name in _CONTROLS)
        parts += [tag, _pattern().sub(link, text)]
    return Markup("".join(parts)), [term for term in unlinked if term not in linked]


def term_link(term: Term, text: str) -> Markup:
    """The glossary opens in a tab of its own, so that a form keeps what was typed."""
    return _TERM_LINK.format(url_for("glossary.words"), term.anchor, term.meaning, text)


@cache
def _pattern() -> re.Pattern[str]:
    spellings = "|".join(map(re.escape, sorted(terms(), key=len, reverse=True)))
    # A word inside a path or a file's name is no term.
    term = rf"(?<![/\\.-])(?i:(?P<term>{spellings})s?)(?![/\\]|[.-]\w)"
    return re.compile(rf"\b{term}\b", re.ASCII)

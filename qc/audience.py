"""Who reads a message: someone at a terminal, or a manager in the app.

What is wrong is the same for both, but the remedy is not: the first has a command or a key to type,
and the second a page to go to. Messages arise deep inside jobs that both share, so the app says
once, for each request and each job, that it is the one asking.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_THE_APP = ContextVar("in_the_app", default=False)


@contextmanager
def for_the_app() -> Iterator[None]:
    """It holds for this thread alone."""
    token = _IN_THE_APP.set(True)
    try:
        yield
    finally:
        _IN_THE_APP.reset(token)


def in_the_app() -> bool:
    return _IN_THE_APP.get()


def worded(for_both: str = "", *, terminal: str, app: str) -> str:
    """`terminal` is also what a script gets. `app` names no command, option, key or code. Where it
    names a page, as in “the Settings page”, the app makes that a link."""
    return " ".join(filter(None, [for_both, app if in_the_app() else terminal]))

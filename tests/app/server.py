"""`qc app` in a process of its own, and someone who talks to it over HTTP."""

import http.client
import os
import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from tests.builders import ROOT


def with_home(folder):
    """An environment in which the app keeps its recent studies apart from the developer's. The
    cache stays, or matplotlib would search the fonts again."""
    cache = {"XDG_CACHE_HOME": str(Path.home() / ".cache")}
    return cache | os.environ | {"HOME": str(folder), "USERPROFILE": str(folder)}


@contextmanager
def serving(folder, cwd=ROOT):
    """Gives the address that it prints. Without a folder, it opens on the start page."""
    where = ["--study", str(folder)] if folder else ["--start-page"]
    command = [sys.executable, "-m", "qc", "app", "--no-browser", *where]
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(
            command, cwd=cwd, env=with_home(home), stdout=subprocess.PIPE, text=True
        ) as process,
    ):
        try:
            yield next(line.strip() for line in process.stdout if line.startswith("http://"))
        finally:
            process.terminate()


class Visitor:
    def __init__(self, address):
        self.address, self.cookies = urlsplit(address), {}

    def ask(self, path, form=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc, timeout=60)
        headers = {"Cookie": "; ".join(self.cookies.values())} | headers
        if form is not None:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        connection.request(
            "GET" if form is None else "POST", path, form and urlencode(form), headers
        )
        response = connection.getresponse()
        response.text = response.read().decode()
        for cookie in response.headers.get_all("Set-Cookie", ()):
            self.cookies[cookie.partition("=")[0]] = cookie.partition(";")[0]
        connection.close()
        return response

    def enter(self):
        return self.ask(f"/?{self.address.query}")

    def form(self, path):
        fields = re.findall(r'name="(\w+)"[^>]* value="([^"]*)"', self.ask(path).text)
        return dict(fields) | {"reason": "Because"}

"""The app, used as a manager would use it, but without a browser."""

import html
import io
import re
import time
import zipfile
from html.parser import HTMLParser

from werkzeug.datastructures import MultiDict

from qc.app import create_app


class Forms(HTMLParser):
    """What a browser would send for each form of a page, and the form's buttons."""

    def __init__(self, page):
        super().__init__()
        self.forms, self._select, self._open = [], None, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if tag in ("input", "select", "textarea") and "id" in own and own.get("type") != "file":
            self.forms[-1]["typed"].append(own["name"])
        if tag == "form":
            self.forms.append({"fields": MultiDict(), "typed": [], "buttons": [], **own})
        elif tag == "input" and own["type"] != "file":
            if own["type"] != "checkbox" or "checked" in own:
                self.forms[-1]["fields"].add(own["name"], own.get("value", ""))
        elif tag == "select":
            self._select = own["name"]
        elif tag == "option" and (
            "selected" in own or self._select not in self.forms[-1]["fields"]
        ):
            self.forms[-1]["fields"][self._select] = own["value"]
        elif tag in ("button", "textarea"):
            self._open = tag, own

    def handle_data(self, data):
        tag, own = self._open or (None, None)
        if tag == "button":
            self.forms[-1]["buttons"].append((data, own))
        elif tag == "textarea":
            self.forms[-1]["fields"][own["name"]] = data

    def handle_endtag(self, tag):
        self._open = None


def text_of(page):
    page = re.sub(r'<a class="term"[^>]*>([^<]*)</a>', r"\1", page)
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", page)).split())


class Manager:
    """Uses the app by the words on its pages, without a browser."""

    def __init__(self, folder, scratch):
        scratch.mkdir()
        app = create_app(
            folder, scratch, home=scratch.parent / "home", host="localhost", token="token"
        )
        app.testing = True
        self.client = app.test_client()
        self.client.get("/?token=token")

    def go(self, address, **options):
        return self._arrive(self.client.get(address, follow_redirects=True, **options))

    def follow(self, label):
        links = re.findall(r'<a [^>]*href="([^"]*)"[^>]*>(.*?)</a>', self.response.text, re.S)
        return self.go(
            next(html.unescape(to) for to, text in links if html.unescape(text) == label)
        )

    def filled(self, button, fields=None, **more):
        """The address and the data that pressing this button would send."""
        form, own = next(
            (form, own)
            for form in Forms(self.response.text).forms
            for text, own in form["buttons"]
            if text.startswith(button)
        )
        data = form["fields"].copy()
        for name, value in {**(fields or {}), **more}.items():
            data.setlist(name, value if isinstance(value, list) else [value])
        if "name" in own:
            data[own["name"]] = own["value"]
        return own.get("formaction") or form.get("action") or self.response.request.full_path, data

    def press(self, button, fields=None, **more):
        return self.send(*self.filled(button, fields, **more))

    def send(self, address, data):
        return self._arrive(self.client.post(address, data=data, follow_redirects=True))

    def upload(self, file, name=None, **more):
        with file.open("rb") as stream:
            return self.go("/import").press(
                "Read the files", files=(stream, name or file.name), **more
            )

    @property
    def text(self):
        return text_of(self.response.text.partition('<main id="main">')[2].partition("</main>")[0])

    @property
    def files(self):
        """Of the zip that has been downloaded."""
        with zipfile.ZipFile(io.BytesIO(self.response.data)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    @property
    def main_button(self):
        (label,) = re.findall(r'class="[^"]*primary"[^>]*>([^<]*)<', self.response.text)
        return html.unescape(label)

    def go_on(self, fields=None, **more):
        """Presses the page's main button, be it a link or a form's."""
        is_a_link = 'class="button primary"' in self.response.text
        if is_a_link:
            return self.go(
                html.unescape(re.search(r'primary" href="([^"#]*)', self.response.text)[1])
            )
        return self.press(self.main_button, fields, **more)

    def _arrive(self, response):
        while response.request.path.startswith("/jobs/"):
            time.sleep(0.05)
            response = self.client.get(response.request.path, follow_redirects=True)
        self.response = response
        return self

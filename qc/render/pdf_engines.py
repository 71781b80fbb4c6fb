"""Chooses what makes the PDFs: WeasyPrint, or else a browser that the computer has."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from qc.domain.messages import Message
from qc.domain.remedies import InTheTerminal
from qc.errors import QcError
from qc.render import pdf_browser, pdf_weasyprint
from qc.render.printed import Printed, PrintingError

VARIABLE = "QC_PDF_ENGINE"
HOW_TO_GET_PDFS = "For PDFs, install Edge, Chrome or Chromium, and run the review again."


@dataclass(frozen=True)
class Engine:
    browser: Path | None = None
    """The browser that prints, or None for WeasyPrint."""

    def print_page(self, html: str, own_templates: Path) -> Printed:
        if self.browser:
            return pdf_browser.print_page(self.browser, html, own_templates)
        return pdf_weasyprint.print_page(html, own_templates)


def wanted_engine() -> str:
    """Empty if the user has no wish."""
    wanted = os.environ.get(VARIABLE, "").strip().casefold()
    if wanted not in ("", "weasyprint", "browser"):
        raise QcError(
            f"This computer is set to print PDFs with “{wanted}”, which eqvt-qc does not know. "
            "Have that corrected.",
            InTheTerminal(
                f"The variable {VARIABLE}", "set it to weasyprint or browser, or remove it"
            ),
        )
    return wanted


def first_that_works(weasyprint_loads: Callable[[], bool] = pdf_weasyprint.can_load) -> Engine:
    wanted = wanted_engine()
    if wanted != "browser" and weasyprint_loads():
        return Engine()
    if wanted == "weasyprint":
        raise PrintingError(
            Message(
                "This computer is set to print PDFs with WeasyPrint, which cannot load the Pango "
                "library. Have that corrected, and issue the reports again.",
                InTheTerminal("For PDFs", f"remove the variable {VARIABLE}, or install Pango"),
            )
        )
    failure = PrintingError(HOW_TO_GET_PDFS)
    for program in pdf_browser.installed():
        try:
            pdf_browser.try_out(program)
        except PrintingError as error:
            failure = error
        else:
            return Engine(program)
    raise failure

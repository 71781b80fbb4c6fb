"""Copies the example pack and letter from a demo study, and takes the manual's pictures.

Run by `make examples`, with the demo's folder and the path of Chromium.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import pypdfium2
from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

from tests.app.server import serving
from tests.browser.pressing import go_on, go_on_until, press

HERE = Path(__file__).resolve().parent
EXAMPLE, PICTURES = HERE.parent / "docs" / "example", HERE.parent / "docs" / "pictures"
GAP, FRAME, WINDOW_WIDTH = 16, "#c9cfd5", 1100


def page_showing(pdf: Path, text: str) -> Image.Image:
    pages = pypdfium2.PdfDocument(pdf)
    page = next(page for page in pages if text in page.get_textpage().get_text_range())
    # Drawn large and reduced, since PDFium clips the first letter of small chart labels.
    return page.render(scale=3.6).to_pil().reduce(3)


def refresh_reports(demo: Path) -> None:
    latest = max((demo / "reports").iterdir())
    pack = shutil.copyfile(latest / "meeting.pdf", HERE / "meeting.pdf")
    letter = shutil.copyfile(latest / "feedback" / "I05.pdf", HERE / "letter.pdf")
    wanted = [(pack, "decisions"), (pack, "Interviewer I05"), (letter, "Feedback")]
    shown = [ImageOps.expand(page_showing(*page), 1, FRAME) for page in wanted]
    width, height = shown[0].size
    sheet = Image.new("RGB", (len(shown) * (width + GAP) - GAP, height), "white")
    for place, page in enumerate(shown):
        sheet.paste(page, (place * (width + GAP), 0))
    sheet.save(HERE / "pages.png", optimize=True)


def save(name: str, picture: Image.Image) -> None:
    ImageOps.expand(picture.convert("RGB"), 1, FRAME).save(PICTURES / f"{name}.png", optimize=True)


def photograph(tab: Page, name: str, height: int) -> None:
    """Saves the top of the page, down to `height`."""
    tab.set_viewport_size({"width": WINDOW_WIDTH, "height": height})
    tab.mouse.move(0, 0)
    tab.evaluate("scrollTo(0, 0)")
    tab.screenshot(path=PICTURES / f"{name}.png")
    save(name, Image.open(PICTURES / f"{name}.png"))


def follow_the_guide(tab: Page, folder: Path) -> None:
    tab.get_by_label("Name").fill("Our study (simulated)")
    # The form names a folder of this computer, which does not belong in the manual.
    tab.get_by_text("Leave it empty for a new folder").evaluate(
        r"hint => hint.textContent = hint.textContent.replace(/in \S*(?=eqvt-qc)/, 'in …/')"
    )
    photograph(tab, "start", 720)
    tab.get_by_label("Folder", exact=True).fill(str(folder))
    go_on(tab)
    tab.reload()  # Clears the notice, which names the folder too.
    photograph(tab, "today", 410)

    go_on(tab)
    tab.get_by_label("Drop files here").set_input_files(EXAMPLE / "simulated-1.csv")
    go_on(tab)
    photograph(tab, "import", 610)

    go_on_until(tab, "Review")
    tab.get_by_label("Date of the review").fill("2026-01-19")
    go_on_until(tab, "The meeting")
    page = page_showing(folder / "reports" / "2026-01-19" / "meeting.pdf", "decision")
    save("pack", page.crop((0, 0, page.width, page.height // 2)))
    photograph(tab, "meeting", 480)

    press(tab, tab.get_by_role("link", name="Record a retraining"))
    tab.get_by_label("Day of the retraining").fill("2026-01-20")
    tab.get_by_label("Reason").fill("Block 1 failed")
    tab.get_by_label("Decided by").fill("The manager")
    photograph(tab, "decision", 740)
    go_on_until(tab, "Letters")
    photograph(tab, "letters", 660)

    press(tab, tab.get_by_role("navigation").get_by_role("link", name="Import"))
    tab.get_by_label("Drop files here").set_input_files(EXAMPLE / "simulated-2.csv")
    go_on_until(tab, "Review")
    press(tab, tab.get_by_role("link", name="Team", exact=True))
    photograph(tab, "team", 620)


def refresh_the_guides_pictures(chromium: str) -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(None) as address,
        sync_playwright() as playwright,
    ):
        tab = playwright.chromium.launch(executable_path=chromium).new_page(locale="en-GB")
        tab.set_default_timeout(120_000)
        tab.goto(address)
        follow_the_guide(tab, Path(scratch) / "study")


refresh_reports(Path(sys.argv[1]))
refresh_the_guides_pictures(sys.argv[2])

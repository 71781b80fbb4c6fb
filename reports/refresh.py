"""Copies the example pack and letter from a demo study, and takes the README's pictures."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pypdfium2
from PIL import Image, ImageOps

from qc.render.pdf_browser import installed
from tests.app.server import serving

HERE = Path(__file__).resolve().parent
GAP = 16


def picture(pdf: Path, showing: str) -> Image.Image:
    pages = pypdfium2.PdfDocument(pdf)
    page = next(page for page in pages if showing in page.get_textpage().get_text_range())
    # Drawn large and reduced, since PDFium clips the first letter of small chart labels.
    return ImageOps.expand(page.render(scale=3.6).to_pil().reduce(3), 1, "#c9cfd5")


latest = max((Path(sys.argv[1]) / "reports").iterdir())
pack = shutil.copyfile(latest / "meeting.pdf", HERE / "meeting.pdf")
letter = shutil.copyfile(latest / "feedback" / "I05.pdf", HERE / "letter.pdf")
shown = [picture(pack, "decisions"), picture(pack, "Interviewer I05"), picture(letter, "Feedback")]
width, height = shown[0].size
sheet = Image.new("RGB", (len(shown) * (width + GAP) - GAP, height), "white")
for place, page in enumerate(shown):
    sheet.paste(page, (place * (width + GAP), 0))
sheet.save(HERE / "pages.png", optimize=True)

with serving(Path(sys.argv[1]).resolve()) as address, tempfile.TemporaryDirectory() as profile:
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1300,610"]
    files = [f"--user-data-dir={profile}", f"--screenshot={HERE / 'app.png'}"]
    subprocess.run([installed()[0], *flags, *files, address], check=True, capture_output=True)

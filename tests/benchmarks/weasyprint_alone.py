"""The yardstick for a review: WeasyPrint prints ready pages, one after another."""

import sys
from pathlib import Path

from weasyprint import CSS, HTML
from weasyprint.text.fonts import FontConfiguration

folder, fonts = Path(sys.argv[1]), FontConfiguration()
faces = CSS(folder / "fonts.css", font_config=fonts)
for page in folder.glob("*.html"):
    HTML(page).write_pdf(
        page.with_suffix(".pdf"), stylesheets=[faces], font_config=fonts, pdf_tags=True
    )

"""Whole processes, timed in turn beside their yardsticks. Memory includes helper processes."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from qc import Study
from qc.domain import release
from qc.render.inline_assets import font_faces
from qc.render.printed import Printed
from qc.simulate import demo_team
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.benchmarks.measuring import header, row
from tests.builders import ROOT

DATE = "2026-06-01"
HABITS = {3: "rushes", 7: "skips_lead_time", 11: "pushes_to_0", 15: "pushes_to_minus_1"}
TARGETS = {
    "qc import": ("pandas reads the export", 3.5),
    "qc status": ("pandas reads the export", 3.5),
    "qc review": ("WeasyPrint alone", 0.8),
    "qc --help": ("import pandas", 0.5),
}


def measure(scratch, *arguments):
    """Seconds, and the peak of resident memory in MB."""
    # As in an installed package, no run compiles the source again.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(scratch / "pyc")}
    command, start, peak = [sys.executable, *map(str, arguments)], time.perf_counter(), 0
    process = psutil.Popen(command, cwd=ROOT, env=env, stdout=subprocess.DEVNULL)
    with ThreadPoolExecutor() as pool:
        ended = pool.submit(lambda: (process.wait(), time.perf_counter()))
        while not ended.done():
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
    status, end = ended.result()
    if status:
        sys.exit(f"Failed: {command}")
    return end - start, peak / 1e6


def write_export(scratch, interviews, interviewers):
    shares = [len(range(n, interviews, interviewers)) for n in range(interviewers)]
    team = [
        Interviewer(f"I{n:02}", count, habit=HABITS.get(n % 22, "careful"), habit_share=0.5)
        for n, count in enumerate(shares)
    ]
    simulate(team, seed=1).to_csv(scratch / "export.csv", index=False)


def new_study(scratch):
    shutil.rmtree(scratch / "study", ignore_errors=True)
    study = Study.init(scratch / "study")
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    return study


def keep_pages(scratch):
    """The very HTML that the review prints."""
    pages = scratch / "pages"
    pages.mkdir()

    def keep(html, _):
        (pages / f"{len(list(pages.iterdir()))}.html").write_text(html, "utf-8")
        return Printed(b"", set(), [])

    with patch("qc.render.pdf_weasyprint.print_page", keep), patch("loky.cpu_count", lambda: 1):
        new_study(scratch).review(scratch / "export.csv", date=DATE)
    sources = {weight: file.as_uri() for weight, file in release.FONTS.items()}
    (pages / "fonts.css").write_text(font_faces(sources))


def medians(scratch, rounds, yardsticks=False):
    export, study = scratch / "export.csv", ["--study", scratch / "study"]
    jobs = {
        "qc import": ["-m", "qc", "import", export, *study],
        "qc status": ["-m", "qc", "status", *study],
        "qc review": ["-m", "qc", "review", "--date", DATE, *study],
        "qc --help": ["-m", "qc", "--help"],
    }
    if yardsticks:
        jobs |= {
            "pandas reads the export": ["-c", f"import pandas; pandas.read_csv({str(export)!r})"],
            "WeasyPrint alone": [
                Path(__file__).with_name("weasyprint_alone.py"),
                scratch / "pages",
            ],
            "import pandas": ["-c", "import pandas"],
        }
    runs = {name: [] for name in jobs}
    for _ in range(rounds):
        new_study(scratch)
        for name, arguments in jobs.items():
            runs[name].append(measure(scratch, *arguments))
    return {
        name: (statistics.median(seconds for seconds, _ in own), max(peak for _, peak in own))
        for name, own in runs.items()
    }


def verdict(met):
    return "met" if met else "**missed**"


def run():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_export(scratch, 1_000, 22)
        keep_pages(scratch)
        medians(scratch, 1, yardsticks=True)  # Warms the caches.
        small = medians(scratch, 5, yardsticks=True)
        header("1,000 interviews", "Time", "Yardstick", "Ratio", "At most", "Target")
        for job, (yardstick, most) in TARGETS.items():
            own, other = small[job][0], small[yardstick][0]
            cells = (f"{own:.2f} s", f"{yardstick}: {other:.2f} s", f"{own / other:.2f}", most)
            row(f"`{job}`", *cells, verdict(own / other <= most))

        write_export(scratch, 10_000, 22)
        header("10,000 interviews", "Time", "Times that for 1,000", "Memory", "8 times and 1 GB")
        for job, (seconds, peak) in medians(scratch, 3).items():
            ratio = seconds / small[job][0]
            cells = (f"{seconds:.1f} s", f"{ratio:.1f}", f"{peak:,.0f} MB")
            row(f"`{job}`", *cells, verdict(ratio <= 8 and peak < 1000))

        write_export(scratch, 100_000, 200)
        header("100,000 interviews", "Time", "Memory", "4 GB")
        for job, (seconds, peak) in medians(scratch, 1).items():
            row(f"`{job}`", f"{seconds:.1f} s", f"{peak:,.0f} MB", verdict(peak < 4000))

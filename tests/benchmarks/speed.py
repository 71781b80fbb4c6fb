"""Whole processes, timed in turn with the same command of an earlier release. Memory includes
helper processes."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

from qc import Study
from qc.simulate import demo_team
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.benchmarks.measuring import header, row
from tests.builders import ROOT
from tests.releases import unpacked

DATE = "2026-06-01"
HABITS = {3: "rushes", 7: "skips_lead_time", 11: "pushes_to_0", 15: "pushes_to_minus_1"}
MOST_MEGABYTES = 4_000


def measure(scratch, *arguments, source=ROOT):
    """Seconds, and the peak of resident memory in MB. `python -m qc` runs the code in `source`."""
    # As in an installed package, no run compiles the source again.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(scratch / "pyc")}
    command, start, peak = [sys.executable, *map(str, arguments)], time.perf_counter(), 0
    process = psutil.Popen(command, cwd=source, env=env, stdout=subprocess.DEVNULL)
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


def one_round(scratch, source):
    """Takes a new study through each command, since each release stores a study in its own way."""
    study = scratch / "study"
    shutil.rmtree(study, ignore_errors=True)
    measure(scratch, "-m", "qc", "init", study, source=source)
    demo_team.population().to_csv(study / "population.csv", index=False)
    commands = {"import": [scratch / "export.csv"], "status": [], "review": ["--date", DATE]}
    return {
        command: measure(scratch, "-m", "qc", command, *more, "--study", study, source=source)
        for command, more in commands.items()
    }


def compare(scratch, release, *, interviews, interviewers, rounds, targets):
    write_export(scratch, interviews, interviewers)
    earlier = unpacked(scratch, release)
    times, peaks = defaultdict(list), defaultdict(float)
    for _ in range(rounds):
        for source in (earlier, ROOT):
            for command, (seconds, peak) in one_round(scratch, source).items():
                times[command, source].append(seconds)
                peaks[command, source] = max(peaks[command, source], peak)
    size = f"{interviews:,} interviews by {interviewers}"
    header(size, "Time", f"Release {release}", "Ratio", "At most", "Memory", "Target")
    for command in ("import", "status", "review"):
        own, other = (statistics.median(times[command, source]) for source in (ROOT, earlier))
        most, peak = targets.get(command), peaks[command, ROOT]
        met = verdict(own / other <= most and peak < MOST_MEGABYTES) if most else ""
        cells = (f"{own:.2f} s", f"{other:.2f} s", f"{own / other:.2f}", most or "")
        row(f"`qc {command}`", *cells, f"{peak:,.0f} MB", met)


def verdict(met):
    return "met" if met else "**missed**"


def run():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_export(scratch, 220, 22)
        for source in (ROOT, *(unpacked(scratch, release) for release in ("1.0.0", "1.1.0"))):
            one_round(scratch, source)  # Compiles the source, so that no timed run has to.
        targets = {"import": 1.1, "status": 0.9, "review": 0.7}
        compare(scratch, "1.1.0", interviews=1_000, interviewers=22, rounds=7, targets=targets)
        targets = {"status": 0.8}
        compare(scratch, "1.1.0", interviews=10_000, interviewers=22, rounds=3, targets=targets)
        targets = {"status": 1.0, "review": 1.0}
        compare(scratch, "1.0.0", interviews=100_000, interviewers=200, rounds=1, targets=targets)

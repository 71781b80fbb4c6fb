"""Has a release work on a simulated study, and keeps that study here as a zip.

    python -m tests.store.released.make 1.2.0

The zip also has the tables that the release exported at the end, in the folder `expected`.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import day
from tests.jobs.mail import Server
from tests.releases import run, unpacked

ODD_ID = "F/1"
"""No file can have it as its name."""
ROSTER = f"""\
interviewer,language,aliases,email
A,,,a@example.org
B,nl,b-tablet,b@example.org
C,,,c@example.org
D,,,d@example.org
E,,,e@example.org
{ODD_ID},,,f@example.org
G,,,g@example.org
"""


def fieldwork():
    """Everybody holds an interview a day, as A-01 on day 1, and meets the rules. But A hurries in
    four of the first ten, B's choices are all A, C's are quick, and G has no value below 0. D-05
    is uploaded twice. H begins after the second review, with ids that a shell would act on."""
    team = [*"ABCDE", ODD_ID, "G", "H"]
    rows = simulate([Interviewer(who, 24 if who != "H" else 3) for who in team], seed=7)
    rows = rows[rows["state"] != "unconscious"]
    who, task = rows["interviewer"], rows["task"]
    number = rows.groupby("interviewer")["interview"].transform(lambda ids: ids.factorize()[0] + 1)
    number = number.astype(int) + 29 * (who == "H")
    rows["interview"] = who.str[0].replace("H", "H$") + "-" + number.astype(str).str.zfill(2)
    rows["started"] = number.map(day)
    rows.loc[task == "wheelchair", ["seconds", "lead_time"]] = [150, "yes"]
    rows.loc[task == "ctto", "seconds"] = 70
    lowest = rows["value"].where(task == "ctto").groupby(rows["interview"]).transform("min")
    rows["value"] = rows["value"].mask((task == "ctto") & (rows["state"] == "55555"), lowest)
    rows.loc[(who == "A") & (number <= 4) & (task == "ctto"), "seconds"] = 20
    rows.loc[(who == "B") & (task == "dce"), "choice"] = "A"
    rows.loc[(who == "C") & (task == "dce"), "seconds"] = 3
    rows.loc[(who == "G") & (rows["value"] < 0), "value"] = 0
    rows.loc[(who == "B") & (number > 20), "interviewer"] = "b-tablet"
    rows = pd.concat([rows, rows[rows["interview"] == "D-05"].assign(interview="D-05b")])
    columns = ["interview", "interviewer", "started", "task", "order", "state", "state_b", "value"]
    return rows[[*columns, "choice", "seconds", "lead_time"]]


def work_on(study, source, release):
    def command(*arguments):
        run(source, *arguments, "--study", study)

    def imported(until):
        file = study.parent / f"day-{until}.csv"
        rows[rows["started"] <= day(until)].to_csv(file, index=False)
        command("import", file)

    def findings():
        command("export", study.parent / "findings")
        return pd.read_csv(study.parent / "findings" / "findings.csv")

    rows, decide = fieldwork(), partial(command, "decide")
    why, sends = ("--reason", "As agreed", "--by", "manager"), release != "1.0.0"
    run(source, "init", study)
    roster = ROSTER if sends else "".join(f"{r.rpartition(',')[0]}\n" for r in ROSTER.splitlines())
    (study / "roster.csv").write_text(roster, "utf-8")

    imported(10)
    command("review", "--date", day(14), "--no-pdf")
    if sends:
        server = Server(SimpleNamespace(folder=study))
        server.controller.start()
        command("send", "--smtp")
        server.controller.stop()
    (study / "study.toml").write_text("[study]\nsimulated = true\n", "utf-8")
    decide("retrained", "A", "--on", day(11), *why)
    command("note", "B", "Bedankt voor het invallen.", "--by", "manager")

    imported(24)
    command("review", "--date", day(28), "--no-pdf")
    to_check = findings().query("kind in ('dce_patterns', 'speeding', 'same_answers')")
    decide("check-finding", *to_check["code"], *why)
    command("review", "--redo")
    if sends:
        command("send")
    command("forget", "E-15", *["--yes"] * sends)
    imported(40)
    if release == "1.1.0":  # It reports success for these, and does nothing.
        decide("exclude-interview", "HU+0024-30", "--reason", "Lives alone", "--by", "manager")
        command("forget", "HU+0024-30", "--yes")
    command("export", study.parent / "expected")


def keep(release):
    with tempfile.TemporaryDirectory() as scratch:
        kept = Path(scratch, "kept")
        kept.mkdir()
        work_on(kept / "study", unpacked(Path(scratch), release), release)
        shutil.rmtree(kept / "findings")
        for large in [*kept.glob("*.csv"), *kept.glob("study/reports/*/meeting.*")]:
            large.unlink()
        shutil.make_archive(Path(__file__).parent / release, "zip", kept)


if __name__ == "__main__":
    keep(sys.argv[1])

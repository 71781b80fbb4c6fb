"""Whether today's code gives the demo's tables as a release gave them: `make compare`.

It compares twice: today's own demo, and the release's demo once today's code has opened it. The
second still says something after the demo itself has been changed.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.builders import ROOT
from tests.releases import run, unpacked

_OF_THE_CLOCK = {"decisions": ["recorded"]}


def differences(then, now):
    """Between two exports. A table or a column that has been added is none."""
    for file in sorted(then.glob("*.csv")):
        if not (now / file.name).exists():
            yield f"{file.name} has gone"
            continue
        old, new = (pd.read_csv(f, dtype=str, na_filter=False) for f in (file, now / file.name))
        if len(old) != len(new):
            yield f"{file.name} has {len(new):,} rows instead of {len(old):,}"
            continue
        for column in old.columns.difference(_OF_THE_CLOCK.get(file.stem, []), sort=False):
            if column not in new:
                yield f"{file.name}: {column} has gone"
            elif len(rows := old.index[old[column] != new[column]]):
                was, is_now = old.loc[rows[0], column], new.loc[rows[0], column]
                yield f"{file.name}: {column} differs in {len(rows):,} rows, as {was} to {is_now}"


def compare(scratch, release, instrument):
    source, own = unpacked(scratch, release), scratch / instrument
    for code, study in ((source, "theirs"), (ROOT, "ours")):
        run(code, "demo", own / study, "--instrument", instrument)
        run(code, "export", own / f"{study}-tables", "--study", own / study)
    run(ROOT, "export", own / "upgraded-tables", "--study", own / "theirs")
    for title, study in (("today's demo", "ours"), ("its demo, upgraded", "upgraded")):
        found = list(differences(own / "theirs-tables", own / f"{study}-tables"))
        print(f"{instrument}, {title}: {'differs from' if found else 'the same as'} {release}")
        yield from found


if __name__ == "__main__":
    status = 0
    with tempfile.TemporaryDirectory() as scratch:
        for instrument in ("EQ-5D-5L", "EQ-5D-Y-3L"):
            for difference in compare(Path(scratch), sys.argv[1], instrument):
                print(f"  {difference}")
                status = 1
    sys.exit(status)

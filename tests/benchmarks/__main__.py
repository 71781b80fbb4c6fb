"""Prints the tables of docs/. Name some benchmarks, or run them all."""

import sys

from tests.benchmarks import (
    alerts,
    app,
    drafts,
    fairness,
    fits,
    imports,
    norway,
    repeats,
    speed,
    youth,
)

BENCHMARKS = {
    "speed": speed,
    "app": app,
    "alerts": alerts,
    "fairness": fairness,
    "repeats": repeats,
    "fits": fits,
    "youth": youth,
    "norway": norway,
    "drafts": drafts,
    "imports": imports,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n## {name}")
    BENCHMARKS[name].run()

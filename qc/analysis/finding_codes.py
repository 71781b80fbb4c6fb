"""The code by which a manager marks a finding as checked.

Codes are stored in decisions, so what goes into one is part of the stored format. The seeds below
are never shown, and must not change: a checked finding would come back.
"""

import hashlib
import math

import pandas as pd

_SEEDS = {
    "dce_patterns": "interviews have patterned DCE choices; chance gives 3%",
    "speeding": "interviews have DCE choices typically made in under {least}",
    "bunching": "times near the limit for {tasks} lie just above it",
}
_TASK_SEEDS = {"wheelchair": "the wheelchair examples", "ctto": "the real tasks"}


def finding_codes(findings: pd.DataFrame, quick_dce_seconds: float) -> list[str]:
    codes = []
    for found in findings.fillna({"other_interview": ""}).to_dict("records"):
        about = found["interview"]
        if seed := _SEEDS.get(found["kind"]):
            seed = seed.format(least=_time(quick_dce_seconds), tasks=_TASK_SEEDS.get(found["task"]))
            # With the count, so that a checked finding returns when it grows.
            about = f"{found['interviewer']} {seed} {found['count']:.0f}"
        key = f"{found['kind']}\n{about}\n{found['other_interview']}"
        codes.append(f"F{hashlib.sha256(key.encode()).hexdigest()[:7]}")
    return codes


def _time(seconds: float) -> str:
    minutes, rest = divmod(math.floor(seconds), 60)
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"

"""What changed since the last review, in sentences."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from qc.assessment import Assessment
from qc.domain.records import Facts, Review, Verdicts
from qc.wording.formats import counted, day, listed, percent

STATUSES = {"active": "active", "retrain": "due for retraining", "excluded": "excluded"}
VERDICTS = {
    "fail": "failed",
    "failing": "failing",
    "undetermined": "undetermined",
    "pass": "passed",
    "open": "open",
    "not_judged": "not judged",
}


def since_last_review(
    assessment: Assessment, facts: Facts, new: pd.Index, previous: Review, said: Verdicts
) -> list[str]:
    return [
        *_verdicts(assessment.compliance.blocks, said.blocks),
        *_statuses(assessment.compliance.interviewers, said.interviewers),
        *_data(assessment.interviews.loc[new], facts.corrections, previous),
        *_settings(assessment.settings.flat(), previous.settings),
    ]


def retraining_effects(assessment: Assessment) -> list[str]:
    """Each retrained interviewer's flagged share before and after their latest retraining."""
    effects = []
    blocks = assessment.compliance.blocks
    latest = blocks.dropna(subset="retrained").drop_duplicates("interviewer", keep="last")
    for who, block, on in latest[["interviewer", "block", "retrained"]].to_numpy():
        own = blocks[blocks["interviewer"] == who]
        before, after = (_flagged(own[(own["block"] > block) == side]) for side in (False, True))
        effects.append(f"{who}, retrained on {day(on)}: flagged {before} before, {after} since.")
    return effects


def _flagged(blocks: pd.DataFrame) -> str:
    flagged, held = blocks["flagged"].sum(), blocks["interviews"].sum()
    return f"{flagged} of {held} ({percent(flagged / held)})" if held else "no interviews"


def _verdicts(blocks: pd.DataFrame, before: pd.DataFrame) -> Iterator[str]:
    both = blocks.merge(before, "left", on=["interviewer", "block"], suffixes=("", "_before"))
    was = both["verdict_before"].fillna("open")
    changed = both.assign(overturned=~was.isin(["open", "failing"]))[both["verdict"] != was]
    parts = []
    for verdict, word in VERDICTS.items():
        own = changed[(changed["verdict"] == verdict) & ~changed["overturned"]]
        named = f" ({listed(own['interviewer'].unique())})" * verdict.startswith("fail")
        if len(own):
            parts.append(f"{len(own):,} {word}{named}")
    if parts:
        yield f"New verdicts on blocks: {listed(parts)}."
    overturned = [
        f"{b['interviewer']}’s block {b['block']} from {VERDICTS[b['verdict_before']]} to "
        f"{VERDICTS[b['verdict']]}"
        for b in changed[changed["overturned"]].to_dict("records")
    ]
    if overturned:
        yield f"Verdicts revised: {listed(overturned, most=3)}."


def _statuses(team: pd.DataFrame, before: pd.DataFrame) -> Iterator[str]:
    was = before.set_index("interviewer")["status"].reindex(team.index)
    changed = team.loc[team["status"] != was.fillna("active"), "status"]
    groups = {f"now {word}": changed.index[changed == status] for status, word in STATUSES.items()}
    groups["new to the team"] = team.index[was.isna()]
    if parts := [f"{listed(names)} {what}" for what, names in groups.items() if len(names)]:
        yield f"Status: {'; '.join(parts)}."


def _data(new: pd.DataFrame, corrections: pd.DataFrame, previous: Review) -> Iterator[str]:
    late = new[new["started"].dt.normalize() <= pd.Timestamp(previous.date)]
    if len(late):
        yield (
            f"{counted(len(late), 'late upload')} ({listed(late['interviewer'].unique())}), held "
            "before the last review, joined the open blocks."
        )
    corrected = corrections[corrections["import_id"] > previous.last_import]
    if len(corrected):
        which = listed(corrected["interview"].unique(), most=4)
        yield f"{counted(len(corrected), 'stored value')} corrected, in {which}."


def _settings(now: dict[str, Any], before: dict[str, Any]) -> Iterator[str]:
    def shown(value: object) -> str:
        return "not set" if value is None else json.dumps(value, ensure_ascii=False)

    # A key that the last review did not have came with a new release; nobody changed it.
    changed = [key for key in now if now[key] != before.get(key, now[key])]
    if changed:
        parts = (f"{key} from {shown(before[key])} to {shown(now[key])}" for key in changed)
        yield f"Settings changed: {listed(parts)}."

"""Digests of all that went into a result or a review, which tell whether it is still current."""

import hashlib
import json

from qc.meeting.round import Round


def basis(round_: Round) -> str:
    """Changes with any import, decision, erasure, setting, table or other login."""
    facts, assessment = round_.facts, round_.assessment
    tables = (assessment.population, assessment.quota_table)
    return _digest(
        [facts.last_import, facts.taken_back, len(facts.log), len(facts.forgotten)],
        [assessment.settings.flat(), assessment.roster.aliases],
        [None if table is None else table.to_csv() for table in tables],
    )


def fingerprint(round_: Round) -> str:
    """Also changes with what a report shows of the roster, which is all but the addresses."""
    members = round_.assessment.roster.members
    return _digest(basis(round_), {who: [m.name, m.language, m.team] for who, m in members.items()})


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

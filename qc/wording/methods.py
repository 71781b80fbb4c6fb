"""The rules in force in words, and a paragraph for a paper's methods section.

The paragraph goes into print, so each sentence is said only where it is true of this study.
"""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import subjects
from qc.domain.fieldwork import in_survey, is_yes
from qc.domain.records import Facts
from qc.domain.release import __version__
from qc.domain.settings import Settings
from qc.domain.survey_ids import is_survey_key
from qc.domain.verdicts import Flagged, Outcome, Verdict
from qc.meeting.changes import changed_settings
from qc.protocol.rules import RULES, rules_on
from qc.sampling.representation import Representation
from qc.wording.changes import setting_change
from qc.wording.formats import counted, listed, lowered, percent
from qc.wording.rules import REASONS, rule_words
from qc.wording.survey import survey_methods
from qc.wording.weights import how_weighted, why_not_raked

_JUDGED = {
    "every_block": "Every block is judged",
    "first_block": "Blocks are judged until one passes",
}


def rules_in_force(settings: Settings) -> str:
    protocol, words = settings.protocol, rule_words(settings)
    text = (
        f"An interview with at least {protocol.min_tasks} cTTO values is flagged if "
        f"{', or '.join(words[name].condition for name in rules_on(protocol))}. "
        f"Each interviewer’s interviews are cut into blocks of {protocol.block_size}. "
        f"{_JUDGED[protocol.judge]}: one with {protocol.flags_to_fail} or more flagged fails, is "
        "removed, is a strike and calls for retraining. An interviewer is excluded, with all their "
        f"interviews, at {counted(protocol.strikes, 'strike')}."
    )
    return f"{text} Flagged interviews are removed too." if protocol.drop_flagged else text


def methods_paragraph(assessment: Assessment, facts: Facts) -> str:
    real = assessment.interviews[~assessment.interviews["void"]]
    erased = sum(not is_survey_key(name) for name in facts.forgotten)
    skipped = int((~in_survey(facts.skipped["interview"])).sum())
    sentences = [
        *_fieldwork(assessment, real, erased=erased, skipped=skipped),
        *_rules(assessment, facts),
        *_flags(assessment, real),
        *_blocks(assessment),
        *_removals(assessment, real),
        *_sample(assessment),
        *(_survey(assessment, facts) if assessment.survey else ()),
    ]
    return " ".join(sentences) + "\n"


def _were(number: int, what: str) -> str:
    return counted(number, f"{what} was", f"{what}s were")


def _fieldwork(
    assessment: Assessment, real: pd.DataFrame, *, erased: int, skipped: int
) -> Iterator[str]:
    if assessment.settings.study.simulated:
        yield "These data are simulated."
    team = real["interviewer"].nunique()
    yield f"{counted(team, 'interviewer')} held {counted(len(real), 'interview')}."
    not_counted = {
        "erased after consent was withdrawn": erased,
        "voided as a test or a double upload": len(assessment.interviews) - len(real),
        "unreadable": skipped,
    }
    if parts := [f"{count:,} {what}" for what, count in not_counted.items() if count]:
        yield f"That leaves out {listed(parts)}."
    if reassigned := int(real.index.isin(subjects(assessment.decisions, kinds.REASSIGN)).sum()):
        yield f"{_were(reassigned, 'interview')} reassigned to another interviewer."
    if relabelled := int((real["pilot"] & (real["phase"] != "pilot")).sum()):
        yield f"{_were(relabelled, 'field interview')} relabelled as pilot work."


def _rules(assessment: Assessment, facts: Facts) -> Iterator[str]:
    settings = assessment.settings
    yield f"Quality control was based on the EQ-VT protocol and done with eqvt-qc {__version__}."
    yield rules_in_force(settings)
    words = rule_words(settings)
    if off := [name for name in RULES if name not in rules_on(settings.protocol)]:
        yield f"Not applied: {listed(f'“{lowered(words[name].title)}”' for name in off)}."
    in_turn = [*(review.settings for review in facts.reviews), settings.flat()]
    changes = [
        f"{setting_change(change)} after review {number}"
        for number, (before, after) in enumerate(pairwise(in_turn), start=1)
        for change in changed_settings(before, after)
        if change.key.startswith(("protocol.", "sample.", "survey."))
    ]
    if changes:
        yield (
            f"Settings were changed during the study: {listed(changes, most=len(changes))}. The "
            "figures here follow the final settings, with each block as it had been reported."
        )


def _flags(assessment: Assessment, real: pd.DataFrame) -> Iterator[str]:
    field = real[real["in_block"]]
    if field.empty:
        return
    flagged, unknown = ((field["flagged"] == each).sum() for each in (Flagged.YES, Flagged.UNKNOWN))
    text = (
        f"Of {counted(len(field), 'complete field interview')}, {flagged:,} "
        f"({percent(flagged / len(field), 1)}) {'was' if flagged == 1 else 'were'} flagged"
    )
    yield (
        f"{text}, and {unknown:,} more could not be checked on every rule."
        if unknown
        else f"{text}."
    )
    words = rule_words(assessment.settings)
    if lacking := [words[name].needs for name in assessment.unchecked_rules]:
        yield f"The data lacked {listed(lacking)}."
    if waived := int((field[list(RULES)] == Outcome.WAIVED).any(axis=1).sum()):
        yield f"That is after the study team waived a rule in {counted(waived, 'interview')}."


def _blocks(assessment: Assessment) -> Iterator[str]:
    records = assessment.compliance.records.values()
    blocks = [block for record in records for block in record.blocks]
    failed = [block for block in blocks if block.verdict is Verdict.FAIL]
    struck_out = sum(record.struck_out for record in records)
    excluded = _were(struck_out, "interviewer")
    yield f"{counted(len(failed), 'block')} failed, and {excluded} excluded for that."
    if by_decision := sum(r.excluded_by_decision and not r.struck_out for r in records):
        yield f"The study team excluded {counted(by_decision, 'other interviewer')}."
    if spared := sum(not block.strike for block in failed):
        yield (
            f"Of the failed blocks, {spared:,} counted as no strike, having been held before a "
            "retraining or closed short, and judged on the share flagged."
        )
    if erased := sum(block.erased for block in blocks):
        yield f"{counted(erased, 'erased interview')} still counted in the verdicts on blocks."
    if retrainings := sum(len(record.retrainings) for record in records):
        yield f"{_were(retrainings, 'retraining')} recorded."
    if failing := sum(block.verdict is Verdict.FAILING for block in blocks):
        yield f"{_were(failing, 'unfinished block')} removed, having too many flags to pass."
    no_verdict = (Verdict.OPEN, Verdict.UNDETERMINED)
    if unjudged := sum(block.verdict in no_verdict for block in blocks):
        yield f"{_were(unjudged, 'block')} unfinished or lacked data, and not removed as such."


def _removals(assessment: Assessment, real: pd.DataFrame) -> Iterator[str]:
    counts = real["excluded"].value_counts()
    steps = [reason for reason in assessment.sample.steps if reason in counts]
    if removed := [f"{counts[reason]:,} ({lowered(REASONS[reason])})" for reason in steps]:
        yield f"Interviews were removed, in this order: {listed(removed, most=len(removed))}."
    kept = assessment.sample.valid.isin(subjects(assessment.decisions, kinds.KEEP_INTERVIEW))
    if kept.any():
        yield f"{_were(int(kept.sum()), 'interview')} kept by a decision, whatever the rules said."


def _sample(assessment: Assessment) -> Iterator[str]:
    sample, fieldwork = assessment.sample, assessment.fieldwork
    if is_yes(fieldwork.ctto["feedback_marked"]).any():
        fate = "removed" if sample.profile.removes_marked else "kept"
        yield f"Values marked in the feedback module were {fate}."
    removed = sample.excluded.index[sample.excluded.isin(sample.profile.reasons)]
    if fieldwork.dce["interview"].isin(removed).any():
        fate = "removed" if sample.profile.removes_dce else "kept"
        yield f"The DCE choices of respondents removed for their cTTO answers were {fate}."
    answers = counted(len(sample.ctto), "cTTO value")
    if len(fieldwork.dce):
        answers += f" and {counted(len(sample.dce), 'DCE choice')}"
    yield f"The modelling sample holds {counted(len(sample.valid), 'respondent')}, with {answers}."
    yield from _weights(assessment.representation)


def _survey(assessment: Assessment, facts: Facts) -> Iterator[str]:
    yield from survey_methods(assessment.survey)
    if erased := sum(map(is_survey_key, facts.forgotten)):
        yield f"{_were(erased, 'more survey respondent')} erased after consent was withdrawn."
    if skipped := int(in_survey(facts.skipped["interview"]).sum()):
        yield f"{_were(skipped, 'more survey respondent')} unreadable."
    yield from _weights(assessment.survey_representation)


def _weights(own: Representation) -> Iterator[str]:
    if weighted := how_weighted(own):
        yield weighted
        if own.quotas and len(unfit := own.quotas.unfit):
            yield f"{counted(len(unfit), 'respondent')} fitted no stratum."
        if obstacle := why_not_raked(own):
            yield f"The weights were not raked. {obstacle}"
        if own.weighting.is_extreme:
            yield "These weights are extreme, so weighted results rest on few respondents."

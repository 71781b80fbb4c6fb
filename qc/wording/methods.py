"""The rules in force in words, and a paragraph for a paper's methods section."""

from qc.assessment import Assessment
from qc.domain.release import __version__
from qc.domain.settings import Settings
from qc.domain.verdicts import Outcome
from qc.protocol.rules import rules_on
from qc.wording.formats import counted, listed, lowered, percent
from qc.wording.reasons import REASONS
from qc.wording.rules import rule_words


def rules_in_force(settings: Settings) -> str:
    protocol, words = settings.protocol, rule_words(settings)
    judged = {
        "every_block": "Every block is judged",
        "first_block": "Blocks are judged until one passes",
    }
    return (
        f"An interview with at least {protocol.min_tasks} cTTO values is flagged if "
        f"{', or '.join(words[name].condition for name in rules_on(protocol))}. "
        f"Each interviewer’s interviews are cut into blocks of {protocol.block_size}. "
        f"{judged[protocol.judge]}: one with {protocol.flags_to_fail} or more flagged fails, is "
        "removed and calls for retraining. An interviewer is excluded, with all their "
        f"interviews, at {counted(protocol.strikes, 'strike')}."
        + " Flagged interviews are removed too."
        * protocol.drop_flagged
    )


def methods_paragraph(assessment: Assessment) -> str:
    sample, team = assessment.sample, assessment.compliance.interviewers
    blocks, interviews = assessment.compliance.blocks, assessment.interviews
    flags = interviews.loc[interviews["in_block"], "flagged"]
    flagged, unknown = (flags == "yes").sum(), (flags == Outcome.UNKNOWN).sum()
    steps = sample.flow[sample.flow["removed"] > 0]
    removed = [f"{n:,} ({lowered(REASONS[r])})" for r, n in steps[["reason", "removed"]].to_numpy()]
    sentences = [
        "These data are simulated." * assessment.settings.study.simulated,
        f"{counted(len(team), 'interviewer')} held {counted(len(interviews), 'interview')}.",
        f"Quality control followed the EQ-VT protocol, applied with eqvt-qc {__version__}.",
        rules_in_force(assessment.settings),
        f"Of {counted(len(flags), 'complete field interview')}, {flagged:,} "
        f"({percent((flags == 'yes').mean(), 1)}) were flagged"
        + f", and {unknown:,} could not be checked on every rule"
        * bool(unknown)
        + f"; {counted((blocks['verdict'] == 'fail').sum(), 'block')} failed, and "
        f"{counted((team['status'] == 'excluded').sum(), 'interviewer was', 'interviewers were')} "
        "excluded.",
        f"Interviews were removed, in this order: {listed(removed, most=20)}." * bool(removed),
        "Values marked in the feedback module were "
        f"{'removed' if sample.profile.removes_marked else 'kept'}.",
        "The DCE choices of respondents removed for their cTTO answers were "
        f"{'removed' if sample.profile.removes_dce else 'kept'}." * bool(sample.profile.reasons),
        f"The modelling sample holds {counted(len(sample.valid), 'respondent')}, with "
        f"{counted(len(sample.ctto), 'cTTO value')} and {counted(len(sample.dce), 'DCE choice')}.",
    ]
    if quotas := assessment.quotas:
        sentences.append(
            f"Post-stratification weights by {listed(k.replace('_', ' ') for k in quotas.keys)} "
            f"give an effective sample size of {quotas.effective_size:,.0f}"
            + f"; {counted(len(quotas.unfit), 'respondent')} fitted no stratum"
            * bool(len(quotas.unfit))
            + "."
        )
    return " ".join(filter(None, sentences)) + "\n"

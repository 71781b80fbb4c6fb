"""Quotas and weights in words, the same wherever they are shown or used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qc.assessment import Assessment
from qc.sampling.margins import CannotRake
from qc.sampling.quotas import ADULT, is_for_children
from qc.sampling.weights import MOST_TIMES_THE_MEDIAN
from qc.wording.formats import counted, decimal, listed, named


def trait_name(trait: str) -> str:
    return trait.replace("_", " ")


@dataclass(frozen=True)
class QuotaWords:
    """What a page says beside its tables of quotas. Any of it may be empty."""

    progress: str
    how: str
    warnings: list[str]

    @classmethod
    def of(cls, assessment: Assessment) -> "QuotaWords":
        warnings = list(weight_warnings(assessment))
        return cls(quota_progress(assessment), how_weighted(assessment), warnings)


def how_weighted(assessment: Assessment) -> str:
    """Where the weights come from, their range and the effective sample size. Empty if all
    respondents weigh the same without any table saying so."""
    weighting, strata, margins = assessment.weighting, assessment.quotas, assessment.margins
    steps = []
    if strata:
        steps.append(f"weighted to the population by {_traits(strata.keys)}")
    elif assessment.sample.fieldwork.interviews.loc[weighting.valid, "sample_weight"].notna().any():
        steps.append("given the weights that came with the data")
    if margins and weighting.raked:
        steps.append(f"raked to the quotas on {_traits(margins.members)}")
    if not steps or weighting.relative.empty:
        return ""
    lowest, highest = (decimal(each, 2) for each in weighting.relative.agg(["min", "max"]))
    return (
        f"Respondents are {', and then '.join(steps)}. With a mean of 1, the weights run from "
        f"{lowest} to {highest}, and give an effective sample size of "
        f"{weighting.effective_size:,.0f} of {len(weighting.relative):,}."
    )


def weight_warnings(assessment: Assessment) -> Iterator[str]:
    strata, margins = assessment.quotas, assessment.margins
    for table, found in (("population table", strata), ("quotas", margins)):
        if found and found.children:
            yield left_out_children(found.children, table)
    if not len(assessment.sample.valid):
        return
    tables = (assessment.population, assessment.quota_table)
    if any(table is not None and is_for_children(table).any() for table in tables):
        ages = assessment.fieldwork.interviews.loc[assessment.sample.valid, "age"]
        if len(young := ages.index[ages < ADULT]):
            yield (
                f"Under {ADULT}, and so standing for the children of the population: "
                f"{named('interview', young, most=4)}. Check the age, or remove the "
                "rows for children."
            )
    if obstacle := why_not_raked(assessment):
        yield f"The weights are not raked. {obstacle}"
    yield from extreme_weights(assessment)


def extreme_weights(assessment: Assessment) -> Iterator[str]:
    weighting, signs = assessment.weighting, []
    if weighting.halves_the_sample:
        signs.append(
            f"they make {counted(len(weighting.relative), 'interview')} worth only "
            f"{weighting.effective_size:,.0f}"
        )
    if len(heavy := weighting.far_too_heavy):
        signs.append(
            f"{named('interview', heavy, most=3)} {'weigh' if len(heavy) > 1 else 'weighs'} over "
            f"{MOST_TIMES_THE_MEDIAN} times the median"
        )
    if signs:
        from_tables = assessment.quotas or weighting.raked
        remedy = (
            "Interview more people in the groups that are short, or join small groups in the table."
            if from_tables
            else "Check the weights in the export, for a lost decimal mark above all."
        )
        yield (
            f"The weights are extreme: {', and '.join(signs)}. Weighted results rest on few "
            f"respondents. {remedy}"
        )


def why_not_raked(assessment: Assessment) -> str:
    """Empty if the weights are raked, or are not meant to be."""
    if assessment.settings.sample.rake and assessment.margins is None:
        return "The settings ask for raking, but the study has no table of quotas (quotas.csv)."
    match assessment.weighting.cannot_rake:
        case CannotRake(unreachable=(trait, group)):
            return (
                "No weights meet all the quotas at once in this sample; furthest off is "
                f"{_group(trait, group)}."
            )
        case CannotRake(empty=empty):
            return f"No valid interview is in {listed(_group(*each) for each in empty)}."
    return ""


def left_out_children(age_groups: list[str], table: str) -> str:
    return (
        f"Left out of the {table}, as no child in them is interviewed: rows of "
        f"{named('age group', age_groups)}."
    )


def quota_progress(assessment: Assessment) -> str:
    """How far the quotas on traits are met, and who counts towards none."""
    if assessment.margins is None or (table := assessment.quota_progress) is None:
        return ""
    short = table[table["needed"] > 0]
    text = "Every quota on a trait is met."
    if len(short):
        last = short.loc[[(short["interviews"] / short["target"]).idxmin()]].to_dict("records")[0]
        text = (
            f"{len(short):,} of {len(table):,} groups {'are' if len(short) > 1 else 'is'} still "
            f"short. Furthest behind is {_group(last['trait'], last['group'])}, with "
            f"{last['interviews']:,} of {last['target']:,}."
        )
    for trait, (count, unlisted) in assessment.margins.left_out.items():
        answers = listed((f"“{answer}”" for answer in unlisted), most=4)
        why = f"the quotas do not list {answers}" if unlisted else "it was not recorded"
        text += f" In no group of {trait_name(trait)}: {counted(count, 'interview')}; {why}."
    return text


def _traits(names: Iterable[object]) -> str:
    return listed(trait_name(str(name)) for name in names)


def _group(trait: str, group: str) -> str:
    return f"{trait_name(trait)} “{group}”"

"""Quotas and weights in words, the same wherever they are shown or used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qc.assessment import Assessment
from qc.domain.messages import Message
from qc.domain.remedies import SideTable
from qc.sampling.margins import CannotRake
from qc.sampling.quotas import ADULT, is_for_children
from qc.sampling.representation import Representation
from qc.sampling.weights import MOST_TIMES_THE_MEDIAN
from qc.wording.formats import counted, decimal, listed, named, named_respondents, quoted


def trait_name(trait: str) -> str:
    return trait.replace("_", " ")


@dataclass(frozen=True)
class QuotaWords:
    """What a page says beside its tables of quotas. Any of it may be empty."""

    progress: str
    how: str
    warnings: list[str]

    @classmethod
    def of(cls, own: Representation) -> "QuotaWords":
        return cls(quota_progress(own), how_weighted(own), list(warnings_about(own)))


def how_weighted(own: Representation) -> str:
    """Where the weights come from, their range and the effective sample size. Empty if all
    respondents weigh the same without any table saying so."""
    weighting, strata, margins = own.weighting, own.quotas, own.margins
    steps = []
    if strata:
        steps.append(f"weighted to the population by {_traits(strata.keys)}")
    elif own.sample.fieldwork.interviews.loc[weighting.valid, "sample_weight"].notna().any():
        steps.append("given the weights that came with the data")
    if margins and weighting.raked:
        steps.append(f"raked to the quotas on {_traits(margins.members)}")
    if not steps or weighting.relative.empty:
        return ""
    lowest, highest = (decimal(each, 2) for each in weighting.relative.agg(["min", "max"]))
    return (
        f"{'Survey respondents' if own.is_survey else 'Respondents'} are "
        f"{', and then '.join(steps)}. With a mean of 1, the weights run from "
        f"{lowest} to {highest}, and give an effective sample size of "
        f"{weighting.effective_size:,.0f} of {len(weighting.relative):,}."
    )


def weight_warnings(assessment: Assessment) -> list[str]:
    """About the interviews and any survey. What holds for both is said once."""
    return list(dict.fromkeys(w for own in assessment.representations for w in warnings_about(own)))


def warnings_about(own: Representation) -> Iterator[str]:
    yield from doubts_about_the_tables(own)
    if len(own.sample.valid):
        yield from extreme_weights(own)


def doubts_about_the_tables(own: Representation) -> Iterator[str]:
    for table, found in (("population table", own.quotas), ("quotas", own.margins)):
        if found and found.children:
            yield left_out_children(found.children, table)
    if not len(own.sample.valid):
        return
    tables = (own.population, own.quota_table)
    if any(table is not None and is_for_children(table).any() for table in tables):
        ages = own.sample.fieldwork.interviews.loc[own.sample.valid, "age"]
        if len(young := ages.index[ages < ADULT]):
            yield (
                f"Under {ADULT}, and so standing for the children of the population: "
                f"{named_respondents(young, most=4)}. Check the age, or remove the "
                "rows for children."
            )
    if obstacle := why_not_raked(own):
        yield Message(f"{_the_weights(own)} are not raked.", obstacle)


def extreme_weights(own: Representation) -> Iterator[str]:
    weighting, signs = own.weighting, []
    if weighting.halves_the_sample:
        signs.append(
            f"they make {counted(len(weighting.relative), _noun(own))} worth only "
            f"{weighting.effective_size:,.0f}"
        )
    if len(heavy := weighting.far_too_heavy):
        signs.append(
            f"{named_respondents(heavy, most=3)} {'weigh' if len(heavy) > 1 else 'weighs'} over "
            f"{MOST_TIMES_THE_MEDIAN} times the median"
        )
    if signs:
        remedy = (
            f"{'Ask' if own.is_survey else 'Interview'} more people in the groups that are short, "
            "or join small groups in the table."
            if own.quotas or weighting.raked
            else "Check the weights in the export, for a lost decimal mark above all."
        )
        yield (
            f"{_the_weights(own)} are extreme: {', and '.join(signs)}. Weighted results rest on "
            f"few respondents. {remedy}"
        )


def why_not_raked(own: Representation) -> str:
    """Empty if the weights are raked, or are not meant to be."""
    if own.rake and own.margins is None:
        return Message(
            "The settings ask for raking, but the study has no table of quotas.",
            SideTable("Give the quotas", "quotas.csv"),
        )
    match own.weighting.cannot_rake:
        case CannotRake(unreachable=(trait, group)):
            where = "the survey" if own.is_survey else "this sample"
            return (
                f"No weights meet all the quotas at once in {where}; furthest off is "
                f"{_group(trait, group)}."
            )
        case CannotRake(empty=empty):
            return f"No valid {_noun(own)} is in {listed(_group(*each) for each in empty)}."
    return ""


def without_a_stratum(own: Representation) -> str:
    if not (own.quotas and len(unfit := own.quotas.unfit)):
        return ""
    return f"In no stratum, and so without a weight: {named_respondents(unfit, most=4)}."


def outside_the_population(own: Representation) -> list[str]:
    """A misspelt region would otherwise drop its respondents from the quotas unnoticed."""
    if not (own.quotas and len(unfit := own.quotas.unfit)):
        return []
    text = (
        f"{len(unfit):,} of {counted(len(own.sample.valid), 'valid ' + _noun(own))} "
        f"{'fit' if len(unfit) > 1 else 'fits'} no row of the population table, and so "
        f"{'count' if len(unfit) > 1 else 'counts'} towards none of its quotas."
    )
    for key in ("region", "sex"):
        if key in own.quotas.keys:
            listed_there = own.quotas.strata[key].str.casefold()
            answers = own.sample.fieldwork.interviews.loc[unfit, key].dropna()
            if len(lacking := answers[~answers.str.casefold().isin(listed_there)].unique()):
                text += f" It has no {key} {listed((f'“{each}”' for each in lacking), most=4)}."
    return [text]


def left_out_children(age_groups: list[str], table: str) -> str:
    return (
        f"Left out of the {table}, as no child in them is interviewed: rows of "
        f"{named('age group', age_groups)}."
    )


def quota_progress(own: Representation) -> str:
    """How far the quotas on traits are met, and who counts towards none."""
    if own.margins is None or (table := own.quota_progress) is None:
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
    for trait, (count, unlisted) in own.margins.left_out.items():
        answers = quoted(unlisted, most=4)
        why = f"the quotas do not list {answers}" if unlisted else "it was not recorded"
        text += f" In no group of {trait_name(trait)}: {counted(count, _noun(own))}; {why}."
    return text


def _noun(own: Representation) -> str:
    return "survey respondent" if own.is_survey else "interview"


def _the_weights(own: Representation) -> str:
    return "The survey’s weights" if own.is_survey else "The weights"


def _traits(names: Iterable[object]) -> str:
    return listed(trait_name(str(name)) for name in names)


def _group(trait: str, group: str) -> str:
    return f"{trait_name(trait)} “{group}”"

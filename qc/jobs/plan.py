"""Draws the sample into the study's folder."""

import secrets
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc.domain.remedies import SideTable
from qc.errors import QcError, nearest
from qc.intake.side_tables import MUNICIPALITIES, PLAN, read_municipalities
from qc.render.table_files import write_csv
from qc.safe_files import numbered_path, replacing
from qc.sampling.draw import CLUSTER, draw_plan
from qc.sampling.quotas import is_for_children
from qc.wording.formats import counted, named
from qc.wording.weights import left_out_children
from qc.workspace import POPULATION, Workspace

_SEEDS = 1_000_000_000
"""Seeds are below this, so that a spreadsheet does not round one."""

_TABLES = {MUNICIPALITIES: "Give the municipalities", POPULATION: "Give the population table"}


@dataclass(frozen=True, eq=False)
class PlanSummary:
    seed: int
    headlines: list[str]
    regions: pd.DataFrame
    """Each region's clusters, municipalities, interviews and invitations."""
    files: list[Path]
    warnings: list[str]


def draw_sample(workspace: Workspace, seed: int | None) -> PlanSummary:
    if seed is not None and not 0 <= seed < _SEEDS:
        raise QcError(f"The seed {seed} is out of range. Use one from 0 to {_SEEDS - 1}.")
    population, listed = workspace.population, workspace.path / MUNICIPALITIES
    if population is None or not listed.exists():
        raise QcError(
            "The draw needs two tables: the municipalities, with the columns municipality, region "
            "and population; and the population, with region, sex, age group and population.",
            *(
                SideTable(label, name)
                for name, label in _TABLES.items()
                if not (workspace.path / name).exists()
            ),
        )
    warnings = list(workspace.warnings)
    if (children := is_for_children(population)).any():
        age_groups = list(population.loc[children, "age_group"].unique())
        warnings.append(left_out_children(age_groups, "draw"))
        population = population[~children]
    municipalities, population = _alike(read_municipalities(listed, warnings.append), population)
    seed, target = (
        secrets.randbelow(_SEEDS) if seed is None else seed,
        workspace.settings.study.target,
    )
    plan = draw_plan(municipalities, population, target, seed)

    file, earlier = workspace.path / PLAN, None
    with replacing(workspace.path) as partial:
        write_csv(plan, partial / PLAN)
        if file.exists() and file.read_bytes() != (partial / PLAN).read_bytes():
            # The earlier plan is kept, since people may have been invited under it.
            earlier = numbered_path(workspace.path, "plan-superseded", ".csv").name
            shutil.copyfile(file, partial / earlier)

    regions = plan.groupby("region", sort=False, as_index=False).agg(
        clusters=("cluster", "nunique"),
        municipalities=("municipality", "nunique"),
        interviews=("interviews", "sum"),
        invitations=("invitations", "sum"),
    )
    headlines = _headlines(regions, seed, target)
    if earlier:
        headlines.append(f"The plan before this one is kept as {earlier}.")
    if missed := sorted(set(municipalities["region"]) - set(regions["region"])):
        warnings.append(f"Too small for a cluster, and so left out: {named('region', missed)}.")
    return PlanSummary(seed, headlines, regions, [file], warnings)


def _alike(
    municipalities: pd.DataFrame, population: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns both tables with the same spelling of each region, and refuses a region that only one
    has."""
    tables = {MUNICIPALITIES: municipalities, POPULATION: population}
    regions = {name: table["region"] for name, table in tables.items() if "region" in table}
    spelt = {region.casefold(): region for own in regions.values() for region in own[::-1]}
    for name, own in regions.items():
        if absent := min(spelt.keys() - set(own.str.casefold()), default=None):
            raise QcError(
                f"{name} lacks the region “{spelt[absent]}”.{nearest(absent, own, likeness=0.7)} "
                f"{MUNICIPALITIES} and {POPULATION} must list the same regions."
            )
        tables[name] = tables[name].assign(region=own.str.casefold().map(spelt))
    return tables[MUNICIPALITIES], tables[POPULATION]


def _headlines(regions: pd.DataFrame, seed: int, target: int) -> list[str]:
    total = regions.drop(columns="region").sum()
    places = counted(total["municipalities"], "municipality", "municipalities")
    lines = [
        f"Drew {counted(total['clusters'], 'cluster')} of {CLUSTER} interviews in {places}, with "
        f"{total['invitations']:,} people to invite.",
        f"The seed is {seed}: with it, the same tables give the same draw.",
    ]
    if total["interviews"] != target:
        lines.append(
            f"Whole clusters round the target of {target:,} up to {total['interviews']:,}."
        )
    return lines

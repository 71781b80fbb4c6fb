"""The small tables in a study's folder: the roster, the population, and the sample draw's two."""

import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from qc.domain.messages import Message, remedies_of
from qc.domain.remedies import Job
from qc.domain.roster import Member, Roster
from qc.errors import QcError, nearest
from qc.intake.formats.files import read_sheets
from qc.intake.formats.input_file import Warn
from qc.intake.formats.sheet import Sheet, squash
from qc.intake.parsing import cells
from qc.intake.parsing.missing_values import is_blank, is_marker
from qc.intake.parsing.readings import codes_that_collide, mark_by_size
from qc.sampling.quotas import KEYS, cell_names
from qc.wording.formats import named
from qc.wording.languages import no_translation

ROSTER_COLUMNS = ("interviewer", "name", "language", "team", "aliases", "email")
_LIKE_ALIASES = ("otherlogins", "otherlogin", "logins")
"""The app calls the aliases "Other logins", so a manager may head the column that way."""
_LANGUAGE_NAMES = {
    **dict.fromkeys(("english", "engels", "anglais"), "en"),
    **dict.fromkeys(("dutch", "nederlands", "neerlandais"), "nl"),
    **dict.fromkeys(("french", "frans", "francais"), "fr"),
}
_TOTAL = r"(grand |sub)?tota(a?l|ls)|sum|all( ages| regions)?|both( sexes)?|ensemble"
_AGE_GROUP = re.compile(r"(\d+)\s*(?:(?:[-–]|to)\s*(\d+)|\+)")

MUNICIPALITIES, PLAN = "municipalities.csv", "plan.csv"
_USUAL_STRATUM = 100_000


class BadEntryError(QcError):
    """One cell is refused. A form can show the message beside the field for its `column`."""

    def __init__(self, path: Path, row: object, column: str, value: str, problem: str) -> None:
        self.about_the_cell = f"“{value}” {problem}."
        place = f"{path.name}, row {row}, column “{as_a_heading(column)}”"
        super().__init__(f"{place}: {self.about_the_cell}", *remedies_of(problem))
        self.row, self.column, self.value = row, column, value


def read_roster(path: Path, languages: Collection[str], warn: Warn) -> Roster:
    members: dict[str, Member] = {}
    aliases: dict[str, str] = {}
    owners: dict[str, object] = {}
    table = read_side_table(path, ROSTER_COLUMNS, "interviewer", warn).reindex(
        columns=ROSTER_COLUMNS, fill_value=""
    )
    for row, entry in table.to_dict("index").items():
        interviewer = entry["interviewer"]
        if not interviewer:
            raise BadEntryError(
                path, row, "interviewer", "", "is empty. Give the id that the exports use"
            )
        listed = {alias.strip() for alias in re.split(r"[;|\n]", entry["aliases"])}
        others = sorted(listed - {"", interviewer})
        for spelling in (interviewer, *others):
            if owners.setdefault(spelling, row) != row:
                problem = f"is on row {owners[spelling]} too. An id belongs to one interviewer"
                raise BadEntryError(
                    path, row, "aliases" if spelling in others else "interviewer", spelling, problem
                )
        language = _language(entry["language"], languages)
        if language and language not in languages:
            problem = no_translation(languages)
            raise BadEntryError(path, row, "language", entry["language"], problem)
        members[interviewer] = Member(entry["name"], language, entry["team"], entry["email"])
        aliases |= dict.fromkeys(others, interviewer)
    return Roster(members, aliases)


def _language(written: str, languages: Collection[str]) -> str:
    """The language's code as the study's translations spell it: pt-BR is pt_BR."""
    spelt = {squash(language): language for language in languages}
    return spelt.get(squash(written)) or _LANGUAGE_NAMES.get(squash(written), written)


def read_population(path: Path, warn: Warn) -> pd.DataFrame:
    """One row per stratum: any of region, sex and age_group (with its bounds), and population."""
    table = read_side_table(path, ("region", "sex", "age_group", "population"), "population", warn)
    keys = [key for key in table.columns if key != "population"]
    table = without_totals(path, table, keys, warn)
    if not keys or table.empty:
        ages = as_a_heading("age_group")
        raise QcError(f"{path.name} needs rows with a region, sex or {ages}, and a population.")
    for key in keys:
        refuse_first(path, table, table[key] == "", key, "is empty. Fill it in")
    strata = table.assign(population=read_sizes(path, table, "population"))
    refuse_first(
        path, table, strata["population"] <= 0, "population", "is not above 0. Remove the row"
    )
    if "sex" in keys:
        strata["sex"] = sexes_in(path, table, "sex")
    twice = strata[keys].map(str.casefold).duplicated()
    refuse_first(path, table, twice, keys[-1], "repeats an earlier stratum. Keep one row")
    if "age_group" in keys:
        strata = with_age_bounds(path, strata, "age_group")
    return strata.reset_index(drop=True)


def sexes_in(path: Path, table: pd.DataFrame, column: str) -> list[str]:
    """The column's sexes as an import would store them."""
    if doubt := codes_that_collide("sex", "", table[column].unique(), {}):
        problem = f"would mean the same as “{doubt.options[0]}”. Write female and male"
        refuse_first(path, table, table[column] == doubt.options[1], column, problem)
    meanings = cells.vocabulary("sex", {})
    return [meanings.get(cells.code(sex), sex.casefold()) for sex in table[column]]


def without_totals(path: Path, table: pd.DataFrame, keys: list[str], warn: Warn) -> pd.DataFrame:
    """The table without its rows of totals. Statistical offices list them among the strata, which
    would count people twice."""
    total = pd.Series(False, index=table.index)
    for key in keys:
        sums = table[key].str.fullmatch(_TOTAL, case=False)
        if not sums.all():
            total |= sums
    if total.any():
        warn(
            f"{path.name}: skipped as a total, and no stratum: {named('row', table.index[total])}."
        )
    return table[~total]


def with_age_bounds(path: Path, strata: pd.DataFrame, column: str) -> pd.DataFrame:
    bounds = strata[column].str.extract(f"^{_AGE_GROUP.pattern}$").astype(float)
    strata = strata.assign(age_from=bounds[0], age_to=bounds[1].fillna(float("inf")))
    unreadable = ~(strata["age_from"] <= strata["age_to"])
    refuse_first(path, strata, unreadable, column, "is not an age group. Write 18-29 or 70+")
    rising = strata.sort_values("age_from")
    cell = rising.reindex(columns=["region", "sex"], fill_value="").agg("\n".join, axis=1)
    overlaps = rising["age_from"] <= rising.groupby(cell)["age_to"].shift()
    refuse_first(path, strata, overlaps, column, "overlaps another age group. Correct it")
    return strata


def as_a_heading(column: str) -> str:
    """Either spelling is read."""
    return column.replace("_", " ")


def read_side_table(path: Path, columns: tuple[str, ...], needed: str, warn: Warn) -> pd.DataFrame:
    sheet = read_side_sheet(path, needed, warn)
    found = {name: header for name in columns if (header := sheet.find(name))}
    if needed not in found:
        names = ", ".join(map(as_a_heading, columns))
        raise QcError(f"{path.name} has no column “{needed}”. Its columns should be {names}.")
    # Other columns are the manager's own, unless one looks like a misspelling of a column that is
    # absent.
    for header in sheet.cells.columns.difference(list(found.values())):
        if hint := nearest(squash(header), [c for c in columns if c not in found], likeness=0.8):
            raise QcError(f"{path.name}: the column “{header}” is not known.{hint}")
        if "aliases" in columns and "aliases" not in found and squash(header) in _LIKE_ALIASES:
            warn(
                f"{path.name}: the column “{header}” is not read. If it should be, name it "
                "“aliases”."
            )
    texts = {name: _checked(path, name, sheet.cells[header]) for name, header in found.items()}
    return pd.DataFrame(texts, dtype="str")


def read_side_sheet(path: Path, needed: str, warn: Warn) -> Sheet:
    sheets = read_sheets(path, warn, key=needed)
    chosen = min(sheets, key=lambda sheet: (sheet.hidden, not sheet.find(needed)))
    for sheet in sheets:
        if sheet is not chosen:
            warn(f"{sheet.label} was skipped: only “{chosen.name}” is read.")
    return chosen


def _checked(path: Path, name: str, column: pd.Series) -> pd.Series:
    # In a name, an id or a region, NA may be real: it is somebody's initials.
    is_missing = is_blank if name in ("language", "email", "population") else is_marker
    column = column.mask(column.isin([text for text in column.unique() if is_missing(text)]), "")
    for row, text in column.items():
        try:
            cells.checked(text)
            if name == "interviewer":
                cells.identifier(text)
        except cells.BadCellError as error:
            raise BadEntryError(path, row, name, text, str(error)) from None
    return column


def refuse_first(
    path: Path, table: pd.DataFrame, bad: pd.Series, column: str, problem: str
) -> None:
    if bad.any():
        row, value = next(iter(table.loc[bad, column].items()))
        raise BadEntryError(path, row, column, str(value), problem)


def read_municipalities(path: Path, warn: Warn) -> pd.DataFrame:
    columns = ("municipality", "region", "population")
    table = read_side_table(path, columns, "population", warn)
    if len(table.columns) < len(columns) or table.empty:
        raise QcError(f"{path.name} needs rows with a municipality, a region and a population.")
    table = without_totals(path, table, ["municipality", "region"], warn)
    for column in columns:
        refuse_first(path, table, table[column] == "", column, "is empty. Fill it in")
    sizes = _whole_numbers(path, table, "population")
    refuse_first(path, table, sizes == 0, "population", "is not above 0. Remove the row")
    twice = cell_names(table, ["region", "municipality"]).duplicated()
    refuse_first(path, table, twice, "municipality", "is in its region twice. Keep one row")
    return table.assign(population=sizes)


def read_plan(path: Path, warn: Warn) -> pd.DataFrame:
    table = read_side_table(path, (*KEYS, "interviews"), "interviews", warn)
    # The ' is what `write_csv` puts before a name that a spreadsheet would run.
    names = table.replace(r"^'(?=\s*[=+@-])", "", regex=True)
    return names.assign(interviews=_whole_numbers(path, table, "interviews"))


def with_plan(population: pd.DataFrame, plan: pd.DataFrame, warn: Warn) -> pd.DataFrame:
    """The population table with the interviews `planned` for each stratum, if the plan is for these
    strata."""
    keys = [key for key in KEYS if key in population]
    if set(keys) <= set(plan.columns) and len(plan):
        strata, planned = (
            cell_names(population, keys),
            plan["interviews"].groupby(cell_names(plan, keys)).sum(),
        )
        if planned.index.isin(strata).all():
            return population.assign(planned=planned.reindex(strata, fill_value=0).to_numpy())
    warn(
        Message(
            "The sample draw does not fit the strata of the population table, so the quotas follow "
            "the population. Draw it again, or remove it.",
            Job("Draw the sample", "plan"),
        )
    )
    return population


def read_sizes(
    path: Path, table: pd.DataFrame, column: str, what: str = "number", decimal: str | None = None
) -> pd.Series:
    """Reads a column of head counts, which have decimals if they are given in thousands. `decimal`
    is the decimal mark, where the caller knows it."""
    texts = table[column].tolist()
    marks = {cells.doubtful_mark(text) for text in texts} - {None}
    if not (decimal := decimal or cells.decimal_mark(texts)):
        # A column that writes 1310 without a mark may have one before decimals. In any other,
        # people come whole, so the mark stands between thousands.
        ungrouped = any(len(text) > 3 and text.isdecimal() for text in texts)
        by_size = mark_by_size(texts, _USUAL_STRATUM) if ungrouped else None
        decimal = by_size or ("," if marks == {"."} else ".")
        mixed = table[column].map(cells.doubtful_mark).eq(".") & (len(marks) > 1)
        problem = "has a point where other rows have a comma. Write all the numbers alike"
        refuse_first(path, table, mixed, column, problem)
    is_number = table[column].map(cells.number_or_none).notna()
    refuse_first(path, table, ~is_number, column, f"is not a {what}. Correct it")
    return table[column].map(lambda text: cells.number(text, decimal)).astype(float)


def _whole_numbers(path: Path, table: pd.DataFrame, column: str) -> pd.Series:
    sizes = read_sizes(path, table, column, "count")
    whole = sizes.between(0, 1e12) & (sizes % 1 == 0)
    refuse_first(path, table, ~whole, column, "is not a count. Correct it")
    return sizes.astype("int64")

import re

import pytest

from qc import QcError
from qc.domain.settings import Protocol, Settings
from qc.domain.toml_files import parse_toml
from tests.builders import configure


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[protocol]\nmin_task = 4",
            "protocol.min_task: unknown key. Did you mean “protocol.min_tasks”?",
        ),
        (
            '[protocol]\ndrop_flagged = "yes"',
            "protocol.drop_flagged: the text “yes” is not allowed",
        ),
        ("[protocol]\nthreshold = 40", "protocol.threshold: “40” is not allowed"),
        ('[sample]\nprofile = "france"', "sample.profile: “france” is not allowed"),
        ('[sample]\nprofile = "france"', "'belgium', 'netherlands', 'england' or 'eqvt'"),
        ('language = "xx"', "study.language: “xx” has no translation"),
        (
            "[checks]\ntarget = 900",
            "checks.target: unknown here. Move it under [study] or [survey].",
        ),
        ('[protocol]\nrules = ["ctto_shrot"]', "is not a rule. Did you mean “ctto_short”?"),
        ("name = Study", "A line in study.toml cannot be read"),
    ],
)
def test_a_bad_setting_is_refused_by_name(study, text, message):
    configure(study, text)
    with pytest.raises(QcError, match=re.escape(message)):
        study.status()


def test_every_commented_key_of_a_new_study_can_be_switched_on(study):
    live = re.sub(
        r"^# (\w+ = )", r"\1", (study.folder / "study.toml").read_text(), flags=re.MULTILINE
    )
    found = parse_toml(live, Settings, "study.toml").flat()
    defaults = {key: value for key, value in Settings().flat().items() if value is not None}
    assert defaults.items() <= found.items()
    assert None not in found.values()


def test_the_threshold_is_exact():
    assert Protocol(block_size=25, threshold=0.28).flags_to_fail == 7


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        (
            "roster.csv",
            "interviewer,language\nA,xx",
            "row 2, column “language”: “xx” has no translation",
        ),
        (
            "roster.csv",
            "interviewer,aliases\nA,x\nB,x",
            "row 3, column “aliases”: “x” is on row 2 too",
        ),
        ("roster.csv", "interviewer,email,langauge\nA,,nl", "“langauge”.*Did you mean “language”"),
        ("population.csv", "age_group,population\n18-40,5\n40+,5", "row 3.*overlaps"),
        ("population.csv", "region,population\nNorth,many", "row 2.*is not a number"),
    ],
)
def test_a_mistake_in_the_roster_or_population_is_located(study, file, text, message):
    (study.folder / file).write_text(text)
    with pytest.raises(QcError, match=message):
        study.status()

"""A manager's fortnights, in a real browser and with no terminal."""

import re
import zipfile

import pandas as pd

from qc import Study
from tests.app.server import serving
from tests.browser.pressing import go_on, go_on_until, press
from tests.builders import ROOT, day, load, pages, qc, record
from tests.jobs.mail import parsed

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
OUR_NAMES = {
    "interview": "resp_id",
    "interviewer": "interviewer_id",
    "value": "tto_value",
    "age": "q17",
}


def in_our_layout(number, folder):
    """Nothing in its name tells the draft that q17 is the age."""
    rows = pd.read_csv(ROOT / "docs" / "example" / f"simulated-{number}.csv", dtype=str)
    rows.rename(columns=OUR_NAMES).to_csv(
        file := folder / f"week-{number}.csv", index=False, sep=";"
    )
    return file


def text(tab):
    return tab.get_by_role("main").inner_text()


def decide(tab, button, reason, **fields):
    press(tab, tab.get_by_role("link", name=button))
    for label, typed in {"Reason": reason, "Decided by": "manager", **fields}.items():
        tab.get_by_label(label).fill(typed)
    go_on(tab)


def downloaded(tab, how):
    with tab.expect_download() as download:
        how()
    with zipfile.ZipFile(download.value.path()) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def the_first_round(tab, export):
    tab.get_by_label("Name").fill("Our study")
    assert go_on_until(tab, "Import") == ["Make the study", "Import an export"]
    tab.evaluate(DROP, [export.name, export.read_text()])
    tab.get_by_label("Age", exact=True).select_option("q17")
    assert "29 · 45" in text(tab)
    assert go_on_until(tab, "Import week-1") == ["This is right: go on"] * 2
    assert "An import would give: 38 new interviews." in text(tab)
    assert go_on_until(tab, "Review") == ["Import", "Issue review 1"]
    tab.get_by_label("Date of the review").fill("2026-01-19")
    assert go_on_until(tab, "The meeting") == [
        "Issue the review…",
        "Issue the review",
        "Run the meeting",
    ]
    decide(tab, "Record a retraining", "Block 1", **{"Day of the retraining": "2026-01-20"})
    assert "I03’s status goes from due for retraining to active." in text(tab)
    assert go_on(tab) == "Go on to the letters"
    assert sorted(downloaded(tab, lambda: go_on(tab))) == [f"I0{n}.pdf" for n in (1, 2, 3, 4)]
    assert go_on_until(tab, "Round 2") == ["Finish"]


def the_second_round(tab, export):
    assert go_on(tab) == "Import the next export"
    tab.get_by_label("Drop files here").set_input_files(export)
    assert go_on_until(tab, "Review") == ["Read the files", "Import", "Issue review 2"]
    tab.get_by_label("Date of the review").fill("2026-02-02")
    go_on_until(tab, "The meeting on review 2")
    assert go_on_until(tab, "Round 3") == [
        "Go on to the letters",
        "Download the letters to print",
        "Finish",
    ]


def on_the_command_line(folder, exports):
    def run(*arguments):
        result = qc(*arguments, "--study", folder)
        assert result.returncode == 0, result.stderr

    qc("init", folder)
    run("map", exports[0])
    mapping = folder / "mapping.toml"
    mapping.write_text(
        mapping.read_text("utf-8").replace("[columns]\n", '[columns]\nage = "q17"\n'), "utf-8"
    )
    by = ("--by", "manager")
    run("review", exports[0], "--date", "2026-01-19", "--no-pdf")
    run("decide", "retrained", "I03", "--on", "2026-01-20", "--reason", "Block 1", *by)
    run("import", exports[1])
    run("review", "--date", "2026-02-02", "--no-pdf")
    run("export", folder / "out")
    return {file.name: file.read_bytes() for file in (folder / "out").iterdir()}


def timeless(files):
    return files | {
        "decisions.csv": re.sub(rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", b"", files["decisions.csv"])
    }


def test_the_main_buttons_lead_through_two_meetings_to_what_the_command_line_gives(tab, tmp_path):
    exports = [in_our_layout(number, tmp_path) for number in (1, 2)]
    with serving(tmp_path / "browser") as address:
        tab.goto(address)
        the_first_round(tab, exports[0])
        the_second_round(tab, exports[1])
        press(tab, tab.get_by_role("link", name="Results", exact=True))
        go_on(tab)
        files = downloaded(tab, tab.locator("main .primary").click)
    assert b",no,29.0," in files["interviews.csv"]
    assert timeless(files) == timeless(on_the_command_line(tmp_path / "terminal", exports))


def test_a_verdict_is_overturned_its_letter_rewritten_and_another_held_back(tab, tmp_path):
    study = Study.init(tmp_path / "study")
    load(study, record("FFFF......") + record("..", "B") + record("..", "C"))
    for who in "ABC":
        study.set_member(who, email=f"{who}@example.org")
    study.review(date=day(14))
    with serving(study.folder) as address:
        tab.goto(address)
        go_on(tab)
        press(tab, tab.get_by_role("link", name="See block 1"))
        tab.get_by_label("Tick A1", exact=True).check()
        press(tab, tab.get_by_role("button", name="Waive a flag"))
        assert "A’s block 1 goes from failed to passed." in text(tab)
        tab.get_by_label("Reason").fill("The timer failed")
        go_on(tab)

        press(tab, tab.get_by_role("navigation").get_by_role("link", name="Letters"))
        letter_to_a = tab.get_by_role("checkbox", name="A", exact=True)
        assert ("Held back" in text(tab), letter_to_a.is_disabled()) == (True, True)
        assert go_on(tab) == "Write the new letter"
        assert letter_to_a.is_checked()
        tab.get_by_role("checkbox", name="B", exact=True).uncheck()
        drafts = downloaded(tab, lambda: go_on(tab))
        press(tab, tab.get_by_role("link", name="Back to the letters"))
        assert "1 of 3 letters can go" in text(tab)

    assert sorted(drafts) == ["A.eml", "C.eml"]
    draft = parsed(drafts["A.eml"])
    (letter,) = draft.iter_attachments()
    (tmp_path / "A.pdf").write_bytes(letter.get_content())
    assert draft["To"] == "A@example.org"
    assert "retrain" not in " ".join(pages(tmp_path / "A.pdf"))


def test_the_team_is_sorted_and_a_run_of_interviews_is_ticked(tab, tmp_path):
    study = Study.init(tmp_path / "study")
    load(study, record("." * 9) + record("." * 11, "B") + record("..", "C"))
    with serving(study.folder) as address:
        tab.goto(address)
        press(tab, tab.get_by_role("link", name="Team", exact=True))
        for order in ("CAB", "BAC"):
            tab.get_by_role("button", name="Interviews").click()
            assert "".join(tab.locator("tbody th a").all_inner_texts()) == order
        press(tab, tab.get_by_role("link", name="A", exact=True))
        tab.get_by_label("Tick A7").click()
        tab.get_by_label("Tick A4").click(modifiers=["Shift"])
        press(tab, tab.get_by_role("button", name="Reassign"))
        assert tab.locator("h1").inner_text() == "Reassign the interviews: A7, A6, A5 and A4"

"""An empty folder goes through two meetings with no terminal, and then again with only one."""

import email
import re
import zipfile

import pandas as pd

from tests.app.server import serving
from tests.builders import ROOT, qc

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


def in_the_browser(tab, exports, download):
    from playwright.sync_api import expect

    def go(label):
        tab.get_by_role("link", name=label, exact=True).first.click()

    def press(label, then):
        tab.get_by_role("button", name=label, exact=True).click()
        expect(tab.get_by_role("main")).to_contain_text(then)

    def record(reason, then):
        tab.get_by_label("Reason").fill(reason)
        tab.get_by_label("Decided by").fill("manager")
        press("Record", then)

    def review(date, then):
        go("Review")
        tab.get_by_label("Date of the review").fill(date)
        press("Issue the review…", "Nothing is recorded yet")
        press("Issue the review", then)

    tab.get_by_label("Name").fill("Our study")
    press("Make the study", "Made a study")
    go("Import an export")
    tab.wait_for_load_state()
    tab.evaluate(DROP, [exports[0].name, exports[0].read_text()])
    tab.get_by_label("Age", exact=True).select_option("q17")
    expect(tab.get_by_role("main")).to_contain_text("29 · 45")
    tab.get_by_role("button", name="Read it again", exact=True).click()
    expect(tab.get_by_role("columnheader", name="Age")).to_be_visible()
    press("This is right: go on", "An import would give: 38 new interviews.")
    press("Import", "Imported: 38 new interviews.")

    review("2026-01-19", "Review 1 of 19 January 2026 is recorded.")
    go("Read the pack")
    expect(tab.locator("body")).to_contain_text("Block 1 failed")
    tab.go_back()
    go("Run the meeting")
    go("Record a retraining")
    tab.get_by_label("Day of the retraining").fill("2026-01-20")
    record("Block 1", "I03’s status goes from retrain to active.")

    go("Import")
    tab.get_by_label("Drop files here").set_input_files(exports[1])
    press("Read the files", "An import would give: 28 new interviews.")
    press("Import", "Imported: 28 new interviews.")
    go("Team")
    tab.get_by_label("Find").fill("R0054")
    tab.keyboard.press("Enter")
    go("Void the interview")
    record("A test", "Recorded as decision 2.")
    go("Undo 2")
    record("It was real", "1 interview joins the sample.")

    review("2026-02-02", "Review 2 of 2 February 2026 is recorded.")
    go("Send the letters")
    go("Address of I03")
    tab.get_by_label("E-mail").fill("i03@example.org")
    press("Show the consequence", "What this does")
    press("Save", "Saved roster.csv.")
    press("Write drafts for my mail program", "1 of 4 letters drafted")

    go("Results")
    press("Make the export", "Download the export")
    with tab.expect_download() as fetched:
        go("Download the export")
    fetched.value.save_as(download)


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
    run("decide", "void-interview", "R0054", "--reason", "A test", *by)
    run("decide", "undo", "2", "--reason", "It was real", *by)
    run("review", "--date", "2026-02-02", "--no-pdf")
    run("export", folder / "out")
    return {file.name: file.read_bytes() for file in (folder / "out").iterdir()}


def timeless(files):
    return files | {
        "decisions.csv": re.sub(rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", b"", files["decisions.csv"])
    }


def test_two_meetings_in_the_browser_give_what_the_command_line_gives(tab, tmp_path):
    exports = [in_our_layout(number, tmp_path) for number in (1, 2)]
    with serving(tmp_path / "browser") as address:
        tab.goto(address)
        in_the_browser(tab, exports, tmp_path / "export.zip")
    with zipfile.ZipFile(tmp_path / "export.zip") as archive:
        downloaded = {name: archive.read(name) for name in archive.namelist()}
    assert b",no,29.0," in downloaded["interviews.csv"]
    assert timeless(downloaded) == timeless(on_the_command_line(tmp_path / "terminal", exports))

    (draft,) = (tmp_path / "browser" / "outbox" / "2026-02-02").glob("*.eml")
    assert email.message_from_bytes(draft.read_bytes())["To"] == "i03@example.org"

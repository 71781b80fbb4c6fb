"""The zip for Windows. The last test needs a zip that has been built, and Wine."""

import os
import re
import subprocess
import time
import zipfile
from pathlib import Path

import pytest

from portable import build
from tests.app.server import Visitor
from tests.manager import text_of

WINE = Path("/usr/lib/wine")


def embedded_python(folder, machine=b"\x64\x86"):
    with zipfile.ZipFile(file := folder / "python.zip", "w") as archive:
        archive.writestr("python.exe", b"MZ" + bytes(200) + b"PE\0\0" + machine)
        archive.writestr("python313._pth", "python313.zip\n.\n")
        archive.writestr("LICENSE.txt", "Python's licence")
    return file


def installed(packages, name, *requires, licence=None):
    (info := packages / f"{name}-1.0.dist-info").mkdir(parents=True)
    lines = [f"Name: {name}", "Version: 1.0", *(f"Requires-Dist: {each}" for each in requires)]
    (info / "METADATA").write_text("\n".join(lines))
    (info / "RECORD").write_text(f"{info.name}/LICENSE,,\n" if licence else "")
    if licence:
        (info / "LICENSE").write_text(licence)


def test_python_is_told_to_look_in_its_own_folder_alone(tmp_path):
    assert build.unpack_python(embedded_python(tmp_path), tmp_path / "program") == "3.13"
    search_path = (tmp_path / "program" / "python313._pth").read_text()
    assert search_path.split() == ["python313.zip", ".", "packages"]


def test_a_python_for_another_processor_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="64-bit"):
        build.unpack_python(embedded_python(tmp_path, machine=b"\x4c\x01"), tmp_path / "program")


def test_what_only_windows_needs_is_asked_for(tmp_path):
    needs = ['tzdata>=1; sys_platform == "win32"', 'uvloop; os_name == "posix"', 'x; extra == "x"']
    installed(tmp_path, "pandas", "NumPy", *needs)
    installed(tmp_path, "numpy")
    assert list(build.lacking_on_windows(tmp_path, "3.13")) == ["tzdata>=1"]


def test_every_part_brings_its_licence_or_no_zip_is_built(tmp_path):
    build.unpack_python(embedded_python(tmp_path), tmp_path / "program")
    packages = tmp_path / "program" / "packages"
    (fonts := packages / "qc" / "templates" / "fonts").mkdir(parents=True)
    (fonts / "LICENSE.txt").write_text("The font's licence")
    installed(packages, "numpy", licence="NumPy's licence")
    build.gather_licences(tmp_path)
    found = {file.name: file.read_text() for file in (tmp_path / "licences").iterdir()}
    assert sorted(found) == ["Python.txt", "Source Sans Pro.txt", "numpy 1.0.txt"]
    assert "NumPy's licence" in found["numpy 1.0.txt"]
    installed(packages, "nameless")
    with pytest.raises(SystemExit, match="nameless"):
        build.gather_licences(tmp_path)


def on_windows(path):
    return f"Z:{path}".replace("/", "\\")


def patch_for_wine(program):
    """Wine 8 lacks two calls that Python makes on Windows."""
    (program / "_wmi.pyd").unlink()
    (program / "packages" / "sitecustomize.py").write_text("import _winapi; del _winapi.CopyFile2")
    with next(program.glob("python3*._pth")).open("a") as search_path:
        search_path.write("import site\n")


@pytest.mark.skipif(not os.environ.get("QC_TEST_PORTABLE"), reason="QC_TEST_PORTABLE is not set")
def test_the_zip_opens_the_demo_under_wine(tmp_path, request):
    folder, home = tmp_path / "Mes études 2026", tmp_path / "Zoë Test"
    with zipfile.ZipFile(os.environ["QC_TEST_PORTABLE"]) as archive:
        assert not any("sitecustomize" in name for name in archive.namelist())
        archive.extractall(folder)
    patch_for_wine(folder / "program")
    wine = os.environ | {
        "WINEPREFIX": os.environ["QC_TEST_WINEPREFIX"],
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=d;ucrtbase=n,b",
        "LC_ALL": "C.UTF-8",
    }
    home.mkdir()
    # Wine sets the user's folder itself, so a batch file has to change it.
    wine |= {"TEST_HOME": on_windows(home), "TEST_LAUNCHER": on_windows(folder / build.LAUNCHER)}
    steps = 'set "USERPROFILE=%TEST_HOME%"\r\ncall "%TEST_LAUNCHER%" --no-browser\r\n'
    (tmp_path / "test.cmd").write_text(steps)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [WINE / "wine64", "cmd", "/c", "test.cmd"]
    app = subprocess.Popen(command, cwd=tmp_path, env=wine, **pipes)
    request.addfinalizer(app.communicate)
    request.addfinalizer(lambda: subprocess.run([WINE / "wineserver", "--kill"], env=wine))
    said = []
    while not (line := app.stdout.readline().decode(errors="replace")).startswith("http://"):
        said.append(line)
        assert line, said
    visitor = Visitor(line.strip())
    visitor.enter()
    assert visitor.ask("/").headers["Location"] == "/start"

    inside = on_windows(folder / "study")
    made = visitor.ask(
        "/start", visitor.form("/start") | {"instrument": "EQ-5D-5L", "folder": inside}
    )
    assert "inside eqvt-qc’s own folder" in text_of(made.text)

    job = visitor.ask("/start/demo", visitor.form("/start")).headers["Location"]
    while (answer := visitor.ask(job)).status == 200:
        time.sleep(1)
    assert answer.headers["Location"] == "/", text_of(visitor.ask(answer.headers["Location"]).text)
    assert "Run the meeting" in visitor.ask("/").text
    pages = ["/meeting", "/letters", "/team", "/team/interviewer/course.svg?id=I07", "/glossary"]
    assert [visitor.ask(page).status for page in pages] == [200] * len(pages)
    pack = re.search(r"/review/([\d-]+)", visitor.ask("/").text)[1]
    assert "Second strike" in visitor.ask(f"/reports/{pack}/meeting.html").text
    assert list(folder.rglob("study.db")) == []
    assert (home / "eqvt-qc studies" / "Demo" / "study.db").exists()

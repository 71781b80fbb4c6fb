"""Builds one zip for Windows that needs no installing: Python, eqvt-qc and all that it needs.

    python -m portable.build python-3.13.0-embed-amd64.zip dist

It runs on any system, since it only unpacks Windows wheels and runs none of them.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from importlib.metadata import Distribution, distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from qc.domain.release import __version__

HERE = Path(__file__).resolve().parent
LAUNCHER = "Start eqvt-qc.cmd"
_EXTRAS = "postgres"
_LICENCE = re.compile(r"(licen[sc]e|copying|notice|authors)", re.IGNORECASE)
_WITH_LARGE_TESTS = ("pandas", "scipy", "matplotlib", "mpl_toolkits")
"""Their own tests are a third of the files, and have the longest paths."""


def build(embedded_python: Path, out: Path) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "zip")
        version = unpack_python(embedded_python, root / "program")
        packages = root / "program" / "packages"
        _pip("wheel", "--no-deps", "--wheel-dir", scratch, str(HERE.parent))
        (wheel,) = Path(scratch).glob("*.whl")
        install(f"{wheel}[{_EXTRAS}]", packages, version)
        gather_licences(root)
        for name in (LAUNCHER, "Read me.txt"):
            (root / name).write_text((HERE / name).read_text("ascii"), "ascii", newline="\r\n")
        out.mkdir(parents=True, exist_ok=True)
        return Path(shutil.make_archive(str(out / f"eqvt-qc-{__version__}-windows"), "zip", root))


def unpack_python(archive: Path, target: Path) -> str:
    """Returns its version, such as 3.13."""
    if not zipfile.is_zipfile(archive):
        sys.exit(f"{archive} is no zip. Give python.org's “Windows embeddable package (64-bit)”.")
    with zipfile.ZipFile(archive) as python:
        python.extractall(target)
    search_path = next(target.glob("python3*._pth"), None)
    if search_path is None or not _is_for_amd64(target / "python.exe"):
        sys.exit(f"{archive} is not python.org's “Windows embeddable package (64-bit)”.")
    # With this file, Python looks nowhere else: not at another Python's packages or variables.
    search_path.write_text(f"{search_path.stem}.zip\n.\npackages\n", "ascii")
    return f"3.{search_path.stem.removeprefix('python3')}"


def install(project: str, packages: Path, version: str) -> None:
    """pip takes Windows wheels, but judges a requirement such as `tzdata; sys_platform == "win32"`
    by the system that it runs on. So those are looked for afterwards, and asked for by name."""
    windows = ("--platform", "win_amd64", "--python-version", version, "--only-binary", ":all:")
    tested = ("--constraint", str(HERE.parent / "constraints.txt"))
    wanted = [project]
    while True:
        shutil.rmtree(packages, ignore_errors=True)
        _pip("install", "--target", str(packages), "--no-compile", *tested, *windows, *wanted)
        if not (lacking := sorted(set(lacking_on_windows(packages, version)))):
            break
        if set(lacking) <= set(wanted):
            sys.exit(f"pip did not install {', '.join(lacking)}.")
        wanted += lacking
    shutil.rmtree(packages / "bin", ignore_errors=True)  # Scripts for this system.
    for record in packages.glob("*.dist-info/direct_url.json"):  # It has a path of this computer.
        record.unlink()
    for name in _WITH_LARGE_TESTS:
        for tests in list((packages / name).rglob("tests")):
            shutil.rmtree(tests, ignore_errors=True)


def lacking_on_windows(packages: Path, version: str) -> Iterator[str]:
    windows = {
        "os_name": "nt",
        "sys_platform": "win32",
        "platform_system": "Windows",
        "platform_machine": "AMD64",
        "python_version": version,
        "python_full_version": f"{version}.0",
        "extra": "",
    }
    installed = {canonicalize_name(each.name): each for each in distributions(path=[str(packages)])}
    for package in installed.values():
        for needed in map(Requirement, package.requires or ()):
            applies = needed.marker is None or needed.marker.evaluate(windows)
            if applies and canonicalize_name(needed.name) not in installed:
                yield f"{needed.name}{needed.specifier}"


def gather_licences(root: Path) -> None:
    """Copies each part's licence to where a reader will find it."""
    folder, program = root / "licences", root / "program"
    parts = {
        "Python": [program / "LICENSE.txt"],
        "Source Sans Pro": [program / "packages" / "qc" / "templates" / "fonts" / "LICENSE.txt"],
    }
    for package in distributions(path=[str(program / "packages")]):
        if package.name != "eqvt-qc":
            parts[f"{package.name} {package.version}"] = _licences_of(package)
    if without := [name for name, files in parts.items() if not files]:
        sys.exit(f"No licence was found for {', '.join(without)}, so the zip may not carry it.")
    folder.mkdir()
    for name, files in parts.items():
        texts = (
            b"===== %b =====\n\n%b" % (file.name.encode(), file.read_bytes()) for file in files
        )
        (folder / f"{name}.txt").write_bytes(b"\n\n".join(texts))


def _licences_of(package: Distribution) -> list[Path]:
    named = (
        Path(str(file.locate()))
        for file in package.files or ()
        if (_LICENCE.match(file.name) or "licenses" in file.parts[:2]) and file.suffix != ".py"
    )
    return [file for file in named if file.is_file()]


def _is_for_amd64(program: Path) -> bool:
    return program.is_file() and b"PE\0\0\x64\x86" in program.read_bytes()[:1024]


def _pip(*arguments: str) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.run(command, check=False).returncode:
        sys.exit("pip has failed; its own message is above.")


if __name__ == "__main__":
    print(build(Path(sys.argv[1]), Path(sys.argv[2])))

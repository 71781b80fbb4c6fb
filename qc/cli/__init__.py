"""The command line: arguments in, `Study` called, result printed.

Nothing heavy is imported until a command runs, so that `qc --help` is instant.
"""

import gc
import os
import sys

from qc.errors import QcError

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
"""At Python's default threshold, a short command spends much of its time collecting garbage among
pandas's objects."""


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The matrices here are small, so NumPy's threads would only take time to start, and take the
    # other cores from the PDF workers. This must be set before NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from qc.cli import windows
    from qc.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        # An old Windows console cannot show every letter, which is no reason to fail.
        if hasattr(stream, "reconfigure"):
            encoding = "utf-8" if windows.is_git_bash(stream) else None
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    if sys.platform == "win32":
        windows.expand_file_arguments(app)
    try:
        _refuse_undecoded(sys.argv[1:])
        app(prog_name="qc", windows_expand_args=False)
    except QcError as refusal:
        from qc.wording.formats import printable

        sys.exit(printable(str(refusal)))
    finally:
        gc.freeze()  # Skips the garbage collection at exit.


def _refuse_undecoded(arguments: list[str]) -> None:
    """Refuses an argument with bytes that the locale cannot decode. Python passes them on, and no
    database can store them."""
    for argument in arguments:
        if (readable := argument.encode(errors="replace").decode()) != argument:
            raise QcError(
                f"“{readable}” has letters that this terminal’s encoding does not know. Set the "
                "terminal to UTF-8, or the variable PYTHONUTF8=1, and run the command again."
            )

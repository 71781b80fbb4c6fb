"""`qc app`."""

from contextlib import suppress
from typing import Annotated

import typer
from typer import Option

from qc.cli.options import HERE, StudyDir

browsing = typer.Typer()


@browsing.command()
def app(
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="By default, any that is free.")
    ] = 0,
    browser: Annotated[bool, Option(help="Without it, the address is only printed.")] = True,
    study: StudyDir = HERE,
) -> None:
    """Work on the study in a browser."""
    import signal
    import threading
    import webbrowser

    from qc.app.server import listening

    # So that uploads are cleared away when the app is ended from outside, too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listening(study, port) as server:
        print("The study is at this address, until you end this command with Ctrl+C:")
        print(server.address, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()

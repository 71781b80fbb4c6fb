"""What an import asks, as data."""

import pytest

from qc.intake.stop import StoppedError
from tests.builders import export


def stop_of(study, *files, **options):
    """The import must end with nothing stored."""
    before = len(study.imports())
    with pytest.raises(StoppedError) as stop:
        study.import_files(*files, **options)
    assert len(study.imports()) == before
    return stop.value


def asked(study, rows, **options):
    """The questions that these rows would raise. Nothing is stored."""
    try:
        study.import_files(export(study.folder.parent, rows), dry_run=True, **options)
    except StoppedError as stop:
        if len(stop.problems):
            raise
        return stop.questions
    return []


def checks(study, rows, **options):
    return [f"{each.topic}: {each.check}" for each in asked(study, rows, **options)]

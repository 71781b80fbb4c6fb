"""A program written against a release keeps working: no name that it had may go."""

import pytest

from tests.builders import need_pdfs
from tests.interface.surface import OF_A_RUN, RELEASED, declared_names, names_of_a_run

NAMES = set(RELEASED.read_text("utf-8").splitlines())
RESULTS = {name for name in NAMES if name.split()[0] in OF_A_RUN}


def test_no_command_option_method_setting_or_input_column_has_gone(tmp_path):
    assert NAMES - RESULTS - declared_names(tmp_path) == set()


@pytest.mark.slow("fit")
def test_no_file_column_code_or_returned_field_has_gone(tmp_path):
    need_pdfs()
    assert RESULTS - names_of_a_run(tmp_path) == set()

PYTHON ?= python3
CHROMIUM ?= /usr/bin/chromium
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
# Any Windows build of Python that has the test extra; by default, one under Wine beside the checkout.
WINDOWS_PYTHON ?= ../shared/tools/windows-python
WINEPREFIX ?= $(or $(TMPDIR),/tmp)/qc-windows/prefix

.PHONY: demo test test-browser lint lowest newest constraints windows portable test-portable compare bench examples

demo: .venv/installed
	rm -rf demo
	$(BIN)/qc demo demo
	@echo "(First, to have qc in this terminal: . $(BIN)/activate)"

test: .venv/installed-test
	$(BIN)/pytest --numprocesses=auto

test-browser: .venv/installed-browser
	QC_TEST_BROWSER=$(CHROMIUM) $(BIN)/pytest --numprocesses=auto tests/browser

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lowest: .venv-lowest/installed
	QC_TEST_SLOW=1 .venv-lowest/bin/pytest --numprocesses=auto

# Without constraints.txt, so on the newest release of every library.
newest:
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet --editable '.[browser,lint]'
	.venv-newest/bin/pytest --numprocesses=auto

# Once `make newest` has passed, this makes its versions the tested ones.
constraints:
	test -x .venv-newest/bin/pip
	.venv-newest/bin/pip freeze --exclude-editable >constraints.txt

windows:
	PIP_CONSTRAINT=$(CURDIR)/constraints.txt $(WINDOWS_PYTHON) -m pytest tests/cli/test_windows.py tests/test_docs.py::test_the_study_in_the_terminal_runs_as_written

# make portable EMBEDDED_PYTHON=python-3.13.0-embed-amd64.zip
portable: .venv/installed
	@test -n "$(EMBEDDED_PYTHON)" || { echo "Name python.org's embeddable package: EMBEDDED_PYTHON=FILE"; exit 2; }
	$(BIN)/python -m portable.build "$(EMBEDDED_PYTHON)" dist

# In the Wine that `make windows` has set up.
test-portable: .venv/installed-test
	QC_TEST_PORTABLE=$(lastword $(wildcard dist/eqvt-qc-*-windows.zip)) QC_TEST_WINEPREFIX=$(WINEPREFIX) \
		$(BIN)/pytest tests/test_portable.py

compare: .venv/installed-test
	$(BIN)/python -m tests.compare 1.2.0

# One benchmark alone: make bench ONLY=speed
bench: .venv/installed-test
	$(BIN)/python -m tests.benchmarks $(ONLY)

examples: demo .venv/installed-browser
	$(BIN)/python -m reports.refresh demo $(CHROMIUM)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[$*]'
	touch $@

# Each "name>=version" of pyproject.toml is held to exactly that version.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed -nE '/^requires = /d; s/.*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+)".*/\1==\3/p' $< >$(@D)/lowest.txt
	$(@D)/bin/pip install --quiet --constraint $(@D)/lowest.txt --editable '.[test]'
	touch $@

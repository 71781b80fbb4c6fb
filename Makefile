PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench examples

demo: .venv/installed
	rm -rf demo
	$(BIN)/qc demo demo
	@echo "(First, to have qc in this terminal: . $(BIN)/activate)"

test: .venv/installed-test
	$(BIN)/pytest --numprocesses=auto

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One benchmark alone: make bench ONLY=speed
bench: .venv/installed-test
	$(BIN)/python -m tests.benchmarks $(ONLY)

examples: demo
	$(BIN)/python reports/refresh.py demo

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

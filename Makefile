PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench mutants

run: .venv/.has-run
	$(BIN)/foeil sat blackboard --engine both

test: .venv/.has-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.has-bench
	$(BIN)/python -m bench $(SUITES)

mutants: .venv/.has-run
	$(BIN)/python -m mutants $(TARGETS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	$(BIN)/python -m compileall -q foeil_smt
	touch $@

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	$(BIN)/python -m compileall -q foeil_smt
	touch $@

PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test quick lint bytecode

run: .venv/run-ready bytecode
	$(BIN)/varsel $(FLAGS)

test: .venv/test-ready bytecode
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(FLAGS)

quick:
	$(MAKE) test FLAGS="-m 'not slow' $(FLAGS)"

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Where Python is told not to write bytecode, every process would otherwise spend most of a second on the source.
bytecode: | $(BIN)/python
	@$(BIN)/python -m compileall -q varsel_engine varsel_ui

$(BIN)/python:
	@$(PYTHON) check_python.py
	$(PYTHON) -m venv .venv

.venv/run-ready: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/test-ready: requirements.txt requirements-dev.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/run-ready

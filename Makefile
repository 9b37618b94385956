BIN := .venv/bin

.PHONY: setup test lint

setup:
	test -x $(BIN)/hyperbar || (python3.12 -m venv .venv && $(BIN)/pip install -e '.[dev]')

test: setup
	$(BIN)/pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

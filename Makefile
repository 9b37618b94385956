BIN := .venv/bin
CASES := studies/cases
# Every script in studies/ that can be run; the others are their helpers.
STUDIES = $(shell grep -l '__main__' studies/*.py | grep -v harness.py)

.PHONY: demo setup test lint studies

demo: setup
	$(BIN)/hyperbar solve $(CASES)/bar.toml --out results/bar
	$(BIN)/hyperbar compare $(CASES)/bar.toml --out results/bar
	$(BIN)/hyperbar solve $(CASES)/dogbone.toml --out results/dogbone
	$(BIN)/hyperbar fit $(CASES)/fit_bar.toml --method gn --out results/fit-bar-gn
	$(BIN)/hyperbar fit $(CASES)/fit_bar.toml --method cgn --out results/fit-bar-cgn
	$(BIN)/hyperbar fit $(CASES)/fit_silicone.toml --out results/fit-silicone
	@echo "Plots and ParaView files are in results/."

setup:
	@.ci/setup

test: setup
	$(BIN)/python -m pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make studies STUDY_OPTIONS=--quick
studies: setup
	set -e; for study in $(STUDIES); do $(BIN)/python $$study $(STUDY_OPTIONS); done

PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench wheel-check clean

run: .venv/installed
	$(BIN)/manybaskets run

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run_all.py $(ARGS)

wheel-check: .venv/installed-dev
	bash .ci/wheel-check

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("manybaskets needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing manybaskets into .venv; this takes a minute or two."
	@$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	@echo "Installing manybaskets[$*] into .venv; this takes a few minutes."
	@$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ .venv/installed

PYTHON ?= python3
BIN := .venv/bin
FLOORS ?= .venv-floors
NEWEST ?= .venv-newest
LAW_SEEDS ?= 120

.PHONY: run test laws test-floors test-newest lint docs bench wheel-check clean

run: .venv/installed
	$(BIN)/manybaskets run

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

# Each law on LAW_SEEDS random studies, from the seed LAW_FIRST_SEED (0) on. `make test` tries only a few.
laws: .venv/installed-dev
	LAW_SEEDS=$(LAW_SEEDS) $(BIN)/pytest -q -n 2 tests/laws $(ARGS)

# The tests again, with the oldest version of each package that pyproject.toml allows.
# The floors date from Python 3.11 and 3.12; some have no wheels for a later one.
test-floors: $(FLOORS)/installed
	$(FLOORS)/bin/pytest -q -n 2 $(ARGS)

# The tests again, on the machine's newest Python with the newest packages. What they deprecate in our code is an error.
test-newest:
	rm -rf $(NEWEST)
	$(or $(NEWEST_PYTHON),"$$($(PYTHON) .ci/newest_python.py)") -m venv $(NEWEST)
	$(NEWEST)/bin/python -m pip install --quiet --editable ".[dev]"
	$(NEWEST)/bin/pytest -q -n 2 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

docs: .venv/installed-docs
	$(BIN)/mkdocs build
	@echo "Open site/index.html."

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run_all.py $(ARGS)

wheel-check: .venv/installed-dev
	bash .ci/wheel-check

clean:
	rm -rf .venv .venv-floors .venv-newest build dist site *.egg-info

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

$(FLOORS)/installed: pyproject.toml .ci/floors.py
	@echo "Installing the floors of manybaskets[dev] into $(FLOORS); this takes a few minutes."
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py dev >$(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --constraint $(FLOORS)/floors.txt --editable ".[dev]"
	@touch $@

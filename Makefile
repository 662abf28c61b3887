# Every target sets up the environment that it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# A worker for each core. Each takes neighbouring tests, which share their fixtures, and one that
# is done takes over some of another's.
PYTEST = $(BIN)/pytest --numprocesses auto --dist worksteal

.PHONY: demo test quick lint docs refresh

demo: $(VENV)/.has-dtsm
	$(BIN)/dtsm run configs/demo.toml

test: $(VENV)/.has-test
	$(PYTEST) $(ARGS)

# Some tests of every layer, in about a minute once the kernels are compiled.
quick: $(VENV)/.has-test
	$(PYTEST) -m "quick and not slow" $(ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/manual.
docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/manual

# The output and the figures that the manual shows.
refresh: $(VENV)/.has-dtsm
	$(BIN)/python docs/refresh.py

$(VENV)/.has-dtsm: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-dtsm
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@

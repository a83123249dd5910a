PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench reference install

demo: install  ## Watch the daemon call a simulated 6 h race. Options go in ARGS.
	$(BIN)/advisor demo $(ARGS)

test: .venv/dev-installed
	$(BIN)/pytest -n auto --dist worksteal -q $(ARGS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev-installed  ## Needs Mosquitto. ARGS=--quick makes it short.
	$(BIN)/python -m benchmarks $(ARGS)

reference: install  ## Write docs/config.md and docs/schemas from the code.
	$(BIN)/python -m docs.reference

install: .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

# docs/contributing.md gives each of these as a plain command, for a machine without make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test soak lint lint-platforms bench reference install

demo: install  ## Watch the daemon call a simulated race. Off a terminal it ends at the flag.
	@[ -t 0 ] && [ -t 1 ] || ending=--exit; $(BIN)/advisor demo -c examples/demo.toml $$ending $(ARGS)

test: .venv/dev-installed
	$(BIN)/pytest -n auto --dist worksteal -q $(ARGS)

soak: .venv/dev-installed  ## The long runs that `make test` leaves out. Needs Mosquitto.
	$(BIN)/pytest -n auto --dist worksteal -q -m soak --timeout 0 -rP --show-capture stdout $(ARGS)
	$(BIN)/python -m tests.fleet soak $(FLEET)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-platforms: .venv/dev-installed  ## The types again, as they are on Windows and on macOS.
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin

bench: .venv/dev-installed  ## Needs Mosquitto. ARGS=--quick makes it short.
	$(BIN)/python -m benchmarks $(ARGS)

reference: install  ## Write the generated parts of docs/ from the code.
	$(BIN)/python -m docs.reference

install: .venv/installed

# On other Pythons some dependencies have no wheels, and pip would end in a compiler's errors.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys, sysconfig; \
		sys.exit(not (3, 11) <= sys.version_info < (3, 15) or sysconfig.get_platform() == "win-arm64")' \
		|| { echo "Stint Advisor needs Python 3.11 to 3.14, and on Windows its x64 build." \
		"Name one, as in: make $(MAKECMDGOALS) PYTHON=python3.14" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

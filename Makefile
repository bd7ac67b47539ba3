PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock

.PHONY: run test quick lint bench docs lock

run: .venv/runtime
	$(BIN)/smilefit serve --example $(ARGS)

# Many tests wait on servers and leases, so three at a time keep two cores busy.
test: .venv/dev
	$(BIN)/pytest --numprocesses 3 --dist loadgroup $(ARGS)

# All that needs no server, browser or install.
quick: .venv/dev
	$(BIN)/pytest --quick -r fE --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry core worker service migrations

bench: .venv/dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

docs: .venv/dev
	$(BIN)/python -m docs.refresh

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group dev pyproject.toml --output-file requirements.lock

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "smilefit needs Python 3.11 or newer: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/runtime: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/dev: .venv/runtime
	$(INSTALL) --group dev
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
PINS := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: install demo test lint bench docs pins

install: .venv/run.installed

demo: install
	$(BIN)/faultcurve demo --settings faultcurve-demo/faultcurve.toml

# Compiled first, or under PYTHONDONTWRITEBYTECODE every process that a test starts would do it.
# DuckDB plans a small statement a tenth faster if glibc keeps more of the memory that it frees.
test: export GLIBC_TUNABLES ?= glibc.malloc.tcache_count=4000
test: .venv/dev.installed .venv/duckdb-1
	$(BIN)/python -m compileall -q faultcurve
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/check-jsonschema --builtin-schema vendor.github-actions action.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

bench: .venv/dev.installed .venv/bench.installed
	$(BIN)/python -m benchmarks $(ONLY)

docs: install
	$(BIN)/python scripts/document_views.py

# Needs uv. Run it after changing the dependencies in pyproject.toml.
pins:
	$(PINS) pyproject.toml --extra dask --group dev -o requirements/dev.txt
	$(PINS) pyproject.toml -c requirements/dev.txt -o requirements/run.txt
	$(PINS) --group bench -c requirements/dev.txt -o requirements/bench.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "faultcurve needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# An older client, which a test uses to read the published file.
.venv/duckdb-1: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --target $@ duckdb==1.4.4

.venv/%.installed: requirements/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	@touch $@

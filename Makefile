PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
LOWEST_TESTS := tests/cli tests/released tests/reports tests/sweeps tests/inputs tests/web \
	tests/runtime/test_streams.py $(addprefix tests/planning/test_,any_size.py hook_and_export.py search.py)

.PHONY: bench demo test test-lowest test-browser lint notebooks reference

demo: .venv/.product
	$(BIN)/almplan compare thrift

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

# The quick tests that lean most on other libraries, with each at the lowest version allowed.
test-lowest: $(LOWEST)/.ready
	NUMBA_CACHE_DIR=$(LOWEST)/numba $(LOWEST)/bin/python -m pytest --numprocesses 2 --dist worksteal \
		--disable-warnings $(LOWEST_TESTS)

# Needs Chromium on the PATH, or its path in CHROMIUM.
test-browser: .venv/.dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[browser]"
	$(BIN)/python -m pytest tests/browser/test_report.py tests/browser/test_page.py

# About half an hour. ONLY picks some by name, as in: make bench ONLY="sweep million"
bench: .venv/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[bench]"
	$(BIN)/python benchmarks/run.py $(ONLY)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the committed outputs.
notebooks: .venv/.dev
	$(BIN)/python notebooks/refresh.py notebooks/*.ipynb

reference: .venv/.product
	$(BIN)/python docs/write_reference.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "almplan needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/.product

$(LOWEST)/.ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(LOWEST)/floors.txt --editable ".[history,cluster,web]" \
		hypothesis psutil pytest pytest-xdist QuantLib swiglpk
	@touch $@

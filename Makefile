PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest

.PHONY: run test test-lowest test-cluster lint types examples bench

run: .venv/installed
	$(BIN)/python train.py $(ARGS)

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -n 2 --dist loadfile $(ARGS)

test-cluster: .venv/installed
	.ci/cluster $(BIN)/pytest tests/cluster $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

types: .venv/installed
	$(BIN)/python .ci/check_types.py

# The notebooks write files, so copies of them run in a temporary folder.
examples: .venv/installed
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && cp examples/*.ipynb "$$folder" && \
		PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute --timeout 300 "$$folder"/*.ipynb

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	test -x $(LOWEST)/bin/python || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	touch $@

PYTHON ?= python3
BIN := .venv/bin
SOURCE := commands datamodules domain models optim report sim

.PHONY: run test lint types bench

run: .venv/installed
	$(BIN)/python train.py $(ARGS)

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the checkout in a folder named after the package.
types: .venv/installed
	mkdir -p .mypy_cache/root
	ln -sfn "$(CURDIR)" .mypy_cache/root/fleetcast
	cd .mypy_cache/root && "$(CURDIR)/$(BIN)/mypy" --config-file fleetcast/pyproject.toml \
		--cache-dir .. fleetcast/train.py $(addprefix fleetcast/,$(SOURCE))

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCES := $(shell find shardmarket gateway shards reporter config -name '*.py')
SHELL := bash
.SHELLFLAGS := -o pipefail -c

.PHONY: install demo demo-live test test-browser test-cluster test-long lint bench clean

# A compiled module hides edits to its source, so any edit rebuilds.
$(VENV)/installed: pyproject.toml setup.py $(SOURCES)
	@test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@echo "Installing into $(VENV); compiling takes a few minutes."
	@find shardmarket gateway shards reporter -name '*.so' -delete
	@$(PIP) --editable .
	@$(BIN)/python -m compileall -q shardmarket $(addprefix shardmarket/,gateway shards reporter config)
	@touch $@

# Installs one extra's packages without building the project again.
$(VENV)/extra-%: pyproject.toml | $(VENV)/installed
	@$(PIP) $$($(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'])")
	@touch $@

extras = $(VENV)/installed $(addprefix $(VENV)/extra-,$(1))
TESTING := $(call extras,test html parquet watch)
.SECONDARY:
.NOTPARALLEL:

install: $(call extras,html parquet watch)

demo: $(VENV)/installed
	$(BIN)/shardmarket run examples/day.txt --shards 2 --verbose --transfers --ttt ACME
	$(BIN)/shardmarket generate --orders 1000000 --symbols 500 | $(BIN)/shardmarket run --shards 2 --stats

demo-live: $(call extras,watch)
	@$(BIN)/python examples/live_demo.py

test: $(TESTING)
	$(BIN)/pytest

test-browser: $(TESTING) $(call extras,browser)
	$(BIN)/pytest -m browser

test-cluster: $(TESTING) $(call extras,ray)
	$(BIN)/pytest -m cluster

test-long: $(TESTING)
	FAULT_ROUNDS=200 FUZZ_SECONDS=600 $(BIN)/pytest tests/server/test_faults.py tests/gateway/test_fuzz.py

lint: $(call extras,lint watch)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p shardmarket
	$(BIN)/lint-imports --no-cache

bench: $(call extras,bench html)
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find shardmarket gateway shards reporter -name '*.so' -delete

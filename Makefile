PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FUZZ_SECONDS ?= 600

.PHONY: demo test test-slow lint bench soak fuzz

demo: $(VENV)/with-hil
	$(BIN)/hil demo

test: $(VENV)/with-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal -p no:benchmark

test-slow: $(VENV)/with-dev
	$(BIN)/pytest -m slow

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/with-dev
	$(BIN)/pytest benchmarks -q --benchmark-quiet $(BENCH_OPTIONS)

soak: $(VENV)/with-dev
	$(BIN)/python -m tests.daemon.soak

fuzz: $(VENV)/with-fuzz
	for target in deframer recording asterix; do \
		$(BIN)/python -m tests.fuzz.$$target -max_total_time=$(FUZZ_SECONDS) || exit 1; \
	done

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-hil: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/with-dev $(VENV)/with-fuzz: $(VENV)/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

PYTHON ?= python3
BIN := .venv/bin
# The benchmarks time one core, and the arrays are too small to gain from more.
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test sweep-test lint format wheel-test lowest-test replay accept-ledger mutants benchmark soak kill-test fuzz model known-answers pictures image image-test install-test

demo: .venv/has-box
	$(BIN)/ctgbox demo

test: .venv/has-dev
	$(BIN)/pytest -m "not sweep"

sweep-test: .venv/has-dev
	$(BIN)/pytest -m sweep

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/has-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

wheel-test: .venv/has-box
	PYTHON=$(PYTHON) .ci/check-package

lowest-test:
	PYTHON=$(PYTHON) .ci/check-lowest

replay: .venv/has-dev
	$(BIN)/python -m ledger $(ONLY) $(if $(AGAINST),--against $(AGAINST))

accept-ledger:
	cp build/ledger/*.csv ledger/

mutants: .venv/has-mutants
	$(BIN)/python -m mutants $(ONLY)

benchmark: .venv/has-benchmark
	$(BIN)/python -m benchmarks $(ONLY)

soak: .venv/has-dev
	$(BIN)/python -m benchmarks soak

kill-test: .venv/has-dev
	CTGBOX_KILLS=200 $(BIN)/pytest tests/daemon/test_power_loss.py -k random_moments
	CTGBOX_PAGES=1000 $(BIN)/pytest tests/store/test_damage.py -k whatever_page -rP

fuzz: .venv/has-fuzz
	$(BIN)/python -m fuzz $(SECONDS_EACH)

model: .venv/has-training
	$(BIN)/python -m training $(ONLY)

known-answers: .venv/has-box
	$(BIN)/python -m appliance.selftest.answers

pictures: .venv/has-benchmark
	$(BIN)/python -m benchmarks.pictures

image:
	images/emulating.sh images/build.sh

image-test: .venv/has-box
	$(BIN)/python -m images.boot_test

install-test:
	images/emulating.sh images/install-test.sh

.venv/has-box: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/has-%: .venv/has-box
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@

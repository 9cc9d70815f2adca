PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo quick-test test slow-test lint docs bench wheel-test versions-test clean

# Each stamp stands for one set of dependencies in the local virtual environment.
$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $@

$(VENV)/.docs: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[docs]'
	touch $@

demo: $(VENV)/.base
	mkdir -p build
	$(BIN)/pmlink run docs/figures/figure1.png -o build/received.png --p 0.05
	cmp docs/figures/figure1.png build/received.png
	@echo "build/received.png is identical to docs/figures/figure1.png"

test: $(VENV)/.dev
	$(PYTEST) -m "not slow"

# These touch every package, and take under a minute once the kernels are compiled.
QUICK_TESTS := tests/common tests/channel tests/transmitter tests/receiver tests/link/test_stored_runs.py \
	tests/pmlink/codec tests/pmlink/launcher tests/pmlink/cli/test_flags.py tests/pmlink/lab/test_sweep.py \
	tests/pmlink/dashboard/test_history.py tests/pmlink/sync/test_replay.py tests/processes/test_checkout.py

quick-test: $(VENV)/.dev
	$(PYTEST) -m "not slow" $(QUICK_TESTS)

slow-test: $(VENV)/.dev
	$(PYTEST) -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The API's reference has its signatures laid out by ruff, which must therefore be on the PATH.
docs: $(VENV)/.docs
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build
	@echo "Open build/site/index.html. For the search box too, run: $(BIN)/mkdocs serve"

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks

wheel-test: $(VENV)/.dev
	PYTHON=$(BIN)/python bash .ci/install-test wheel

versions-test: $(VENV)/.base
	PYTHON=$(BIN)/python PMLINK_OTHER_PYTHON="$(CURDIR)/$(BIN)/python" bash .ci/versions-test lowest newest

clean:
	rm -rf $(VENV) build dist

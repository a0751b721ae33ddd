# Every target but test-gpu and bench-gpu makes its own environment from python3 alone.
VENV ?= .venv
BIN := $(VENV)/bin
BENCH_VENV ?= .venv-bench

# Those two install nothing, and run this checkout with $(PYTHON). DEVICE=cpu rehearses them.
# ARGS goes to their pytest or script, and to that of bench.
PYTHON ?= python3
DEVICE ?= gpu
AT_HAND := PYTHONPATH="$(CURDIR):$(CURDIR)/hardware$${PYTHONPATH:+:$$PYTHONPATH}" \
	XLA_PYTHON_CLIENT_PREALLOCATE=false $(PYTHON)
GPU_TESTS ?= tests/quantum tests/clustering tests/decision tests/test_core.py tests/test_devices.py

.PHONY: demo test test-slow test-wheel test-gpu lint bench bench-gpu

demo: $(VENV)/.product
	$(BIN)/qsim-dpc decide gaussians:n=2000,d=5 3 13

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m slow

test-wheel:
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	python3 -m venv "$$scratch/venv"; \
	"$$scratch/venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$$scratch" .; \
	cd "$$scratch"; \
	venv/bin/pip install --quiet --no-compile qsim_dpc-*.whl; \
	printf 'x;y\n0;0\n0,5;1\n9;9\n9,5;8\n' | venv/bin/qsim-dpc decide - 0 1 --clusters 2; \
	venv/bin/qsim-dpc decide toy 0 1 --backend aer 2>&1 | grep 'the hardware extra'

test-gpu:
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(AT_HAND) -m pytest -q --device=$(DEVICE) $(GPU_TESTS) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: $(BENCH_VENV)/.peers
	$(BENCH_VENV)/bin/python benchmarks/bench.py $(ARGS)

bench-gpu:
	$(AT_HAND) benchmarks/bench_gpu.py $(if $(filter cpu,$(DEVICE)),--rehearse) $(ARGS)

$(BENCH_VENV)/.peers: pyproject.toml benchmarks/requirements.txt
	python3 -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python -m pip install --quiet --editable . -r benchmarks/requirements.txt
	touch $@

$(BIN)/python:
	python3 -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

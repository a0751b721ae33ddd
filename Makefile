# Every target but test-gpu and bench-gpu makes its own environment, most from python3 alone.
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

# The newest JAX needs a newer Python than python3 may be, so test-newest takes one from conda-forge.
# CONDA may also be mamba or conda. While JAX has no build for the newest Python, name an earlier
# one, as in NEWEST_PYTHON=python=3.14.
CONDA ?= micromamba
NEWEST_PYTHON ?= python
NEWEST_VENV ?= .venv-newest
NEWEST := $(abspath $(NEWEST_VENV))/bin/python
NEWEST_TESTS ?= tests/quantum tests/test_core.py
REHEARSED_TESTS ?= tests/quantum/algorithms/test_bbht.py \
	tests/quantum/algorithms/test_durr_hoyer.py::test_a_trial_does_not_depend_on_its_batch

# compile-gpu counts with one release of JAX, on Python 3.12. That comes from conda-forge too,
# unless one is named, as in H100_PYTHON=python3.12. ARGS goes to its script.
H100_PYTHON ?=
H100_VENV ?= .venv-h100
H100 := $(abspath $(H100_VENV))/bin/python

.PHONY: demo docs test test-slow test-newest test-wheel test-gpu lint bench bench-gpu compile-gpu

# A pair of typical cost, by the published algorithm and then by our best quantum one.
demo: $(VENV)/.product
	$(BIN)/qsim-dpc decide gaussians:n=2000,d=5 5 6 --seed 0 --strategy durr-hoyer
	@echo
	$(BIN)/qsim-dpc decide gaussians:n=2000,d=5 5 6 --seed 0 --strategy quantum-verify

docs: $(VENV)/.dev
	rm -rf build/docs docs/reference/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m slow

test-newest: $(NEWEST_VENV)/.tests
	$(NEWEST) -c 'import platform, jax; print("Python", platform.python_version(), "JAX", jax.__version__)'
	$(NEWEST) -m pytest -q -n 2 -m "not slow" $(NEWEST_TESTS)
	$(MAKE) test-gpu DEVICE=cpu PYTHON=$(NEWEST) GPU_TESTS="$(REHEARSED_TESTS)" \
		ARGS='-p xdist.plugin -n 2 -m "not slow"'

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

compile-gpu: $(H100_VENV)/.cuda
	PYTHONPATH="$(CURDIR)" $(H100) benchmarks/compile_gpu.py $(ARGS)

$(BENCH_VENV)/.peers: pyproject.toml benchmarks/requirements.txt
	python3 -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python -m pip install --quiet --editable . -r benchmarks/requirements.txt
	touch $@

$(NEWEST):
	@command -v $(CONDA) >/dev/null || \
		{ echo "test-newest needs $(CONDA). Install it, or set CONDA to mamba or conda." >&2; exit 1; }
	$(CONDA) create --quiet --yes --prefix $(abspath $(NEWEST_VENV)) \
		--override-channels --channel conda-forge "$(NEWEST_PYTHON)" pip

$(NEWEST_VENV)/.tests: pyproject.toml | $(NEWEST)
	$(NEWEST) -m pip install --quiet --editable ".[testing]" pytest pytest-xdist
	touch $@

$(H100):
ifeq ($(H100_PYTHON),)
	@command -v $(CONDA) >/dev/null || \
		{ echo "compile-gpu needs $(CONDA), or a Python 3.12 in H100_PYTHON." >&2; exit 1; }
	$(CONDA) create --quiet --yes --prefix $(abspath $(H100_VENV)) \
		--override-channels --channel conda-forge python=3.12 pip
else
	$(H100_PYTHON) -m venv $(H100_VENV)
endif

$(H100_VENV)/.cuda: pyproject.toml | $(H100)
	$(H100) -m pip install --quiet --editable . "jax[cuda13]==0.11.2"
	touch $@

$(BIN)/python:
	python3 -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PARALLEL := --numprocesses auto --maxprocesses 8
READY := $(VENV)/.installed

export PATH := $(abspath $(BIN)):$(PATH)
# The matrices are small: processes use the cores better than BLAS threads do.
export OMP_NUM_THREADS ?= 1

.PHONY: help book test test-rounding lab rerun study bench peers real-data mutants lint test-chapters test-browser test-install lock

help:  ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1: \2/p' Makefile

$(READY): requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

$(VENV)/.checks: $(READY) requirements-checks.txt
	$(BIN)/python -m pip install --quiet -r requirements-checks.txt
	touch $@

book: $(READY)  ## build the HTML from the stored outputs
	$(BIN)/jupyter-book build . --all --warningiserror --nitpick --keep-going --quiet
	@echo "Open $(CURDIR)/_build/html/index.html"

test: $(READY)  ## run the unit tests, and every chapter under nbval
	$(BIN)/pytest --nbval $(PARALLEL) --dist loadfile $(ARGS)

# Kernels that any x86-64 or Arm processor can run, and that few use by default.
ifeq ($(shell uname -m),x86_64)
OTHER_ROUNDING := OPENBLAS_CORETYPE=Nehalem NPY_DISABLE_CPU_FEATURES="X86_V3 X86_V4"
else
OTHER_ROUNDING := OPENBLAS_CORETYPE=ARMV8
endif

test-rounding:  ## check the stored results and the chapters with other rounding
	$(OTHER_ROUNDING) NUMBA_CPU_NAME=generic $(MAKE) test ARGS="$(or $(ARGS),tests/benchmarks book)"

lab: $(READY)  ## open the chapters in JupyterLab
	$(BIN)/jupyter lab book/primer.ipynb $(ARGS)

rerun: $(READY)  ## execute the chapters in place; ARGS="em rates" picks some
	$(BIN)/python scripts/rerun.py $(ARGS)

study: $(READY)  ## regenerate the studies in data/results; ARGS=--help lists the options
	$(BIN)/python -m benchmarks $(ARGS)

bench: $(READY)  ## time the fits beside their peers, on an idle machine
	bash benchmarks/with_peers.sh timing timing_real timing_scaling timing_tasks \
		timing_outcomes timing_first_fit $(ARGS)

peers: $(READY)  ## refit the stored results of the peers, and the real data of other outcomes
	bash benchmarks/with_peers.sh glmnet_reference peer_selection peer_credible_sets \
		binary_peers binary_real outcome_peers outcome_real $(ARGS)

real-data: $(READY)  ## refit the ten real data sets; needs micromamba, and half an hour
	bash benchmarks/with_peers.sh real_fits $(ARGS)

mutants: $(READY)  ## break the library in many ways; a chapter must catch each
	$(BIN)/python scripts/mutants.py $(ARGS)

lint: $(READY)  ## run ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-chapters: $(READY)  ## run each chapter with other parameters, and each cell twice
	$(BIN)/pytest tests/chapters $(PARALLEL) $(ARGS)

test-browser: book $(VENV)/.checks  ## check the built pages in Chromium
	$(BIN)/pytest tests/browser $(PARALLEL) --dist worksteal $(ARGS)

test-install: $(VENV)/.checks  ## check the wheel and its chapters, a git install and the Dask extra
	$(BIN)/pytest tests/install $(PARALLEL) --dist loadfile $(ARGS)

lock:  ## resolve requirements.in to requirements.txt; needs uv
	uv pip compile --universal --python-version 3.11 --no-header --no-annotate requirements.in -o requirements.txt

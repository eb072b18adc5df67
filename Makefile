PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PACKAGING := pyproject.toml hatch_build.py trafficlab/extension/plugin.js
PEERS ?= .venv-peers
# In a container the user is often root, whom Jupyter otherwise refuses.
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root)

.PHONY: lab quick test lint docs notebooks bench

lab: $(VENV)/installed
	$(BIN)/jupyter lab $(AS_ROOT) --ip=127.0.0.1 --LabApp.default_url=/lab/tree/notebooks/00-start-here.ipynb $(ARGS)

quick: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n 2 tests -m "not (slow or data or browser or install)" $(ARGS)

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	rm -rf build/site build/doctrees build/jupyter_execute
	$(BIN)/sphinx-build --quiet --fail-on-warning --jobs 2 -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html"

notebooks: $(VENV)/installed-dev
	$(BIN)/python notebooks/refresh.py $(ARGS)

bench: $(VENV)/installed $(PEERS)/installed
	$(BIN)/python benchmarks/speed.py $(PEERS)/bin/python $(ARGS)
	$(BIN)/python benchmarks/waiting.py $(PEERS)/bin/python

$(PEERS)/installed: $(wildcard benchmarks/peers/requirements*.txt)
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet -r benchmarks/peers/requirements.txt
	$(PEERS)/bin/python -m pip install --quiet --no-deps -r benchmarks/peers/requirements-no-deps.txt
	@Rscript -e 'library(fracdiff)' 2>/dev/null \
		|| echo "To time that peer too, install R and its package fracdiff (Debian: r-cran-fracdiff)."
	touch $@

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "TrafficLab needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(PACKAGING) | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(PACKAGING) | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/installed

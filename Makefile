# Each target sets up .venv for itself. Only Python 3.11 or newer and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench

demo: $(VENV)/has-odefit
	$(BIN)/odefit run osmar --out results/osmar

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/peers.py

$(VENV)/has-pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "odefit needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/has-odefit: setup.cfg | $(VENV)/has-pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/has-test $(VENV)/has-lint: $(VENV)/has-%: setup.cfg | $(VENV)/has-pip
	$(INSTALL) --editable '.[$*]'
	@touch $@ $(VENV)/has-odefit

# heyoka's source needs a C++ toolchain. A peer that will not install is skipped by the benchmark.
$(VENV)/has-bench: $(VENV)/has-odefit
	$(INSTALL) --only-binary=heyoka --editable '.[bench]' || for peer in heyoka CyRK; do \
		$(INSTALL) --only-binary=heyoka $$peer || echo "$$peer did not install, and will be skipped."; \
	done
	@touch $@

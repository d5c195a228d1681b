PYTHON ?= python3
VENV ?= .venv
EXTRAS ?=
COMMA = ,
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint docs bench

demo: $(VENV)/.has-package$(EXTRAS)
	$(BIN)/gpubridge demo -o report.html

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not slow" $(ARGS)

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m slow $(ARGS)

docs: $(VENV)/.has-docs
	$(BIN)/python docs/site/build.py

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.peers $(ARGS)

$(VENV)/.has-package$(EXTRAS): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".$(if $(EXTRAS),[$(EXTRAS)])"
	touch $@

$(VENV)/.has-%: $(VENV)/.has-package$(EXTRAS)
	$(BIN)/python -m pip install --quiet --editable ".[$*$(if $(EXTRAS),$(COMMA)$(EXTRAS))]"
	touch $@

# Each target sets up what it needs in a virtual environment of its own folder.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs figures notebooks bench
.PRECIOUS: $(VENV)/has-%

demo: $(VENV)/has-base
	$(BIN)/ecosim compare baltic

test: $(VENV)/has-test
	$(BIN)/pytest -n auto

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-dev
	$(BIN)/mkdocs build --strict

figures: $(VENV)/has-test
	$(BIN)/python -m docs.pages
	$(BIN)/python -m docs.game_pictures
	$(BIN)/python -m docs.app_pictures

notebooks: $(VENV)/has-test
	$(BIN)/python -m docs.notebooks

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

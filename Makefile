PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint requirements.txt --editable
INSTALLED := .venv/.installed

.PHONY: demo test lint install openapi pins secrets sumo

demo: $(INSTALLED)
	$(BIN)/fourche demo

# The tests start the command hundreds of times, and often wait for it: hence the bytecode, and
# more workers than two cores.
test: $(INSTALLED)
	$(BIN)/python -m compileall -q schemas estimator control adapters service
	$(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-%: $(INSTALLED)
	$(PIP) '.[bench,sumo]'
	$(BIN)/python -m benchmarks.$*

secrets: $(INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" deploy/make-secrets

sumo: $(INSTALLED)
	$(PIP) '.[sumo]'

install: $(INSTALLED)

openapi: $(INSTALLED)
	$(BIN)/python -m tests.service.openapi_file

pins: $(INSTALLED)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --quiet --output-file requirements.txt

$(INSTALLED): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(PIP) '.[dev]'
	touch $@

PYTHON ?= python3
BIN := .venv/bin
OLDEST := 1.21.0
ON_OLDEST := backends_and_repeats or follows_its_waut or borrowed_light or an_ambulance

# Containers often set this. Every process would then parse its libraries afresh, which takes seconds.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-oldest lint

demo: .venv/.demo
	$(BIN)/python run.py

test: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal

# A few tests on the oldest SUMO that is supported. Its packages go ahead of the newest on the path.
test-oldest: .venv/.dev .venv/.oldest
	PYTHONPATH=$(CURDIR)/.venv/oldest $(BIN)/pytest -q -n auto -k "$(ON_OLDEST)"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".[fast]"
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".[dev]"
	touch $@

.venv/.oldest: Makefile | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile --no-deps --upgrade --target .venv/oldest \
		$(foreach name,eclipse-sumo libsumo sumolib traci,$(name)==$(OLDEST))
	touch $@

PYTHON ?= python3
BIN := .venv/bin
SAMPLE ?= 200
OLDEST := 1.21.0
ON_OLDEST := backends_and_repeats or follows_its_waut or borrowed_light or an_ambulance
ON_NEWEST := line_of_warning or (any_mix_of_loads and traci) or (borrowed_nema and traci) or whole_minimum_after \
	or every_file_option or second_client

# Containers often set this. Every process would then parse its libraries afresh, which takes seconds.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo compiled test test-oldest test-newest lint mutants

demo: .venv/.demo
	$(BIN)/python run.py

# Otherwise every worker compiles the same loops at once.
compiled: .venv/.dev
	$(BIN)/greensplit grid 1 2 --duration 60 --out .venv/first
	$(BIN)/greensplit run .venv/first/grid.sumocfg --out .venv/first/run

test: compiled
	$(BIN)/pytest -q -n auto --dist worksteal

# A few tests on the oldest SUMO that is supported. Its packages go ahead of the newest on the path.
test-oldest: compiled .venv/.oldest
	PYTHONPATH=$(CURDIR)/.venv/oldest $(BIN)/pytest -q -n auto -k "$(ON_OLDEST)"

# And a few on the newest that installs. They go over TraCI, because libsumo's wheel may come later.
test-newest: compiled .venv/.newest
	PYTHONPATH=$(CURDIR)/.venv/newest $(BIN)/pytest -q -n auto -k "$(ON_NEWEST)"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# It can take hours, so it is not part of CI. SAMPLE=20 gives a first look.
mutants: .venv/.mutants
	$(BIN)/python -m benchmarks.mutants --sample $(SAMPLE)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".[fast]"
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".[dev]"
	touch $@

.venv/.mutants: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".[mutants]"
	touch $@

.venv/.oldest: Makefile | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile --no-deps --upgrade --target .venv/oldest \
		$(foreach name,eclipse-sumo libsumo sumolib traci,$(name)==$(OLDEST))
	touch $@

.venv/.newest: Makefile | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check --no-compile --no-deps --upgrade --target .venv/newest \
		eclipse-sumo sumo-data sumolib traci
	touch $@

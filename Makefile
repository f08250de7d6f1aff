PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin
READY := .venv/.ready
# Snakemake, with jobs that share processes and a progress bar.
# Snakemake's whole log is in .snakemake/log.
WORKFLOW := DRIPP_STAGES=1 .venv/bin/python -m dripp.workflow --cores $(CORES)
export PATH := $(BIN):$(PATH):$(CURDIR)/envs/fallback

.PHONY: all setup compile smoke camcan-group companions download test test-slow test-slurm lint format bench docs pictures

all: $(READY)
	$(WORKFLOW)

setup: $(READY)

$(READY): envs/requirements.txt envs/requirements-dev.txt pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -r envs/requirements.txt -r envs/requirements-dev.txt
	.venv/bin/python -m pip install --quiet --no-deps --editable .
	.venv/bin/python -m compileall -q src
	touch $@

compile: $(READY)
	.venv/bin/python -m dripp.workflow.compile_ahead

smoke: $(READY)
	$(WORKFLOW) --configfile examples/smoke.yaml

camcan-group: $(READY)
	$(WORKFLOW) --configfile examples/camcan-group.yaml

companions: $(READY)
	$(WORKFLOW) companions

download: $(READY)
	.venv/bin/snakemake --cores 1 download

test: compile
	OMP_NUM_THREADS=1 .venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile \
		--no-loadscope-reorder

test-slow: compile
	OMP_NUM_THREADS=1 .venv/bin/pytest --numprocesses auto --maxprocesses 4 -m slow

test-slurm: $(READY)
	tests/slurm/with-slurm.sh .venv/bin/pytest -m slurm tests/slurm

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy src/dripp benchmarks docs/tools
	.venv/bin/mypy --disable-error-code name-defined src/scripts
	.venv/bin/snakefmt --check Snakefile rules
	.venv/bin/snakemake --lint

format: $(READY)
	.venv/bin/ruff check --fix-only .
	.venv/bin/ruff format .
	.venv/bin/snakefmt Snakefile rules

bench: $(READY)
	.venv/bin/python -m benchmarks $(BENCH)

docs: $(READY)
	.venv/bin/python docs/tools/settings.py
	.venv/bin/mkdocs build --strict

# It needs the real recordings under DRIPP_TEST_DATA.
pictures: $(READY)
	.venv/bin/python docs/tools/pictures.py
	.venv/bin/jupyter execute --inplace notebooks/*.ipynb

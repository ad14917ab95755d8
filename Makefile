PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable
EXPERIMENT := PYTHONPATH=pipeline $(BIN)/python -m experiments

.PHONY: demo test lint bench bench-alone scaling experiments experiment-graphs experiment-mdps study clean

# Status 1 is the verdict "violated", which the last check but one is meant to give.
demo: $(VENV)/.base
	$(BIN)/fairstep verify --config configs/pipeline.yaml --algorithm improved
	@echo
	@rm -rf results/demo
	$(BIN)/fairstep run configs/pipeline.yaml --out results/demo
	@echo
	$(BIN)/fairstep verify models/philosophers.prism 'G (hungry -> F eating)'; test $$? = 1
	@echo
	$(BIN)/fairstep verify models/philosophers.prism 'G (hungry -> F eating)' --fair modules

# pip does not byte-compile an editable install, nor does Numba compile its loops before they are
# used. Either would slow the first runs.
COMPILE_LOOPS := import fairstep; from fairstep.stages.measure import kernel; kernel.LARGE = 0; \
	[fairstep.verify("models/backup.prism", f"Pmax=? [ F{k} job=DONE ]") for k in ("", "<=99")]

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/python -c '$(COMPILE_LOOPS)'
	touch $@

$(VENV)/.dev $(VENV)/.plot $(VENV)/.experiments: $(VENV)/.%: $(VENV)/.base
	$(INSTALL) '.[$*]'
	touch $@

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

test: lint
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal

# docs/performance.md describes the corpus, SUITE and the OPTIONS.
CORPUS := $(or $(FAIRSTEP_CORPUS),$(wildcard ../shared/corpus))
SUITES := speed numbers smv engines
SUITE ?= $(if $(CORPUS),$(SUITES),configs/bench-examples.jsonl)

bench: $(VENV)/.dev
	@status=0; for suite in $(SUITE); do \
		$(EXPERIMENT).bench "$$suite" $(if $(filter $(SUITES),$(SUITE)),--root "$(CORPUS)") \
			$(OPTIONS) || status=$$?; \
	done; exit $$status

bench-alone: $(VENV)/.plot
	$(EXPERIMENT).bench.sizes
	$(if $(CORPUS),$(EXPERIMENT).bench configs/bench-alone.jsonl \
		--alone --root "$(CORPUS)" --out results/bench-alone $(OPTIONS))

scaling: $(VENV)/.plot
	$(EXPERIMENT).scaling $(OPTIONS)

experiments: experiment-graphs experiment-mdps

# MODELS is a directory of .aut files. docs/experiments.md lists the OPTIONS.
experiment-graphs experiment-mdps: experiment-%: $(VENV)/.experiments
	$(EXPERIMENT).paper configs/paper-$*.yaml \
		$(if $(MODELS),--models "$(MODELS)" --out results/vlts) $(OPTIONS)

study: $(VENV)/.experiments
	$(EXPERIMENT).study "$(CORPUS)" $(OPTIONS)

# Both experiments write the same models, and their times should not disturb each other.
.NOTPARALLEL:

clean:
	rm -rf $(VENV) build dist results

# Every target makes the environment that it needs. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-peers
BUILT_DOC := doc/_build doc/gallery doc/generated doc/tutorials/_run

.PHONY: demo test lint doc bench clean

demo: $(VENV)/.with-parquet
	$(BIN)/skfrechet demo --out demo

# Tests that need workers share one process, so that these start once.
test: $(VENV)/.with-test
	$(BIN)/python -m compileall -q skfrechet
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadgroup

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# From nothing, or an earlier build's pages and figures would hide warnings, or cause them.
doc: $(VENV)/.with-doc
	rm -rf $(BUILT_DOC)
	$(BIN)/sphinx-build -q -W --keep-going doc doc/_build/html
	@echo "Open doc/_build/html/index.html"

# With DATA=folder, the real inputs are included. See doc/guide/performance.rst.
bench: $(VENV)/.with-bench $(PEERS)/.ready
	$(BIN)/python -m benchmarks.speed $(if $(DATA),--data "$(DATA)")
	$(PEERS)/bin/python -m benchmarks.peers $(if $(DATA),--data "$(DATA)")
	$(PEERS)/bin/python -m benchmarks.clusters

clean:
	rm -rf build demo dist $(BUILT_DOC)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e ".[$*]"
	@touch $@

$(PEERS)/.ready: pyproject.toml benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install -q --disable-pip-version-check -e ".[parquet]" -r benchmarks/peers.txt
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
READY := .venv/.ready
LOWEST := .venv-lowest
RELEASES := services/baywise_gateway/releases
CHECK_PYTHON = $(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else \
	"Baywise needs Python 3.11 to 3.14: try make PYTHON=python3.11")'

.PHONY: install setup demo test lowest lint types stubs format pins release-api

# The product alone.
install: $(INSTALLED)

# The product, and the tools that check and test it.
setup: $(READY)

$(INSTALLED): pyproject.toml requirements.txt
	@$(CHECK_PYTHON)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable .
	touch $@

$(READY): $(INSTALLED)
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/python examples/demo.py

test: lint types
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# The demo and the tests, or those in TESTS, with each dependency at the lowest version that pyproject.toml allows.
lowest: $(LOWEST)/.ready
	$(LOWEST)/bin/python examples/demo.py
	$(LOWEST)/bin/pytest $(or $(TESTS),--numprocesses 2 --dist loadfile)

$(LOWEST)/.ready: pyproject.toml
	@$(CHECK_PYTHON)
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -nE '/^dependencies/,/^]/ s/^ *"([A-Za-z0-9_.-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/lowest.txt --editable '.[dev]'
	touch $@

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/buf lint
	for api in $(RELEASES)/*.binpb; do $(BIN)/buf breaking --against $$api || exit; done
	$(BIN)/python scripts/stubs.py --check

types: $(READY)
	$(BIN)/mypy

stubs: $(READY)
	$(BIN)/python scripts/stubs.py

format: $(READY)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

pins: $(READY)
	$(BIN)/pip freeze --exclude-editable > requirements.txt

release-api: $(READY)
	$(BIN)/buf build --exclude-source-info --output $(RELEASES)/$$($(BIN)/python -c 'import baywise; print(baywise.__version__)').binpb

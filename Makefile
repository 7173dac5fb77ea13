PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint stubs install

demo: $(INSTALLED)
	mkdir -p out
	$(BIN)/plantopt solve distributed-scheduling --example job-shop --picture out/gantt.png --report out/report.html

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(PYTEST_FLAGS)

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/buf lint
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate_stubs.py --check

stubs: $(INSTALLED)
	$(BIN)/python scripts/generate_stubs.py

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

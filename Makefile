PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test fuzz lint stubs clients install

demo: $(INSTALLED)
	mkdir -p out
	$(BIN)/plantopt solve distributed-scheduling --example job-shop --picture out/gantt.png --report out/report.html

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder $(PYTEST_FLAGS)

fuzz: $(INSTALLED)
	$(BIN)/python -m tests.fuzz

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/buf lint
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate_stubs.py --check
	$(BIN)/python scripts/generate_reference.py --check

stubs: $(INSTALLED)
	$(BIN)/python scripts/generate_stubs.py
	$(BIN)/python scripts/generate_reference.py

clients: $(INSTALLED)
	$(BIN)/python scripts/generate_clients.py $(LANGUAGES)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

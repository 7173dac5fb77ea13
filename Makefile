PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
IN_PARALLEL := --numprocesses 3 --dist loadgroup --no-loadscope-reorder
QUICK_TESTS := tests/kernels tests/client/tables tests/contract/test_validator.py $(wildcard tests/problems/*/test_rules.py)

.PHONY: demo check test image coverage breaks fuzz lint stubs clients pictures release install

demo: $(INSTALLED)
	mkdir -p out
	$(BIN)/plantopt solve distributed-scheduling --example job-shop --picture out/gantt.png --report out/report.html

check: lint
	$(BIN)/pytest -q $(if $(PROBLEM),--problem $(PROBLEM) --numprocesses 2,$(IN_PARALLEL) $(QUICK_TESTS))

test: $(INSTALLED)
	$(BIN)/pytest $(IN_PARALLEL) $(PYTEST_FLAGS)

image: $(INSTALLED)
	deploy/image/build.sh $(BASE)
	$(BIN)/pytest tests/deploy/check_image.py --fail-on-skip

coverage: export PYTHONPATH := $(CURDIR)/scripts
coverage: $(INSTALLED)
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest $(IN_PARALLEL) --ignore tests/deploy --ignore tests/sixteenth --timeout 900
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report --skip-covered
	$(BIN)/coverage json --quiet -o - | $(BIN)/python scripts/check_coverage.py

breaks: $(INSTALLED)
	$(BIN)/python -m tests.breaks

fuzz: $(INSTALLED)
	$(BIN)/python -m tests.fuzz

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/buf lint
	$(BIN)/buf breaking --against released/protos.binpb
	$(BIN)/python scripts/public_names.py --check
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate_stubs.py --check
	$(BIN)/python scripts/generate_reference.py --check

stubs: $(INSTALLED)
	$(BIN)/python scripts/generate_stubs.py
	$(BIN)/python scripts/generate_reference.py

clients: $(INSTALLED)
	$(BIN)/python scripts/generate_clients.py $(LANGUAGES)

pictures: $(INSTALLED)
	$(BIN)/python -m scripts.draw_pictures

release: lint
	$(BIN)/buf build --exclude-source-info --output released/protos.binpb
	$(BIN)/python scripts/public_names.py

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test check schema

demo: $(READY)  ## A tour on a throw-away sandbox
	@$(BIN)/python examples/demo.py

test: $(READY)  ## The test suite
	$(BIN)/pytest -q -n auto

check: $(READY)  ## Lint, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schema: $(READY)  ## Write the JSON Schemas again from their models
	$(BIN)/python -m grantline.policy.format > src/grantline/policy/policy.schema.json
	cp src/grantline/policy/policy.schema.json schema/policy.schema.json

$(READY): pyproject.toml constraints.txt
	@echo "Setting up .venv (once)..."
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	@touch $@

PYTHON ?= python3
SEEDS ?= 2000
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo demo-superset test integration check coverage soak fuzz mutate bench schema workflows

demo: $(READY)  ## A tour on a throw-away sandbox
	@$(BIN)/python examples/demo.py

demo-superset: $(READY)  ## A tour on a real Apache Superset, which it installs the first time
	@$(BIN)/python -m examples.superset.demo

test: $(READY)  ## The test suite
	@$(BIN)/python -m compileall -q src  # many tests start a process
	$(BIN)/pytest -q -n auto --dist worksteal -m "not integration and not slow"

integration: $(READY)  ## The slow seeded tests, whole CI jobs, real servers and a real browser, which it installs if need be
	PYTHON=$(PYTHON) .ci/install-servers
	$(BIN)/pytest -q -n auto --dist worksteal -m "integration or slow"

check: $(READY)  ## Lint, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

coverage: $(READY)  ## Branch coverage of the core, which must be 95% in each package
	$(BIN)/pytest -q -n auto --cov=grantline --cov-branch --cov-report=
	for p in model rows access plan gate apply; do $(BIN)/coverage report --fail-under=95 --include="*/grantline/$$p/*" || exit; done

soak: $(READY)  ## The property tests over SEEDS seeds each, and the whole real history: some hours
	GRANTLINE_CASES=$(SEEDS) $(BIN)/pytest -q -s tests/apply/test_laws.py tests/apply/test_real_data.py \
		tests/gate/test_nobody_gets_more.py tests/apply/test_last_applied.py tests/plan/test_revocations_go_through.py \
		tests/rows/test_against_engines.py tests/apply/test_laws_with_several_roles.py tests/plan/test_who_a_step_touches.py \
		tests/apply/test_only_what_is_asked.py tests/gitops/test_history.py tests/cli/test_certification.py \
		tests/policy/test_edits_at_random.py tests/apply/test_one_path.py tests/loop/test_random_changes.py \
		tests/loop/test_histories.py

fuzz: $(READY)  ## Ten minutes each on the policy loader and the condition parser
	$(BIN)/python -m tests.support.fuzz policy 600
	$(BIN)/python -m tests.support.fuzz condition 600

mutate: $(READY)  ## Mutation testing of the safety code, afresh. ONLY='*.guard.*' runs just those mutants, and JOBS=1 one at a time.
	$(if $(ONLY),,rm -rf mutants)
	$(BIN)/mutmut run $(if $(JOBS),--max-children $(JOBS)) $(foreach pattern,$(ONLY),'$(pattern)')
	@$(BIN)/mutmut results --all true | awk -F': ' '\
		$$2 == "not checked" { left++; next } \
		{ total++ } $$2 == "killed" || $$2 == "timeout" { killed++; next } { print } \
		END { printf "Killed %d / %d mutants. Not run: %d.\n", killed, total, left }'

bench: $(READY)  ## Whole processes, side by side with octoDNS
	$(BIN)/python -m benchmarks.run

workflows: $(READY)  ## Write this repository's access workflows again from their templates
	@# In a copy, as `init` would add `workspace.branch` to the example policy.
	copy=$$(mktemp -d) && cp -R policies "$$copy" && (cd "$$copy" && "$(abspath $(BIN))/grantline" init --ci github --source .) \
		&& cp "$$copy"/.github/workflows/* .github/workflows && rm -r "$$copy"

schema: $(READY)  ## Write the JSON Schemas again from their models
	$(BIN)/python -m grantline.policy.format > src/grantline/policy/policy.schema.json
	cp src/grantline/policy/policy.schema.json schema/policy.schema.json

$(READY): pyproject.toml constraints.txt
	@echo "Setting up .venv (once)..."
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	@touch $@

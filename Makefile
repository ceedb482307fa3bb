# make run    set up .venv and run the default study (make run STUDY=hansen for another)
# make test   set up .venv and run the tests
# make lint   ruff on all code, mypy on the source
# make lock   pin the newest versions that pyproject.toml allows (needs uv)

PYTHON ?= $(shell for p in python3.11 python3.12 python3.13 python3; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
READY := .venv/.ready

.PHONY: run test lint lock setup

run: $(READY)
	@$(BIN)/rex run $(STUDY)

# The kernels are compiled first, so that the test processes do not each compile them.
test: $(READY)
	$(BIN)/rex loglik us-monetary
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: $(READY)

# Prefect starts far sooner from bytecode, and compileall writes it on all cores.
$(READY): requirements.lock pyproject.toml
	@test -n "$(PYTHON)" || { echo "rex needs Python 3.11 or later: make PYTHON=/path/to/python" >&2; exit 2; }
	@echo "Setting up .venv, which takes a minute or two" >&2
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --no-deps --no-compile -r requirements.lock >&2
	@$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable . >&2
	@$(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib || true
	@touch $@

lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dask --group dev --upgrade pyproject.toml -o requirements.lock

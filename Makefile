PYTHON ?= python3
BIN := .venv/bin
PACKAGES := cli deployments files flows models pipeline report sql tasks

.PHONY: demo test lint lock shape

demo: .venv/installed shape
	$(BIN)/cashcast demo

# tests/scheduling.py shares the tests between the two workers.
test: .venv/installed shape
	$(BIN)/pytest -q -n 2 --dist loadgroup --no-loadscope-reorder

# Editors, mypy and import-linter cannot follow the editable install, so build/shape mimics it with links.
shape:
	@rm -rf build/shape && mkdir -p build/shape/cashcast
	@cd build/shape/cashcast && ln -s ../../../core/[a-z]* ../../../core/__init__.py $(PACKAGES:%=../../../%) .

lint: .venv/installed shape
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p cashcast
	PYTHONPATH=build/shape $(BIN)/lint-imports

# Needs uv. Add --upgrade to move the pins.
lock:
	uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

# pip would compile on one core. As it does, we pass over the files that are not valid Python.
.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cashcast needs Python 3.11 or later: run make PYTHON=python3.11")'
	@echo "Installing cashcast into .venv; this takes a minute or two."
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install -q --disable-pip-version-check --no-compile -r requirements.lock
	@$(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib core $(PACKAGES) || true
	@$(BIN)/python -m pip install -q --disable-pip-version-check --no-deps -e .
	@touch $@

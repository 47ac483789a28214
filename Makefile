PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs mutate

demo: .venv/base.installed
	$(BIN)/slcov demo

test: .venv/dev.installed
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# The build runs the gallery. Open build/site/index.html.
docs: .venv/docs.installed
	rm -rf build/site
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir build/doctrees docs build/site

mutate: .venv/dev.installed
	$(BIN)/python -m verification.mutation

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Any other stamp stands for the extra of that name.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/base.installed

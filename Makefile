BIN := .venv/bin

.PHONY: demo test test-all lint bench papers docs notebooks

demo: .venv/.core
	$(BIN)/bayeslife compare taxes_revenue --families BXIIME PBXLL Weibull LogLogistic --seed 1

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-all: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

papers: .venv/.core
	for paper in models/[a-z]*.py; do $(BIN)/python $$paper || exit 1; done

docs: .venv/.docs
	$(BIN)/mkdocs build --strict

notebooks: .venv/.dev
	$(BIN)/python docs/notebooks.py

$(BIN)/python:
	python="$$(sh .ci/find-python)" && "$$python" -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/.core

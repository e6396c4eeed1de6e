# The environment's own mpirun must come before any other.
VENV := PATH="$(CURDIR)/.venv/bin:$$PATH" .venv/bin/python -m

.PHONY: help setup demo test test-long lint docs

help:
	@echo "make setup   install everything into .venv/"
	@echo "make demo    grow a hydraulic fracture and compare it with the exact solution"
	@echo "make test    run the tests"
	@echo "make test-long   run the slow ones"
	@echo "make lint    check style, format, types and the direction of imports"
	@echo "make docs    build the manual as a site, in build/site/"

setup:
	@bash scripts/setup.sh

demo: setup
	@$(VENV) phasefield_hf benchmark demo -o results/demo-$$(date +%Y%m%d-%H%M%S)

test: setup
	@$(VENV) pytest -n 2 --dist loadfile

test-long: setup
	@$(VENV) pytest -n 2 -m long

docs: setup
	@$(VENV) sphinx --fail-on-warning --quiet --fresh-env --doctree-dir build/doctrees docs build/site

lint: setup
	@$(VENV) ruff check .
	@$(VENV) ruff format --check .
	@$(VENV) mypy
	@.venv/bin/lint-imports --no-cache --no-logo

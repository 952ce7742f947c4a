PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
TUNINGS := -p alpha0.78 -p alpha0.76 -p alpha0.72 -p gamma0.69 -p gamma0.66

.PHONY: install demo test lint bench verify package

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

demo: install
	rm -rf build/demo
	$(BIN)/whalemse limit alpha0.78 --stock humpback --year 2013
	$(BIN)/whalemse run T1-D1 T1-R1 $(TUNINGS) --out build/demo

test: install
	$(BIN)/pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# MANTST is the path of a built copy of the IWC's control program. ONLY picks benchmarks by name.
bench: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(if $(MANTST),--mantst "$(MANTST)") $(ONLY)

# REFERENCE is a folder with the Fortran's results and their check_reference.py. That check is skipped without it.
REFERENCE ?= ../shared
verify: install
	PYTHONPATH=tests $(BIN)/python -m verification --reference "$(REFERENCE)" $(ONLY)

# Builds the sdist and, from it, the wheel, then uses the wheel as a new user would.
package: install
	rm -rf dist
	$(BIN)/python -m build --outdir dist . >/dev/null
	PYTHON=$(PYTHON) .ci/try-install "$(CURDIR)"/dist/*.whl

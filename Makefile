BIN := .venv/bin
TUNINGS := -p alpha0.78 -p alpha0.76 -p alpha0.72 -p gamma0.69 -p gamma0.66

.PHONY: install demo test lint docs bench verify package

# PYTHON chooses the Python. Without it, a suitable one is looked for.
install:
	@PYTHON="$(PYTHON)" sh scripts/install

demo: install
	rm -rf build/demo
	$(BIN)/whalemse limit alpha0.78 --stock humpback --year 2013
	$(BIN)/whalemse run T1-D1 T1-R1 $(TUNINGS) --out build/demo

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes the generated pages of docs/ anew, runs the worked examples, and builds the site. A warning fails it.
docs: install
	$(BIN)/python -m manual

# REFERENCE is a folder with the Fortran's results, their check_reference.py, and prototypes. It is optional.
REFERENCE ?= ../shared

# MANTST is the path of a built copy of the IWC's control program, FIN that of NA-fin-ist with naf-ist built in it,
# GRAY that of MakahGW with its main.app, and F2TST that of its source with f2tst built in it.
# ONLY picks benchmarks by name.
bench: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks --reference "$(REFERENCE)" \
		$(if $(MANTST),--mantst "$(MANTST)") $(if $(FIN),--fin "$(FIN)") $(if $(GRAY),--gray "$(GRAY)") \
		$(if $(F2TST),--f2tst "$(F2TST)") $(ONLY)

verify: install
	PYTHONPATH=tests $(BIN)/python -m verification --reference "$(REFERENCE)" $(ONLY)

# Builds the sdist and, from it, the wheel, then uses the wheel as a new user would.
package: install
	rm -rf dist
	$(BIN)/python -m build --outdir dist . >/dev/null
	PYTHON=$(BIN)/python .ci/try-install "$(CURDIR)"/dist/*.whl

# Each target makes the virtual environment that it needs. Choose the interpreter with `make demo PYTHON=python3.12`.
PYTHON ?= python3
RUN := .venv
DEV := .venv-test

.PHONY: demo test lint clean

demo: $(RUN)/.installed
	$(RUN)/bin/laneflow demo
	@echo
	@echo "To run these, first put laneflow on your path:  . $(RUN)/bin/activate"

test: $(DEV)/.installed
	$(DEV)/bin/pytest --numprocesses 2 --dist loadfile $(ARGS)

# mypy takes a package's name from its folder, so it is shown the checkout through a link named laneflow.
lint: $(DEV)/.installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	mkdir -p $(DEV)/typing && ln -sfn "$(CURDIR)" $(DEV)/typing/laneflow
	cd $(DEV)/typing && ../bin/mypy --config-file laneflow/pyproject.toml -p laneflow
	$(DEV)/bin/lint-imports

clean:
	rm -rf $(RUN) $(DEV) build dist *.egg-info

$(DEV)/.installed: EXTRAS := [test,lint]
%/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Laneflow needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	touch $@

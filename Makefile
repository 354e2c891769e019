# Each target makes the virtual environment that it needs. Choose the interpreter with `make demo PYTHON=python3.12`.
PYTHON ?= python3
RUN := .venv
DEV := .venv-test
OLDEST := .venv-oldest
# Where a library's newest release has no wheel, as on older Macs, this takes an earlier one instead of compiling it.
WHEELS ?= --only-binary :all:
PYTEST = --numprocesses 2 --dist loadfile $(ARGS)

.PHONY: demo test test-oldest format lint clean

demo: $(RUN)/.installed
	$(RUN)/bin/laneflow demo
	@echo
	@echo "To run these, first put laneflow on your path:  . $(RUN)/bin/activate"

test: $(DEV)/.installed
	$(DEV)/bin/pytest $(PYTEST)

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest $(PYTEST)

format: $(DEV)/.installed
	$(DEV)/bin/ruff check --fix --exit-zero --quiet .
	$(DEV)/bin/ruff format --quiet .

# mypy takes a package's name from its folder, so it is shown the checkout through a link named laneflow.
lint: $(DEV)/.installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	mkdir -p $(DEV)/typing && ln -sfn "$(CURDIR)" $(DEV)/typing/laneflow
	cd $(DEV)/typing && ../bin/mypy --config-file laneflow/pyproject.toml -p laneflow
	$(DEV)/bin/lint-imports

clean:
	rm -rf $(RUN) $(DEV) $(OLDEST) build dist *.egg-info

# The lowest version that pyproject.toml allows of each library, which only uv can ask for. The test tools are the newest.
$(OLDEST)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11) and "The oldest versions need Python 3.11: make PYTHON=...")'
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(OLDEST)/bin/uv pip compile --quiet --python $(OLDEST) $(WHEELS) --resolution lowest-direct pyproject.toml \
		--extra elevation --extra dask --extra py2neo --extra simulate --output-file $(OLDEST)/versions.txt
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --constraint $(OLDEST)/versions.txt --editable ".[test]"
	touch $@

$(DEV)/.installed: EXTRAS := [test,lint]
%/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Laneflow needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check $(WHEELS) --editable ".$(EXTRAS)"
	touch $@

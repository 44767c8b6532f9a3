# make run              opens the dashboard; DATA=path fits that photometry first, ARGS=... adds options
# make test             runs the tests; ARGS=... goes to pytest
# make lint             runs ruff, mypy and import-linter
# make shipped          rebuilds the binary files in the repository from the PS1 photometry
# Each installs what it needs into .venv.

PYTHON ?= $(shell sh .ci/find-python)
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint shipped

run: $(VENV)/.product
	$(BIN)/snplateau serve $(if $(DATA),"$(DATA)") $(ARGS)

test: $(VENV)/.tests
	$(BIN)/python .ci/browser.py
	$(BIN)/python -m pytest $(ARGS)

# mypy does not follow setuptools' package-dir, so links show it the four folders as one package.
lint: $(VENV)/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/linked/snplateau
	for name in cli dashboard data model; do ln -sfn ../../../$$name build/linked/snplateau/$$name; done
	MYPYPATH=build/linked $(BIN)/mypy -p snplateau
	PYTHONPATH=build/linked $(BIN)/lint-imports

shipped: $(VENV)/.product
	$(if $(DATA),,$(BIN)/snplateau fetch ps1 -o build/ps1)
	$(BIN)/python -m snplateau.model.shipped.rebuild "$(or $(DATA),build/ps1)" $(ARGS)

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "snplateau needs Python 3.11 or later: install it, or set PYTHON." >&2; exit 1; }
	"$(PYTHON)" -m venv $(VENV) || { rm -f $@; exit 1; }

# uv installs in seconds. pip takes over where only its own settings reach a package index.
install = $(BIN)/python -m pip install -q --disable-pip-version-check uv \
	&& { $(BIN)/uv pip install -q -p $(BIN)/python -e '$(1)' || $(BIN)/python -m pip install -e '$(1)'; }

$(VENV)/.product: pyproject.toml | $(BIN)/python
	@echo "Installing snplateau into $(VENV)."
	@$(call install,.)
	@touch $@

$(VENV)/.tests: pyproject.toml | $(BIN)/python
	@echo "Installing snplateau and its test tools into $(VENV)."
	@$(call install,.[test])
	@touch $@ $(VENV)/.product

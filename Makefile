# make run              opens the dashboard; DATA=path fits that photometry first, ARGS=... adds options
# make test             runs the tests; ARGS=... goes to pytest
# make test-fast        runs the quick ones, with no browser
# make lint             runs ruff, mypy, import-linter and deno lint
# make docs             builds the manual in build/docs; make pictures draws its pictures again
# make shipped          rebuilds the binary files in the repository from the PS1 photometry
# make snii DATA=dir    rebuilds the spectrum, the population snii and its example from the surveys in that folder
# make classes DATA=dir rebuilds the classes of `snplateau classify` from the surveys in that folder
# Each installs what it needs into .venv.

PYTHON ?= $(shell sh .ci/find-python)
VENV ?= .venv
# Escaped, a path with spaces is one word both to make and to the shell.
ENV := $(subst $() ,\ ,$(VENV))
BIN := $(ENV)/bin

.PHONY: run test test-fast lint shipped snii classes

run: $(ENV)/.product
	$(BIN)/snplateau serve $(if $(DATA),"$(DATA)") $(ARGS)

test: $(ENV)/.tests
	$(BIN)/python .ci/browser.py
	$(BIN)/python -m pytest $(ARGS)

test-fast: $(ENV)/.tests
	$(BIN)/python -m pytest -q -m fast $(ARGS)

.PHONY: docs pictures

docs: $(ENV)/.docs
	$(BIN)/python -m sphinx -q -E -W --keep-going docs build/docs
	@echo "Open build/docs/index.html."

pictures: $(ENV)/.tests
	$(BIN)/python docs/pictures.py
	$(BIN)/python .ci/browser.py
	$(BIN)/python docs/screenshot.py

# mypy does not follow setuptools' package-dir, so links show it the four folders as one package.
lint: $(ENV)/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint --quiet dashboard
	mkdir -p build/linked/snplateau
	for name in cli dashboard data model; do ln -sfn ../../../$$name build/linked/snplateau/$$name; done
	MYPYPATH=build/linked $(BIN)/mypy -p snplateau
	PYTHONPATH=build/linked $(BIN)/lint-imports

shipped: $(ENV)/.product
	$(if $(DATA),,$(BIN)/snplateau fetch ps1 -o build/ps1)
	$(BIN)/python -m tools.rebuild_ps1 "$(or $(DATA),build/ps1)" $(ARGS)

snii: $(VENV)/.product
	$(BIN)/python -m tools.rebuild_snii "$(DATA)" $(ARGS)

classes: $(VENV)/.product
	$(BIN)/python -m tools.rebuild_classes "$(DATA)" build/folds

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "snplateau needs Python 3.11 or later: install it, or set PYTHON." >&2; exit 1; }
	"$(PYTHON)" -m venv $(ENV) || { rm -f "$@"; exit 1; }

# uv installs in seconds. pip takes over where only its own settings reach a package index.
install = $(BIN)/python -m pip install -q --disable-pip-version-check uv \
	&& { $(BIN)/uv pip install -q -p $(BIN)/python -e '$(1)' || $(BIN)/python -m pip install -e '$(1)'; }

$(ENV)/.product: pyproject.toml | $(BIN)/python
	@echo "Installing snplateau into $(VENV)."
	@$(call install,.)
	@touch "$@"

$(ENV)/.tests: pyproject.toml | $(BIN)/python
	@echo "Installing snplateau and its test tools into $(VENV)."
	@$(call install,.[test])
	@touch "$@" $(ENV)/.product

$(ENV)/.docs: pyproject.toml | $(BIN)/python
	@echo "Installing snplateau and Sphinx into $(VENV)."
	@$(call install,.[docs])
	@touch "$@" $(ENV)/.product

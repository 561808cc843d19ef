# `make demo` and `make test` set up all that they need in .venv.
PYTHON ?= python3
VENV ?= .venv
# An editable install follows changes to Python files at once. CI names the built wheel instead.
PACKAGE ?= --editable .

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet $(PIP_ARGS)
CPP := $(shell find src -name '*.[ch]pp' -o -name '*.[ch]')
BUILD_INPUTS := pyproject.toml src/imu_fusion/core.cmake $(CPP) $(wildcard packaging/*.*)

# The venv has its own ROS, which must not meet one that the shell has sourced.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE
# Or every node of an editable install would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test setup lint colcon benchmarks clean

demo: $(VENV)/.limbtrack
	$(BIN)/limbtrack demo $(ARGS)

test: setup
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

setup: $(VENV)/.limbtrack $(VENV)/.group-test

lint: setup $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run -Werror $(CPP)
	$(BIN)/lint-imports
	$(BIN)/mypy

colcon: $(VENV)/.limbtrack $(VENV)/.group-colcon
	packaging/check_colcon.sh $(VENV)

benchmarks: setup
	status=0; for script in benchmarks/*.py; do \
	  PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python $$script || status=1; done; exit $$status

clean:
	rm -rf $(VENV) build install log

$(VENV)/.pip:
	$(PYTHON) -m venv $(VENV) || { echo "On Debian or Ubuntu: apt install python3-venv python3-dev"; exit 1; }
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	touch $@

$(VENV)/.limbtrack: $(VENV)/.pip $(BUILD_INPUTS)
	@echo "Installing limbtrack and ROS 2 into $(VENV). The first time, this takes a few minutes."
	$(INSTALL) $(PACKAGE)
	touch $@

$(VENV)/.group-%: $(VENV)/.pip pyproject.toml
	$(INSTALL) --group $*
	touch $@

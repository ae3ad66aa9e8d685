# Every target sets up its own virtual environment. With a sourced ROS that environment sees it;
# otherwise rclpy comes from the wheels of the [ros] extra.
PYTHON ?= python3
ifneq ($(ROS_DISTRO),)
VENV ?= .venv-$(ROS_DISTRO)
EXTRAS ?= test,view,cluster
VENV_FLAGS := --system-site-packages
else
VENV ?= .venv
EXTRAS ?= ros,test,view,cluster,physics
endif
BIN := $(VENV)/bin
READY := $(VENV)/.ready

MARKS ?= not slow

.PHONY: demo test lint bench setup

demo: $(READY)
	@run=runs/demo-$$(date +%Y%m%d-%H%M%S); \
	$(BIN)/atf up surveillance --open --no-keep-running --out $$run && $(BIN)/atf report $$run && \
	echo "To see it again: $(BIN)/atf view $$run --open"

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist loadgroup -m '$(MARKS)' $(PYTEST_FLAGS)

lint: $(READY)
	$(BIN)/python -m pip install --quiet ruff==0.17.8 mypy==2.5.0 import-linter==2.18
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(READY)
	@for script in engine swarm page robot trackers options gains turtlebots accidents lidars rooms own_robots passing warehouse; do \
		echo "== $$script"; $(BIN)/python benchmarks/$$script.py || exit 1; \
	done

setup: $(READY)

$(READY): setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip
	PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable '.[$(EXTRAS)]'
	@touch $@

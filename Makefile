# python-rtmidi has wheels up to Python 3.12; with a later one it is compiled.
PYTHON ?= $(firstword $(foreach name,python3.12 python3.11,$(shell $(name) -c '' 2>/dev/null && echo $(name))) python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
NEED := sh .ci/need
export PATH := $(PATH):/usr/sbin

.PHONY: install demo test lint tools clean

install: .venv/.installed

demo: install
	@$(BIN)/jpd demo

test: tools lint
	$(BIN)/pytest

lint: .venv/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tools:
	@$(NEED) jackd:jackd2 mosquitto:mosquitto chromium:chromium mscore3:musescore3 systemd-analyze:systemd \
		openssl:openssl git:git

clean:
	rm -rf .venv build dist jpd-demo .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(NEED) $(PYTHON):python3
	@$(PYTHON) -c 'import sys; sys.exit("jpd needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(NEED) python3-venv
	@$(PYTHON) -c 'import sys; sys.exit(sys.platform == "linux" and sys.version_info >= (3, 13))' || \
		$(NEED) g++:g++ pkg-config:pkg-config python3-dev libasound2-dev libjack-jackd2-dev
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	@$(BIN)/python -c 'import rtmidi' 2>/dev/null || $(NEED) libasound2
	@touch $@

.venv/.installed-for-tests: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[train,test]'
	@touch $@ .venv/.installed

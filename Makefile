# python-rtmidi has wheels for Python 3.11 and 3.12; with a later one it is compiled.
HAS_WHEELS := -c 'import sys; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))'
PYTHON ?= $(shell for name in python3 python3.12 python3.11; do $$name $(HAS_WHEELS) 2>/dev/null && break; name=python3; done; echo $$name)
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
# pip compiles what it copies, and an editable install copies nothing.
COMPILE := $(BIN)/python -m compileall -q jointpianist daemon
NEED := sh .ci/need
CPU_TORCH := sh .ci/cpu-torch $(BIN)/python
SERVICE := VENV=$(abspath $(VENV)) sh systemd/service
PIANO := libfluidsynth3 musescore-general-soundfont-small
DEMO := daemon/jpd/demo
CORPORA ?= corpora
RECIPE ?= configs/live.toml
export PATH := $(PATH):/usr/sbin

.PHONY: install install-copy demo test test-alsa lint tools weights demo-files clean
.PHONY: install-service remove-service install-user-service remove-user-service
.NOTPARALLEL:

install: .venv/.installed

# Not editable, so that the clone can be moved. EXTRAS='[audio]' adds that.
install-copy: | $(BIN)/pip
	@$(CPU_TORCH)
	$(PIP) '.$(EXTRAS)'
	@$(BIN)/python -c 'import rtmidi' 2>/dev/null || $(NEED) libasound2-dev

install-service remove-service:
	@EXTRAS='$(EXTRAS)' $(SERVICE) $(@:-service=) system

install-user-service: install
	@$(SERVICE) install user

remove-user-service:
	@$(SERVICE) remove user

demo: install
	@[ "$$(id -u)" != 0 ] || $(NEED) $(PIANO) || true  # for its sound files, which are not worth asking for a password
	@$(BIN)/jpd demo

test: tools lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup

# A USB keyboard, ALSA and systemd in a guest: see docs/install.md.
test-alsa: .venv/.installed-for-tests
	@$(NEED) qemu-system-x86_64:qemu-system-x86 mmdebstrap:mmdebstrap cpio:cpio mke2fs:e2fsprogs
	@sh tests/alsa/run $(abspath $(VENV))

lint: .venv/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tools:
	@$(NEED) jackd:jackd2 mosquitto:mosquitto chromium:chromium mscore3:musescore3 systemd-analyze:systemd \
		mosquitto_pub:mosquitto-clients openssl:openssl git:git espeak-ng:espeak-ng $(PIANO)
	@$(NEED) jack_wait:jack-example-tools  # part of jackd2 up to Debian 12

# Train the shipped model again: see docs/training.md.
weights: .venv/.installed-for-tests
	$(BIN)/jptrain prepare $(CORPORA)
	$(BIN)/jptrain train $(RECIPE) --compile
	$(BIN)/jptrain export $(RECIPE) --presets -o jointpianist/weights

# The demo's take and the README's picture of its transcription, to be made again when the weights change.
demo-files: install
	@$(NEED) rsvg-convert:librsvg2-bin
	$(BIN)/jpd render $(DEMO)/minuet.musicxml -o $(DEMO)/minuet.mid --style mozart --tempo 126 --seed 0
	mkdir -p build docs/images
	$(BIN)/jpd transcribe $(DEMO)/minuet.mid -o build/demo-score.svg
	rsvg-convert --background-color white --width 1400 build/demo-score.svg -o docs/images/demo-score.png

clean:
	rm -rf .venv build dist jpd-demo .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(NEED) $(PYTHON):python3
	@$(PYTHON) -c 'import sys; sys.exit("jpd needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(NEED) python3-venv
	@$(PYTHON) $(HAS_WHEELS) || [ "$$(uname)" != Linux ] || \
		$(NEED) g++:g++ pkg-config:pkg-config python3-dev libasound2-dev libjack-jackd2-dev
	$(PYTHON) -m venv $(VENV)

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@$(CPU_TORCH)
	$(PIP) --editable .
	@$(BIN)/python -c 'import rtmidi' 2>/dev/null || $(NEED) libasound2-dev  # the library's own name varies
	@$(COMPILE)
	@touch $@

.venv/.installed-for-tests: pyproject.toml constraints.txt | $(BIN)/pip
	@$(CPU_TORCH)
	$(PIP) --editable '.[audio,train,test]'
	@$(COMPILE)
	@touch $@ .venv/.installed

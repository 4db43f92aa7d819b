PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEMO_INSTALLED := .venv/.demo-installed
# Python compiles a module when it is first used, which is far less work than compiling them all.
PIP_INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt
# uv is several times faster, but does not read pip's settings, so a mirror or proxy there rules it out.
UV_INSTALL := ! $(BIN)/pip config list | grep -Eq '[.](index-url|no-index|proxy)=' && $(PIP_INSTALL) uv \
	&& $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test docs bench lint install constraints test-bluez test-arm64-wheels test-arm64 test-install test-packages

demo: $(DEMO_INSTALLED)
	@exec $(BIN)/romper demo

# Four at once even on two cores, since many tests wait on real time.
test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=4 --dist=worksteal

# The drivers, the units and Wi-Fi on real Linux, in QEMU. Building the guest needs root and debootstrap.
GUEST ?= .guest
test-bluez: $(INSTALLED) $(GUEST)/initrd
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[qemu]'
	tests/qemu/run $(GUEST)

$(GUEST)/initrd: tests/qemu/build-guest
	tests/qemu/build-guest $(GUEST)

test-arm64-wheels: $(INSTALLED)
	tests/deploy/arm64 wheels

# Needs root, debootstrap and qemu-user-static.
test-arm64: $(INSTALLED)
	tests/deploy/arm64 tests $(GUEST)/arm64

# The installer in clean Debian roots, under real systemd. Needs root, debootstrap and systemd-container.
test-install: $(INSTALLED)
	ROMPER_ROOTS=$(GUEST)/install $(BIN)/pytest --timeout=3600 -v tests/deploy/clean_root/check_*.py

# The demo outside this folder: from a wheel, from a git URL, and on the lowest declared versions.
test-packages: $(INSTALLED)
	$(BIN)/pytest --timeout=3600 -v tests/deploy/check_packages.py

# Over an hour, and best on an idle machine. Needs the Debian packages that .ci/run installs.
# `make bench BENCH=--long` adds the runs of faults, custody and sessions, which need root and hours.
bench: $(INSTALLED)
	$(BIN)/python bench/all.py $(BENCH)

# The manual as a searchable site, in site/. A broken link or a page left out of mkdocs.yml fails.
docs: $(INSTALLED)
	$(BIN)/python docs/generate.py
	$(BIN)/mkdocs build

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(INSTALLED)

$(BIN)/pip:
	@$(PYTHON) deploy/check_system.py
	$(PYTHON) -m venv .venv

# The demo is a collector, and it trains a model when someone tries a calibration.
DEMO_NEEDS := --editable '.[server,train]'
$(DEMO_INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing what the demo needs, in .venv."
	@$(UV_INSTALL) $(DEMO_NEEDS) || $(PIP_INSTALL) $(DEMO_NEEDS)
	@touch $@

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP_INSTALL) --editable '.[hub,server,postgres,train,dev]'
	@touch $@ $(DEMO_INSTALLED)

# Pins whatever is installed now. Run the tests before committing the result.
constraints:
	$(BIN)/pip list --format=freeze --exclude romper --exclude pip --exclude setuptools | sed 's/+cpu$$//' > constraints.txt

# Every target sets up what it needs. docs/development.md describes them.

PYTHON ?= python3
PROFILE ?= debug
PYTEST_ARGS ?=
BENCH_ARGS ?=
CHAOS_ARGS ?=
IMAGES_ARGS ?=

# Outside the checkout, so that a fresh clone does not build DataFusion again.
export CARGO_TARGET_DIR ?= $(HOME)/.cache/firesteel/target
export PROTOC := $(CURDIR)/.venv/bin/protoc

BIN := .venv/bin
BINARIES := firesteel firesteel-operator
# Cargo picks features by the packages selected, and each selection costs a build of DataFusion.
WORKSPACE := --workspace --locked

ifeq ($(filter $(PROFILE),debug release),)
$(error PROFILE is '$(PROFILE)', but must be debug or release)
endif

.PHONY: run build lint test test-full images cluster-up cluster-down bench chaos cargo
.NOTPARALLEL:

run: build
	$(BIN)/firesteel run examples/flights/flights.yaml

build: cargo .venv/.group-run
	cargo build $(WORKSPACE) $(if $(filter release,$(PROFILE)),--release)
	@# Removed first, as a running program cannot be overwritten.
	rm -f $(addprefix $(BIN)/,$(BINARIES))
	cp $(foreach binary,$(BINARIES),"$(CARGO_TARGET_DIR)/$(PROFILE)/$(binary)") $(BIN)/
	@echo "$(CURDIR)/runtime/python" >"$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/firesteel.pth"

lint: cargo .venv/.group-dev
	cargo fmt --all --check
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	cargo clippy $(WORKSPACE) --all-targets -- -D warnings

test: SELECTION := -m "not slow"
test test-full: lint build
	cargo test $(WORKSPACE)
	$(BIN)/pytest $(SELECTION) $(PYTEST_ARGS)

images:
	images/build $(IMAGES_ARGS)

cluster-up: build
	tests/cluster/deploy --binaries "$(CARGO_TARGET_DIR)/$(PROFILE)" --with-spark

cluster-down:
	tests/cluster/cluster down

bench: .venv/.group-dev
	$(MAKE) build PROFILE=release
	$(BIN)/python -m tests.bench $(BENCH_ARGS)

chaos: build .venv/.group-dev
	$(BIN)/python -m tests.chaos $(CHAOS_ARGS)

cargo:
	@command -v cargo >/dev/null || { echo "cargo is not on PATH. Install Rust from https://rustup.rs" >&2; exit 1; }

.venv/.pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "Python 3.11 or later is needed. Name one with: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=25.1' # The first with --group.
	@touch $@

.venv/.group-%: pyproject.toml .venv/.pip
	$(BIN)/pip install --quiet --disable-pip-version-check --group $*
	@touch $@

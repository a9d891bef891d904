# Every target sets up what it needs in .venv. It takes Python 3.11+ and Rust 1.89+.
PYTHON ?= python3
ARCHITECTURES ?= x86_64 aarch64
BIN := .venv/bin
export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo test lint bench wheels sdist

demo: .venv/built
	$(BIN)/locbb demo

test: lint
	cargo test --release --locked --workspace
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/built .venv/group-test
	cargo fmt --all --check
	cargo clippy --release --locked --workspace --all-targets --all-features -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest locbb._core

bench: .venv/built .venv/group-bench
	$(BIN)/python benchmarks/run.py $(DATA)

wheels: $(ARCHITECTURES:%=wheel-%) sdist

# Zig links against the symbols of an old glibc, for any architecture.
wheel-%: .venv/group-wheels
	@test -d "$$($${RUSTC:-rustc} --print target-libdir --target $*-unknown-linux-gnu)" \
		|| rustup target add $*-unknown-linux-gnu \
		|| { echo "Rust has no standard library for $*; see docs/installing.md" >&2; exit 1; }
	PATH="$(abspath $(BIN)):$$PATH" maturin build --release --locked --out dist \
		--zig --compatibility manylinux2014 --target $*-unknown-linux-gnu

sdist: .venv/ready
	$(BIN)/maturin sdist --out dist

.venv/ready:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "pip>=25.1" "maturin>=1.9,<2"
	touch $@

.venv/built: .venv/ready pyproject.toml Cargo.toml Cargo.lock $(shell find rust -type f)
	VIRTUAL_ENV=$(abspath .venv) $(BIN)/maturin develop --release --locked
	touch $@

.PRECIOUS: .venv/group-%
.venv/group-%: .venv/ready pyproject.toml
	$(BIN)/pip install --quiet --group $*
	touch $@

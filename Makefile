# Every target sets up what it needs in .venv. It takes Python 3.11+ and Rust 1.89+.
PYTHON ?= python3
BIN := .venv/bin
export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo test lint bench wheels

demo: .venv/built
	$(BIN)/locbb demo

test: lint
	cargo test --locked
	$(BIN)/pytest -q

lint: .venv/built .venv/group-test
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest locbb._core

bench: .venv/built .venv/group-bench
	$(BIN)/python benchmarks/run.py

.venv/ready:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "pip>=25.1" "maturin>=1.9,<2"
	touch $@

.venv/built: .venv/ready pyproject.toml Cargo.toml Cargo.lock $(shell find rust -type f)
	VIRTUAL_ENV=$(abspath .venv) $(BIN)/maturin develop --release --locked
	touch $@

.venv/group-%: .venv/ready pyproject.toml
	$(BIN)/pip install --quiet --group $*
	touch $@

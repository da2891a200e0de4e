# Each target installs the Debian packages that it needs, with sudo if you are not root.

TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)
BIN := $(TARGET_DIR)/release/pulsecam
VENV := $(TARGET_DIR)/venv
# The scorer and its recordings, which are not part of this repository.
RECORDINGS ?= ../shared

.PHONY: build build-tools demo test lint models accuracy

build: build-tools
	cargo build --locked --release

build-tools:
	@.ci/install gcc libc6-dev

demo: build
	$(BIN) demo $(ARGS)

test: build-tools
	@.ci/install ffmpeg
	cargo test --locked --workspace

lint: build-tools $(VENV)/ready
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

models: $(VENV)/ready
	$(VENV)/bin/python models/build/rebuild.py $(TARGET_DIR)/wheels

accuracy: build
	@.ci/install ffmpeg python3
	python3 $(RECORDINGS)/tools/accuracy.py --bin $(BIN) $(SUITES)

$(VENV)/ready: .ci/requirements.txt models/build/requirements.txt
	@.ci/install python3-venv
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r .ci/requirements.txt
	touch $@

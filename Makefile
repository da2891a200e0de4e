# Each target installs the Debian packages that it needs, with sudo if you are not root.

TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)
BIN := $(TARGET_DIR)/release/pulsecam
VENV := $(TARGET_DIR)/venv
PI_TARGET := aarch64-unknown-linux-gnu
PI_FLAGS := --locked --release --target $(PI_TARGET) $(if $(filter 5,$(PI)),--config .cargo/pi5.toml)
# The tests push minutes of video through the real networks, so they are optimised; our own crates keep their checks.
CHECKED := --config profile.release.overflow-checks=true --config 'profile.release.package."*".overflow-checks=false' \
	--config profile.release.build-override.overflow-checks=false
# The scorer and its recordings, which are not part of this repository.
RECORDINGS ?= ../shared

.PHONY: build build-tools test-tools demo test lint models accuracy screens pi deb test-pi test-v4l

build: build-tools
	cargo build --locked --release

build-tools:
	@.ci/install gcc libc6-dev libclang-dev

test-tools: build-tools
	@.ci/install ffmpeg mosquitto mosquitto-clients openssl python3

demo: build
	$(BIN) demo $(ARGS)

test: test-tools
	cargo test --locked --release --workspace $(CHECKED)

lint: build-tools $(VENV)/ready
	cargo fmt --all --check
	cargo clippy --locked --release --workspace --all-targets --all-features -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

models: $(VENV)/ready
	$(VENV)/bin/python models/build/rebuild.py $(TARGET_DIR)/wheels

accuracy: build
	@.ci/install ffmpeg python3
	python3 $(RECORDINGS)/tools/accuracy.py --bin $(BIN) $(SUITES)

screens: build-tools
	cargo run --locked --release --example screens docs/screens

pi: build-tools
	.ci/pi/cargo build $(PI_FLAGS)

deb: pi
	firmware/pulsecam/packaging/build-deb $(TARGET_DIR)/$(PI_TARGET)/release/pulsecam $(TARGET_DIR)/debian

test-pi: deb test-tools
	@.ci/install qemu-user
	.ci/pi/cargo build --locked --release --package dsp --target thumbv7em-none-eabihf
	.ci/pi/demo $(TARGET_DIR)/debian/pulsecam_*_arm64.deb
	.ci/pi/cargo test $(PI_FLAGS) --config .cargo/qemu.toml --workspace --lib --tests -- $(ARGS)

test-v4l: build-tools
	.ci/v4l/prepare $(TARGET_DIR)/vm
	.ci/v4l/run $(TARGET_DIR)/vm

$(VENV)/ready: .ci/requirements.txt models/build/requirements.txt
	@.ci/install python3-venv
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r .ci/requirements.txt
	touch $@

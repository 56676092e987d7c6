# Every target installs what it needs first; see scripts/setup.sh.

TARGET := $(or $(CARGO_TARGET_DIR),target)
BINARY := $(TARGET)/release/porthole
PREFIX ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)

.PHONY: build run install dist test dev trunk bench screenshots

build:
	@echo "==> Building $(BINARY) (about 10 minutes the first time)"
	@scripts/setup.sh build cargo build --locked --release

# make run ARGS="--port 8080"
run: build
	@$(BINARY) serve $(ARGS)

install: build
	@scripts/package.sh "$(BINARY)" install "$(DESTDIR)$(PREFIX)"

dist: build
	@scripts/setup.sh dist scripts/dist.sh "$(TARGET)"

# make test ONLY="lint rust"
test:
	@scripts/setup.sh test scripts/check.sh $(ONLY)

dev:
	@scripts/setup.sh dev cargo leptos watch

trunk:
	@scripts/setup.sh trunk trunk serve

# make bench ONLY="echo soak"
bench: build
	@scripts/setup.sh build cargo build --locked --release -p bare-pty
	@scripts/setup.sh bench node --import tsx end2end/bench/main.ts $(ONLY)

screenshots: build
	@scripts/setup.sh test node --import tsx end2end/tools/screenshots.ts

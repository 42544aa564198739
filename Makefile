PYTHON ?= python3
VENV ?= .venv
ARGS =

BIN = $(VENV)/bin
LITERT_VENV = $(VENV)-litert
BENCH_VENV = $(VENV)-bench
PACKAGING = pyproject.toml setup.py
KERNELS = $(wildcard csrc/*.[ch] edgesoh/kernels/*.pyx edgesoh/kernels/*.pxd)
STRICT_C = -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror
SANITIZE = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -fno-wrapv
SANITIZED = build/sanitize/lib
ARM = build/arm-python
# Python itself is not instrumented, and frees little at exit.
WITH_SANITIZERS = PYTHONPATH=$(SANITIZED) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)"
PIP = -m pip --quiet --disable-pip-version-check
# $(call PYTEST,ENVIRONMENT). One BLAS thread, as the tests already take a process for each core.
PYTEST = OPENBLAS_NUM_THREADS=1 $(1)/bin/pytest

# Every environment builds its kernels into the same source tree.
.NOTPARALLEL:
.PHONY: help demo setup test test-litert test-install test-sanitize test-firmware test-arm test-arm-python bench accuracy papers lint format clean

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-16s %s\n", $$1, $$2 }' Makefile
	@echo "Variables: PYTHON=$(PYTHON) VENV=$(VENV) ARGS= (passed to the program that a target runs) DATA="

demo: $(VENV)/.edgesoh-base ## install edgesoh and watch it estimate a simulated pack's health
	$(BIN)/edgesoh demo $(ARGS)

setup: $(VENV)/.edgesoh-dev ## install edgesoh and the development tools, or rebuild changed kernels

test: setup ## run the tests
	$(call PYTEST,$(VENV)) -n auto --dist worksteal $(ARGS)

test-litert: $(LITERT_VENV)/.edgesoh-litert ## run the tests with ai-edge-litert and numpy 2
	$(LITERT_VENV)/bin/python tools/check_litert.py
	$(call PYTEST,$(LITERT_VENV)) -n auto --dist worksteal $(ARGS)

test-install: setup ## install from a wheel, an sdist and a git URL, and run each
	EDGESOH_TEST_INSTALL=1 $(call PYTEST,$(VENV)) tests/test_install.py $(ARGS)

test-sanitize: setup ## run the kernels' tests under AddressSanitizer and UBSan
	CFLAGS="$(SANITIZE)" LDFLAGS="$(SANITIZE)" \
		$(BIN)/python setup.py -q build --build-base build/sanitize --build-lib $(SANITIZED)
	$(WITH_SANITIZERS) $(BIN)/python -P tools/check_sanitized.py
	$(WITH_SANITIZERS) $(call PYTEST,$(VENV)) --capture=sys tests/kernels tests/phases $(ARGS)
	@$(MAKE) --no-print-directory -C tests/c sanitized portable

test-arm: ## run the C tests on aarch64 and armhf, under QEMU
	@$(MAKE) --no-print-directory -j2 -C tests/c emulated

test-arm-python: setup $(ARM)/.sysroot ## cross-build for aarch64, and compare `analyze` under QEMU with this machine
	@sh tools/cross_build.sh $(BIN)/python $(ARM)
	EDGESOH_ARM_PYTHON=$(ARM)/python $(call PYTEST,$(VENV)) tests/arm
	$(if $(ARGS),$(ARM)/python -m pytest $(ARGS))

$(ARM)/.sysroot: pyproject.toml tools/make_arm_sysroot.sh
	@$(MAKE) --no-print-directory -C tests/c tools-aarch64
	@sh tools/make_arm_sysroot.sh $(BIN)/python $(ARM)
	@touch $@

test-firmware: setup ## run the example firmware in QEMU, and check and print its sizes
	EDGESOH_TEST_FIRMWARE=1 EDGESOH_SKIP_NOTHING=1 $(call PYTEST,$(VENV)) --tb=short tests/firmware/cross $(ARGS)

bench: $(BENCH_VENV)/.edgesoh-bench ## race each kernel against its peers, and measure latency and memory
	$(call PYTEST,$(BENCH_VENV)) bench -q --benchmark-quiet --benchmark-columns=min,median,iqr,rounds $(ARGS)

accuracy: setup ## rerun the docs' accuracy figures; DATA is the folder of public data
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m bench.accuracy $(if $(DATA),--data '$(DATA)') $(ARGS)

papers: setup ## rerun the papers' experiments; real data needs EDGESOH_REFERENCE
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m bench.papers $(ARGS)

lint: setup ## check style, types, import layers and C warnings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	for source in csrc/*.c; do $(CC) $(STRICT_C) -c $$source -o /dev/null || exit; done

format: setup ## sort imports and format the Python
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

clean: ## remove built files and caches; the environments stay
	rm -rf build dist *.egg-info .*_cache .hypothesis .benchmarks edgesoh/kernels/*.so
	rm -f $(VENV)/.edgesoh-* $(LITERT_VENV)/.edgesoh-* $(BENCH_VENV)/.edgesoh-* .venv*/.edgesoh-*

# $(call install,ENVIRONMENT,REQUIREMENT). An environment that exists keeps its own Python.
define install
	@if [ -x $(1)/bin/pip ]; then sh tools/check_toolchain.sh $(1)/bin/python; \
	else sh tools/check_toolchain.sh $(PYTHON) && $(PYTHON) -m venv $(1); fi
	@echo "Installing into $(1) and compiling the kernels; this takes a minute or two."
	$(1)/bin/python $(PIP) install --editable '$(2)'
endef

$(VENV)/.edgesoh-base: $(PACKAGING) $(KERNELS)
	$(call install,$(VENV),.)
	@touch $@

# This environment has Cython, so a change to kernels alone needs no pip and rebuilds only what is stale.
$(VENV)/.edgesoh-dev: $(PACKAGING) $(KERNELS)
	$(if $(filter $(PACKAGING),$?),$(call install,$(VENV),.[dev]),$(BIN)/python setup.py -q build_ext --inplace)
	@touch $@ $(VENV)/.edgesoh-base

$(BENCH_VENV)/.edgesoh-bench: $(PACKAGING) $(KERNELS)
	$(call install,$(BENCH_VENV),.[bench])
	@touch $@

# On Python 3.11 the package asks for tflite-runtime and numpy 1, so they are swapped afterwards.
$(LITERT_VENV)/.edgesoh-litert: $(PACKAGING) $(KERNELS)
	$(call install,$(LITERT_VENV),.[test])
	$(LITERT_VENV)/bin/python $(PIP) uninstall --yes tflite-runtime
	$(LITERT_VENV)/bin/python $(PIP) install --no-warn-conflicts ai-edge-litert 'numpy>=2'
	@touch $@

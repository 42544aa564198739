# The C tests, for each build variant: make -C tests/c [VARIANT...], where `emulated` is all that need QEMU.
# Every variant must pass, and must print what `native` prints, digests included.

ROOT = ../..
BUILD = $(ROOT)/build/c-tests
# The kernels' flags in setup.py, with every warning an error.
FLAGS = -std=c99 $(OPTIMISE) -ffp-contract=off -Wall -Wextra -Wpedantic -Wconversion -Werror
OPTIMISE = -O3
SOURCES = $(wildcard $(ROOT)/csrc/*.c $(ROOT)/firmware_bridge/*.c)
TESTS = $(wildcard test_*.c $(ROOT)/firmware_bridge/tests/test_*.c)
FOLDERS = $(sort $(dir $(SOURCES) $(TESTS)))
HEADERS = $(wildcard $(addsuffix *.h,$(FOLDERS)) $(addsuffix *.inc,$(FOLDERS)))
NAMES = $(basename $(notdir $(TESTS)))
vpath %.c $(FOLDERS)

.DEFAULT_GOAL = native
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: always emulated

# $(call need,PROGRAM,DEBIAN PACKAGES)
need = command -v $(1) >/dev/null || { echo "edgesoh: $(1) is not installed; try 'sudo apt install $(2)'" >&2; exit 1; }

# $(call variant,NAME,COMPILER AND FLAGS,ITS DEBIAN PACKAGES,EMULATOR)
variant = $(eval $(call variant_rules,$(1),$(strip $(2)),$(strip $(3)),$(strip $(4))))
define variant_rules
.PHONY: $(1) tools-$(1)
$(if $(4),emulated: $(1))
tools-$(1):
	@$(call need,$(firstword $(2)),$(3))
	@echo '#include <math.h>' | $(2) -E -x c - >/dev/null 2>&1 || \
		{ echo "edgesoh: $(firstword $(2)) has no C library; try 'sudo apt install $(3)'" >&2; exit 1; }
	@$(if $(4),$(call need,$(firstword $(4)),qemu-user-static))
	@mkdir -p $(BUILD)/$(1)
# The tests' own loops stay scalar, and compile in a fraction of the time.
$(BUILD)/$(1)/test_%.o: OPTIMISE = -Og
$(BUILD)/$(1)/%.o: %.c $(HEADERS) Makefile | tools-$(1)
	@$(2) $$(FLAGS) $(addprefix -I,$(FOLDERS)) -c $$< -o $$@
$(NAMES:%=$(BUILD)/$(1)/%): %: %.o $(patsubst %.c,$(BUILD)/$(1)/%.o,$(notdir $(SOURCES)))
	@$(2) $$^ -lm -o $$@
$(BUILD)/$(1)/%.out: $(BUILD)/$(1)/% always
	@$(4) $$< >$$@ || { cat $$@; exit 1; }
$(1): $(NAMES:%=$(BUILD)/native/%.out) $(NAMES:%=$(BUILD)/$(1)/%.out)
	@for name in $(NAMES); do diff -U0 $(BUILD)/native/$$$$name.out $(BUILD)/$(1)/$$$$name.out || exit; done
	@cat $(NAMES:%=$(BUILD)/$(1)/%.out) | awk '/^digest / { digests++ } END { print "$(1): $(words $(NAMES))", \
		"programs passed,", digests, "digests$(if $(filter-out native,$(1)), equal to native)" }'
endef

AARCH64 = gcc-aarch64-linux-gnu libc6-dev-arm64-cross
ARMHF = gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
AARCH64_GCC = aarch64-linux-gnu-gcc -static
ARMHF_GCC = arm-linux-gnueabihf-gcc -static
X86_64 = $(if $(filter x86_64,$(shell uname -m)),build-essential,gcc-x86-64-linux-gnu libc6-dev-amd64-cross)
NO_NEON = -cpu cortex-a9,neon=off
# Asked of Linux, so that a kernel's own test for AVX2 cannot fail unseen.
HOST_PATH := $(if $(shell grep -s -m1 -ow avx2 /proc/cpuinfo),-DEXPECTED_PATH=avx2)
SANITIZE = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

$(call variant,native,$(CC) $(HOST_PATH),build-essential)
$(call variant,sanitized,$(CC) $(HOST_PATH) $(SANITIZE),build-essential)
$(call variant,portable,$(CC) -DESOH_PORTABLE -DEXPECTED_PATH=portable,build-essential)
$(call variant,no-avx2,x86_64-linux-gnu-gcc -static -DEXPECTED_PATH=portable,$(X86_64),qemu-x86_64-static -cpu Nehalem)
$(call variant,aarch64,$(AARCH64_GCC) -DEXPECTED_PATH=neon,$(AARCH64),qemu-aarch64-static -cpu cortex-a53)
$(call variant,armhf-neon,$(ARMHF_GCC) -mfpu=neon-vfpv4 -DEXPECTED_PATH=neon,$(ARMHF),qemu-arm-static -cpu cortex-a7)
$(call variant,armhf,$(ARMHF_GCC) -mfpu=vfpv3-d16 -DEXPECTED_PATH=portable,$(ARMHF),qemu-arm-static $(NO_NEON))

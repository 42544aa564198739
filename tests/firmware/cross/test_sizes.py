"""What the kernels cost on a Cortex-M4. A kB is 1000 bytes here, which is the stricter reading."""

import re

import pytest

from edgesoh.link.protocols.bridge import HEADER, MARK, unseal

MOST_FLASH, MOST_RAM = 24_000, 16_000
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "--specs=nano.specs"]
HEAP = re.compile(r"\b_*(malloc|calloc|realloc|free|memalign|sbrk)(_r)?$", re.MULTILINE)
STACK_FRAME = 128


@pytest.fixture(scope="module")
def sizes(gnu_arm):
    """Of flash and of RAM."""

    def measure(path):
        text, data, bss = map(int, gnu_arm("size", path).splitlines()[1].split()[:3])
        return text + data, data + bss

    return measure


@pytest.fixture(scope="module")
def link(gnu_arm, build):
    """Kernels alone, with every function and all that they draw from libm, libc and libgcc."""

    def image(name, objects):
        gnu_arm("gcc", *CORTEX_M4, "-nostartfiles", "-Wl,-e,0", *objects, "-lm", "-o", build / name)
        return build / name

    return image


@pytest.fixture(scope="module")
def device_objects(build):
    return sorted((build / "esoh_kernels/CMakeFiles/esoh_kernels.dir").glob("*.c.obj"))


@pytest.fixture(scope="module")
def kernels(link, device_objects):
    return link("kernels.elf", device_objects)


@pytest.fixture(scope="module")
def with_blocks(link, device_objects, build):
    """Also the symbolic method's work on whole blocks, which is the gateway's and has no limit."""
    folder = build / "esoh_kernels/CMakeFiles/esoh_gateway.dir"
    blocks = [folder / f"esoh_{name}.c.obj" for name in ("signals", "wavelets")]
    return link("with_blocks.elf", device_objects + blocks)


def test_kernels_fit_their_flash(gnu_arm, sizes, kernels, with_blocks, build, report):
    (flash, _), linked = sizes(kernels), gnu_arm("nm", kernels)
    for name in (
        "phases_push",
        "screen_push",
        "window_fit_push",
        "machine_push",
        "particles_observe",
        "arima_fit",
    ):
        assert f" T esoh_{name}\n" in linked
    report(
        f"Flash, kernels with their libraries: {flash} bytes (limit {MOST_FLASH})",
        f"Flash, with signals and wavelets:    {sizes(with_blocks)[0]} bytes",
        f"Flash, the encoder:                  {sizes(build / 'esoh_bridge/libesoh_bridge.a')[0]} bytes",
        f"Flash, the whole example:            {sizes(build / 'firmware.elf')[0]} bytes",
    )
    assert flash <= MOST_FLASH


def test_example_with_256_particles_fits_its_ram(gnu_arm, sizes, build, report):
    _, ram = sizes(build / "firmware.elf")
    state = int(
        re.search(r"(\w+) b health$", gnu_arm("nm", "-S", build / "firmware.elf"), re.MULTILINE)[1], 16
    )
    report(f"RAM, the whole example with its stack: {ram} bytes (limit {MOST_RAM}); kernels' state: {state}")
    assert 256 * 32 < state < ram <= MOST_RAM


def test_no_heap_is_linked(gnu_arm, with_blocks, build):
    for image in (with_blocks, build / "firmware.elf"):
        assert not HEAP.findall(gnu_arm("nm", image))


def test_encoder_needs_no_library_and_no_ram(gnu_arm, sizes, build):
    library = build / "esoh_bridge/libesoh_bridge.a"
    assert " U " not in gnu_arm("nm", library)
    assert sizes(library)[1] == 0


def test_stack_is_bounded_and_has_room_to_spare(gnu_arm, stream, build, report):
    bodies = [unseal(piece) for piece in stream[-200:].split(MARK) if piece]
    (painted,) = [body[HEADER.size :] for body in bodies if body and body[1] == STACK_FRAME]
    used = int.from_bytes(painted, "little")
    reserved = int(re.search(r"\.stack +(\d+)", gnu_arm("size", "-A", build / "firmware.elf"))[1])

    frames = [line.split("\t") for path in build.rglob("*.su") for line in path.read_text().splitlines()]
    assert {kind for _, _, kind in frames} == {"static"}
    largest = {}
    for place, size, _ in sorted(frames, key=lambda frame: -int(frame[1])):
        if source := re.search(r"(esoh_\w+\.c):", place):
            largest.setdefault(source[1], size)
    report(
        f"Stack, measured by painting: {used} of {reserved} bytes",
        "Stack, largest frame by -fstack-usage: "
        + ", ".join(f"{name} {size}" for name, size in largest.items()),
    )
    assert int(largest["esoh_particles.c"]) < used <= 0.8 * reserved

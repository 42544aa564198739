"""Other people's builds: a CMake project, and an 8-bit chip."""

import json
import re
from pathlib import Path

HERE = Path(__file__).parent


def test_cmake_builds_every_kernel_without_fused_multiply_add(gnu_arm, build, root):
    libraries = [build / f"esoh_kernels/libesoh_{name}.a" for name in ("kernels", "gateway")]
    sources = {f"{source.name}.obj" for source in (root / "csrc").rglob("*.c")}
    built = [name for library in libraries for name in gnu_arm("ar", "t", library).split()]
    assert sorted(built) == sorted(sources)
    instructions = gnu_arm("objdump", "-d", *libraries)
    assert "vmul.f32" in instructions
    assert not any(fused in instructions for fused in ("vfma", "vfms", "vfnm"))


def test_project_with_fast_math_can_add_both_folders(tool, root, tmp_path):
    tool("cmake", "cmake", "-S", HERE / "consumer", "-B", tmp_path, f"-DEDGESOH={root}")
    tool("cmake", "cmake", "--build", tmp_path)
    assert json.loads(tool(tmp_path / "consumer", None)) == {"points": 3, "slope": 2, "bytes": 18}


def test_every_public_header_gives_c_names_to_cplusplus(tool, root, tmp_path):
    headers = [source.with_suffix(".h") for source in sorted((root / "csrc").glob("*.c"))]
    for header in filter(Path.exists, headers):
        names = set(re.findall(r"^\w[\w *]*\b(esoh_\w+)\(.*[,;]$", header.read_text(), re.MULTILINE))
        uses = "".join(f"auto use_{name} = {name};\n" for name in names)
        (tmp_path / "use.cpp").write_text(f'#include "{header}"\n{uses}')
        tool("c++", "build-essential", "-c", tmp_path / "use.cpp", "-o", tmp_path / "use.o")
        wanted = tool("nm", "binutils", "--undefined-only", "--just-symbols", tmp_path / "use.o").split()
        assert names
        assert set(wanted) == names, header.name


def test_encoder_writes_the_vectors_on_an_8_bit_avr(tool, strict, root, tmp_path):
    bridge, image = root / "firmware_bridge", tmp_path / "test.elf"
    sources = bridge / "tests/test_encoder.c", bridge / "esoh_bridge.c", HERE / "avr_console.c"
    tool(
        "avr-gcc", "gcc-avr avr-libc", "-mmcu=atmega1284p", "-std=c99", "-Os", *strict, *sources, "-o", image
    )
    said = tool("simavr", "simavr", "-m", "atmega1284p", "-f", 16_000_000, image)
    assert " 0 failed, with 16-bit int" in said

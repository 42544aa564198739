"""What Linux tells of the machine, and of a process on it."""

import os
import platform
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edgesoh import __version__
from edgesoh.health.lstm.runtime import _import_runtime
from edgesoh.kernels.runtime import vector_path


@dataclass(frozen=True)
class Machine:
    name: str  # the board's, or else the processor's
    architecture: str
    cores: int
    vector_path: str  # avx2, neon or portable
    available_mb: float
    file_system: str  # under the store
    versions: dict[str, str]


def describe_machine(folder: Path) -> Machine:
    cpuinfo = _read("/proc/cpuinfo")
    architecture = platform.machine()
    if sys.maxsize < 2**32:  # 32-bit Raspberry Pi OS runs on a 64-bit kernel
        architecture = {"aarch64": "armv7l", "x86_64": "i686"}.get(architecture, architecture)
    runtime = _import_runtime().__name__.partition(".")[0]
    return Machine(
        name=_field(cpuinfo, "Model") or _field(cpuinfo, "model name") or "unknown processor",
        architecture=architecture,
        cores=len(os.sched_getaffinity(0)),
        vector_path=vector_path(),
        available_mb=round(available_mb()),
        file_system=file_system(folder.resolve(), _read("/proc/mounts")),
        versions={
            "edgesoh": __version__,
            "Python": platform.python_version(),
            "numpy": np.__version__,
            runtime.replace("_", "-"): getattr(sys.modules[runtime], "__version__", "unknown"),
        },
    )


def available_mb(root: Path = Path("/")) -> float:
    """What can be taken without swapping, or a container's limit if that is less."""
    megabytes = _megabytes(_read(root / "proc/meminfo"), "MemAvailable")
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError):
            megabytes = min(megabytes, int(_read(root / "sys/fs/cgroup" / name)) / 1e6)
    return megabytes


def file_system(folder: Path, mounts: str) -> str:
    found, depth = "unknown", 0
    for line in mounts.splitlines():
        _, point, kind, *_ = line.split(" ")
        mount = Path(re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), point))
        if folder.is_relative_to(mount) and len(mount.parts) >= depth:  # a later mount hides an earlier
            found, depth = kind, len(mount.parts)
    return found


def resident_mb(pid: int) -> tuple[float, float]:
    """Now, and at most so far. Both are 0 once the process has ended."""
    status = _read(f"/proc/{pid}/status")
    return _megabytes(status, "VmRSS"), _megabytes(status, "VmHWM")


def processor_s(pid: int) -> float:
    """Of all the process's threads. The ticks in /proc are too coarse, so this is clock_getcpuclockid's clock."""
    return time.clock_gettime(~pid << 3 | 2)


def open_files(pid: int) -> int:
    return len(list(Path(f"/proc/{pid}/fd").iterdir()))


def _read(path: str | Path) -> str:
    try:
        return os.fsdecode(Path(path).read_bytes())
    except OSError:
        return ""


def _field(text: str, name: str) -> str:
    found = re.search(rf"^{name}[ \t]*:(.*)$", text, re.MULTILINE)
    return found[1].strip() if found else ""


def _megabytes(text: str, name: str) -> float:
    return int(_field(text, name).removesuffix("kB") or 0) * 1024 / 1e6

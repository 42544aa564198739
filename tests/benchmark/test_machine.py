import os
import subprocess
import time
from pathlib import Path

import pytest

from edgesoh.benchmark import machine

CSRC = Path(__file__).parents[2] / "csrc"
MOUNTS = """\
/dev/mmcblk0p2 / ext4 rw 0 0
/dev/sda1 /tmp btrfs rw 0 0
tmpfs /tmp tmpfs rw 0 0
/dev/sdb1 /media/SD\\040card vfat rw 0 0
"""


def test_vector_path_is_the_one_that_the_header_chooses(program, tmp_path):
    source = '#include <stdio.h>\n#include "esoh_vector.h"\nint main(void) { puts(esoh_vector_path()); }'
    build = [program("cc", "gcc"), f"-I{CSRC}", "-xc", "-", "-o", tmp_path / "path"]
    subprocess.run(build, input=source, text=True, check=True)
    chosen = subprocess.check_output([tmp_path / "path"], text=True).strip()
    assert machine.describe_machine(tmp_path).vector_path == chosen


@pytest.mark.parametrize(
    ("folder", "kind"),
    [("/var/tmp/x", "ext4"), ("/tmp/x", "tmpfs"), ("/tmp2", "ext4"), ("/media/SD card/x", "vfat")],
)
def test_file_system_is_that_of_the_nearest_and_latest_mount(folder, kind):
    assert machine.file_system(Path(folder), MOUNTS) == kind


@pytest.mark.parametrize(("limit", "megabytes"), [("max", 512), ("200000000", 200), ("900000000", 512)])
def test_containers_limit_caps_the_available_memory(tmp_path, limit, megabytes):
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text("MemFree:  1000 kB\nMemAvailable:   500000 kB\n")
    (tmp_path / "sys/fs/cgroup").mkdir(parents=True)
    (tmp_path / "sys/fs/cgroup/memory.max").write_text(limit + "\n")
    assert machine.available_mb(tmp_path) == megabytes


def test_processor_time_is_that_of_the_processes_own_clock():
    assert time.process_time() <= machine.processor_s(os.getpid()) <= time.process_time()

"""What the store writes in a day for one simulated 16-cell pack polled every 2 s: python -m bench.store

Linux only. TMPDIR must be on a disk, as the kernel counts no writes to a tmpfs.
"""

import ctypes
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

from edgesoh import Pack, Samples
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, writer
from edgesoh.samples import Floats
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

PACK = Pack(100, "lfp", 16)
POLL_S, DAY_S, START_S = 2.0, 86400.0, 1.8e9
MS_SYNC = 4
CAP_MB = 2.0  # the first day fits, and the second reaches the cap


def days(count: int) -> Iterator[Floats]:
    """A cycle a day, read in mV, 10 mA and 0.1 K, with time stamps that jitter."""
    sensor = Sensor(noise_a=0.1, noise_v=0.0015, noise_k=0.1)
    simulated = SimulatedPack(PACK, sensor=sensor, interval_s=POLL_S, start_s=START_S)
    rng = np.random.default_rng(0)
    for day in range(1, count + 1):
        parts = [simulated.charge(0.2), simulated.rest(7200), simulated.discharge(0.1, ah=75)]
        table = Samples.join([*parts, simulated.rest(START_S + day * DAY_S - simulated.time_s)]).table
        table[:, 0] += rng.uniform(0, 0.02, len(table))
        table[:, 1:3], table[:, 3], table[:, 4:] = (
            table[:, 1:3].round(2),
            table[:, 3].round(1),
            table[:, 4:].round(3),
        )
        yield table


def written_bytes() -> int:
    """The kernel's count of the pages that this process has dirtied, mapped ones included."""
    return int(re.findall(r"^write_bytes: (\d+)", Path("/proc/self/io").read_text(), re.MULTILINE)[0])


def flush_side_file(folder: str) -> None:
    """Real commits are so far apart that the kernel writes out SQLite's mapped index between them."""
    for line in Path("/proc/self/maps").read_text().splitlines():
        if folder in line and line.endswith("-shm"):
            start, end = (int(address, 16) for address in line.split()[0].split("-"))
            ctypes.CDLL(None).msync(ctypes.c_void_p(start), ctypes.c_size_t(end - start), MS_SYNC)


def main() -> None:
    now_s = 0.0
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(writer, "monotonic", lambda: now_s),
        Store(folder, sample_cap_mb=CAP_MB) as store,
    ):
        recorder = Recorder(store, "pack", PACK)
        for day, table in enumerate(days(2), 1):
            before, commits = written_bytes(), 0
            for row in table:
                now_s = float(row[0])
                recorder.notes.update(device_s=now_s, uptime_s=now_s - START_S, boot="0" * 36)
                recorder.feed(Samples.from_table(row[None]))
                if store.due:
                    for reported in store.commit():
                        store.delivered(reported.number)
                    flush_side_file(folder)
                    commits += 1
            megabytes = (written_bytes() - before) / 1e6
            size = Path(folder, "store.sqlite").stat().st_size / 1e6
            print(f"day {day}: {megabytes:.1f} MB written in {commits} commits; the file has {size:.2f} MB")


if __name__ == "__main__":
    main()

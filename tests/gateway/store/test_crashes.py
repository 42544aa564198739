import os
import random
import shutil
import signal
import struct
import subprocess
import sys
import time
import traceback
from pathlib import Path

import pytest

from edgesoh.errors import StoreError
from edgesoh.gateway import recorder
from edgesoh.gateway.store import Store, StoreReader

from support import stores
from support.stores import batches, carry_on, unbroken

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, /proc and LD_PRELOAD")

CHECKPOINT_WORK = 1000
CAP_MB = 0.12  # small enough that samples are dropped along the way


@pytest.fixture(autouse=True)
def frequent_checkpoints(monkeypatch):
    monkeypatch.setattr(recorder, "CHECKPOINT_WORK", CHECKPOINT_WORK)


def stored(folder):
    with StoreReader(folder) as reader:
        return [each.estimate for each in reader.undelivered(0, 10_000)]


def killed_run(folder, fed, rng, start_up_s):
    """Whether the kill came before the end, the last number reported, and how long the start took."""
    ours, theirs = os.pipe()
    began_s = time.monotonic()
    if not (child := os.fork()):
        try:
            carry_on(
                folder,
                fed,
                lambda reported: os.write(theirs, b"%d " % max([0, *(each.number for each in reported)])),
                sample_cap_mb=CAP_MB,
            )
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    os.close(theirs)
    heard = b""
    if rng.random() < 0.25:  # while it creates, opens or restores
        time.sleep(rng.uniform(0, start_up_s))
    else:
        heard = os.read(ours, 4096)
        start_up_s = time.monotonic() - began_s
        for _ in range(rng.randrange(4)):
            heard += os.read(ours, 4096)
        time.sleep(10 ** rng.uniform(-4.5, -1.7))  # often short, so as to land within a commit
    os.kill(child, signal.SIGKILL)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    with os.fdopen(ours, "rb") as pipe:
        return code != 0, max(map(int, (heard + pipe.read()).split()), default=0), start_up_s


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_killed_200_times_it_keeps_what_it_reported_and_ends_as_an_unbroken_run(tmp_path):
    fed, rng = batches(8), random.Random(0)
    expected, kills, start_up_s = unbroken(fed), 0, 0.02
    assert len(expected) > 7
    carry_on(tmp_path / "warm", fed[:12])
    carry_on(tmp_path / "warm", fed[:12])
    while kills < 200:
        folder, killed, reported = tmp_path / str(kills), True, 0
        while killed and kills < 200:
            killed, number, start_up_s = killed_run(folder, fed, rng, start_up_s)
            kills, reported = kills + killed, max(reported, number)
            if reported:
                kept = stored(folder)
                assert len(kept) >= reported
                assert kept == expected[: len(kept)]
        carry_on(folder, fed, sample_cap_mb=CAP_MB)
        assert stored(folder) == expected


WRITE, TRUNCATE, SYNC = range(3)
NAMES, SAID = ("store.sqlite", "store.sqlite-wal"), 2
LOGGED_RUN = f"""
import os, sys
from edgesoh.gateway import recorder
from edgesoh.gateway.store import database
from support.stores import batches, carry_on

folder, synchronous = sys.argv[1:]
recorder.CHECKPOINT_WORK = {CHECKPOINT_WORK}
open_to_write = database.open_to_write

def opened(directory):
    connection = open_to_write(directory)
    connection.execute("PRAGMA wal_autocheckpoint = 30")
    if synchronous:
        connection.execute("PRAGMA synchronous = " + synchronous)
    return connection

def tell(reported):
    for each in reported:
        os.pwrite(said, b".", each.number)

database.open_to_write = opened
said = os.open(folder + "/said", os.O_WRONLY | os.O_CREAT)
for fed in (batches(8)[:20], batches(8)):
    carry_on(folder, fed, tell, sample_cap_mb={CAP_MB})
"""


@pytest.fixture(scope="module")
def shim(tmp_path_factory, program):
    library = tmp_path_factory.mktemp("shim") / "disk_log.so"
    source = Path(stores.__file__).with_name("disk_log.c")
    subprocess.run([program("cc", "gcc"), "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


def logged_run(shim, tmp_path, synchronous):
    """The file of a new store, and all that a run then did to it."""
    Store(tmp_path / "run").close()
    new = (tmp_path / "run" / NAMES[0]).read_bytes()
    extra = {"LD_PRELOAD": shim, "DISK_LOG": tmp_path / "log", "PYTHONPATH": Path(stores.__file__).parents[1]}
    command = [sys.executable, "-c", LOGGED_RUN, tmp_path / "run", synchronous]
    subprocess.run(command, env={**os.environ, **extra}, check=True)
    events = []
    with (tmp_path / "log").open("rb") as log:
        while head := log.read(32):
            action, file, offset, size = struct.unpack("4q", head)
            events.append((action, file, offset, log.read(size)))
    return new, events


def apply(image, action, offset, content):
    image.extend(bytes(max(offset - len(image), 0)))
    image[offset : len(image) if action == TRUNCATE else offset + len(content)] = content


def after_power_cut(new, events, rng):
    """Each file as of its last sync, and of what came later a random share, lost or torn sector by sector."""
    images, unsynced, said = [bytearray(new), bytearray()], [[], []], 0
    for action, file, offset, content in events:
        if file == SAID:
            said = offset
        elif action == SYNC:
            for change in unsynced[file]:
                apply(images[file], *change)
            unsynced[file].clear()
        else:
            unsynced[file].append((action, offset, content))
    share = rng.choice([0, 0.5, 0.9, 0.99])
    for image, changes in zip(images, unsynced, strict=True):
        for action, offset, content in changes:
            for start in range(0, len(content) or 1, 512):
                sector = content[start : start + 512]
                if rng.random() < share:
                    apply(image, action, offset + start, sector)
                elif share and sector and rng.random() < 0.3:
                    apply(image, action, offset + start, rng.randbytes(len(sector)))
    return images, said


def power_cuts(shim, tmp_path, count, synchronous=""):
    """Folders as cuts leave them, each with the number of estimates reported by then."""
    (new, events), rng, folder = logged_run(shim, tmp_path, synchronous), random.Random(1), tmp_path / "cut"
    assert after_power_cut(new, events, rng)[1] == len(unbroken(batches(8)))
    just_said = [index + 1 for index, event in enumerate(events) if event[1] == SAID]
    folding = [index + 1 for index, event in enumerate(events) if event[:2] == (WRITE, 0)]
    for cut in range(count):
        moment = rng.choice([just_said, folding, range(len(events))][cut % 3])
        images, said = after_power_cut(new, events[:moment], rng)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, image in zip(NAMES, images, strict=True):
            (folder / name).write_bytes(image)
        (folder / "store.sqlite-shm").write_bytes(rng.randbytes(32768))  # it is never synced
        yield folder, said


def test_power_cuts_lose_no_reported_estimate_and_the_run_carries_on(shim, tmp_path):
    expected = unbroken(batches(8))
    for cut, (folder, said) in enumerate(power_cuts(shim, tmp_path, 90)):
        with Store(folder) as store:
            recorder.Recorder(store, "a", stores.PACK)
        kept = stored(folder)
        assert len(kept) >= said
        assert kept == expected[: len(kept)]
        if cut % 16 == 0:
            carry_on(folder, batches(8))
            assert stored(folder) == expected


@pytest.mark.parametrize("synchronous", ["OFF", "NORMAL"])
def test_the_same_cuts_expose_a_store_that_syncs_less(shim, tmp_path, synchronous):
    def harmed(folder, said):
        try:
            return len(stored(folder)) < said
        except StoreError:
            return True

    assert any(harmed(*cut) for cut in power_cuts(shim, tmp_path, 30, synchronous))

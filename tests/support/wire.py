"""Frames built straight from the specifications, and a scripted device to send them."""

import binascii
import os
import select
import threading
import tty
from contextlib import contextmanager

import numpy as np

from edgesoh import Samples


def little(value, size, signed=False):
    return value.to_bytes(size, "little", signed=signed)


def bridge_frame(sequence, timer_ms, payload, *, kind=1, pack=1, version=1):
    body = bytes([version, kind]) + little(pack, 2) + little(sequence, 4) + little(timer_ms, 4) + payload
    escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
    escaped = [escapes.get(byte, bytes([byte])) for byte in body + little(binascii.crc32(body), 4)]
    return b"\xc0" + b"".join(escaped) + b"\xc0"


def bridge_sample(micro_a=-1_000_000, micro_v=3_300_000, cells=(), probes=(), counter=None, clock_ms=None):
    flags = (counter is not None) + 2 * (clock_ms is not None)
    return b"".join(
        [little(micro_a, 4, True), little(micro_v, 4), little(len(cells), 2), bytes([len(probes), flags])]
        + [little(cell, 2) for cell in cells]
        + [little(probe, 2, True) for probe in probes]
        + [little(value, 8, True) for value in (counter, clock_ms) if value is not None]
    )


def jbd_reply(register, data, status=0):
    total = (0x10000 - status - len(data) - sum(data)) % 0x10000
    return bytes([0xDD, register, status, len(data), *data, total >> 8, total & 0xFF, 0x77])


# 13.2 V, -2.5 A, 40 of 100 Ah, 7 cycles, 40 %, four cells, one probe at 25 C.
JBD_PACK = jbd_reply(3, bytes.fromhex("0528 ff06 0fa0 2710 0007 0000 0000 0000 0000 10 28 03 04 01 0ba5"))
JBD_CELLS = jbd_reply(4, bytes.fromhex("0ce4 0cdd 0d77 0c58"))
JBD_CELLS_V = (3.3, 3.293, 3.447, 3.16)


@contextmanager
def scripted_device(respond=lambda request: []):
    """Yields a port and the requests heard on it. `respond` gives the pieces of the reply to each."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    heard, stop = [], threading.Event()

    def serve():
        while not stop.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                heard.append(os.read(ours, 7))
                for piece in respond(heard[-1]):
                    os.write(ours, piece)
                    stop.wait(0.01)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(theirs), heard
    finally:
        stop.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def one_cycle(start_s=0.0):
    """An NMC cell charged to full, rested, and discharged by 1 Ah to 3 V. Bridge holds it exactly."""
    current_a = np.r_[np.full(100, 1.0), np.linspace(1, 0.02, 50), np.zeros(30), np.full(361, -1.0)]
    voltage_v = np.r_[
        np.linspace(3.7, 4.2, 100), np.full(50, 4.2), np.full(30, 4.19), np.linspace(4.1, 3, 361)
    ]
    return Samples(start_s + 10.0 * np.arange(len(current_a)), current_a.round(4), voltage_v.round(4), 25.0)

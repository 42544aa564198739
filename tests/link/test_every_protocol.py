"""What must hold for every protocol, including those added later."""

import pickle
import random
from contextlib import closing
from itertools import islice

import pytest

from edgesoh import Samples
from edgesoh.link import bus, watch
from edgesoh.link.decoder import PolledDecoder
from edgesoh.link.protocols import ACTIVE, PROTOCOLS, decoder_for
from edgesoh.simulate.devices import ACTIVE_DEVICES, DEVICES

from support.line import answering, line

H = bytes.fromhex
# Protocol, dialect, active: all that may be sent, at the default address.
SENT = {
    ("bridge", None, False): [],
    ("vedirect", None, False): [],
    ("atorch", None, False): [],
    ("lines", "voltage_v,current_a", False): [],
    ("zketech", None, False): [],
    ("zketech", None, True): [H("fa 05 00 00 00 00 00 00 05 f8")],
    ("jk-pb", None, False): [],
    ("jk-pb", None, True): [H("01 10 16 20 00 01 02 00 00 d6 f1")],
    ("jbd", None, False): [H("dd a5 03 00 ff fd 77"), H("dd a5 04 00 ff fc 77")],
    ("daly", None, False): [
        H("a5 40 90 08 0000000000000000 7d"),
        H("a5 40 93 08 0000000000000000 80"),
        H("a5 40 94 08 0000000000000000 81"),
        H("a5 40 95 08 0000000000000000 82"),
        H("a5 40 96 08 0000000000000000 83"),
        H("a5 40 50 08 0000000000000000 3d"),
    ],
    ("jk", None, False): [H("4e 57 00 13 00 00 00 00 06 03 00 00 00 00 00 00 68 00 00 01 29")],
    ("pylontech", None, False): [b"~20024642E00202FD33\r"],
    ("pace", None, False): [b"~25014642E00201FD30\r"],
    ("seplos", None, False): [b"~20004642E00200FD37\r"],
    ("eg4", None, False): [b"~20014A420000FDA2\r"],
    ("modbus", "seplos3", False): [H("01 04 1000 0011 34c6"), H("01 04 1100 001a 74fd")],
    ("modbus", "pace", False): [H("01 03 0000 0025 8411")],
    ("modbus", "gobel", False): [H("01 03 0000 003b 0419")],
    ("modbus", "renogy", False): [H("30 03 13b2 0007 a48a"), H("30 03 1388 0022 455c")],
    ("modbus", "eg4-ll-10ma", False): [H("01 03 0000 0025 8411")],
    ("modbus", "eg4-ll-100ma", False): [H("01 03 0000 0025 8411")],
    ("scpi", "korad", False): [b":MEAS:VOLT?\n", b":MEAS:CURR?\n"],
    ("scpi", "et54", False): [b"MEAS1:VOLTAGE?\n", b"MEAS1:CURRENT?\n"],
    ("scpi", "et54-2", False): [b"MEAS2:VOLTAGE?\n", b"MEAS2:CURRENT?\n"],
    ("scpi", "itech", False): [b"MEAS:VOLT:DC?\n", b"MEAS:CURR:DC?\n"],
    ("scpi", "rigol", False): [b":MEAS:VOLT:DC?\n", b":MEAS:CURR:DC?\n"],
}
every_driver = pytest.mark.parametrize(("protocol", "dialect", "active"), SENT)
LARGEST_STATE_BYTES = 20_000


def samples(start_s=0, count=3):
    return Samples(range(start_s, start_s + count), -2.5, 13.2, 25, [[3.3] * 4] * count)


def device_for(protocol, dialect, active):
    return (DEVICES | ACTIVE_DEVICES if active else DEVICES)[protocol](None, dialect)


def garbage(rng, good):
    """Noise, runs of one byte, and the cut or damaged frames that get furthest into a decoder."""
    start, end = sorted(rng.choices(range(len(good) + 1), k=2))
    damaged = bytearray(good)
    for _ in range(3):
        damaged[rng.randrange(len(good))] = rng.randrange(256)
    kinds = [
        rng.randbytes(rng.randrange(400)),
        bytes([rng.choice(good)]) * 300,
        good[start:end],
        good[:end],
        damaged,
    ]
    return b"".join(rng.choices(kinds, k=3))


def pieces(rng, data):
    size = rng.choice([7, 32, 4096])
    return [data[start : start + size] for start in range(0, len(data), size)]


def test_every_protocol_and_dialect_is_listed_here():
    assert {protocol for protocol, _, _ in SENT} == PROTOCOLS.keys() == DEVICES.keys()
    for protocol, kind in PROTOCOLS.items():
        assert all((protocol, dialect, False) in SENT for dialect in kind.dialects)
        assert ((protocol, None, True) in SENT) == bool(protocol in ACTIVE or getattr(kind, "greeting", b""))


@every_driver
def test_driver_sends_its_listed_queries_and_nothing_else(protocol, dialect, active, monkeypatch):
    monkeypatch.setattr(bus, "TICK_S", 0.01)
    device, listed = device_for(protocol, dialect, active), SENT[protocol, dialect, active]
    polled = isinstance(decoder_for(protocol, None, dialect, active=active), PolledDecoder)
    with line(answering([device], samples().table[0]) if polled else None) as wire:
        with closing(watch(wire.port, protocol, dialect=dialect, active=active)) as batches:
            if not polled:
                next(batches)
                wire.send(device.idle + b"".join(device.frames(samples())))
            (reading, *_) = next(filter(None, batches))
            list(islice(batches, 3))
        heard = wire.all_heard()
    assert (reading.voltage_v, reading.current_a) == pytest.approx((13.2, -2.5))
    assert all(query in heard for query in listed)
    assert len(heard) == sum(map(len, listed))


@every_driver
def test_decoder_finds_the_next_good_frame_after_any_garbage(protocol, dialect, active):
    rng, device = random.Random(0), device_for(protocol, dialect, active)
    decoder = decoder_for(protocol, None, dialect, active=active)
    for turn in range(25):
        if isinstance(decoder, PolledDecoder):
            fields = {}
            for query in decoder.queries:
                good = device.answer(query.request, samples().table[0])
                decoder.expect(query)
                for piece in pieces(rng, garbage(rng, query.request + good)):
                    decoder.find_request(piece)
                    decoder.feed(piece)
                # Text has no start mark: a line with garbage at its head is lost, and the request is repeated.
                if protocol == "scpi":
                    decoder.feed(b"?\n")
                replies = [decoder.feed(piece) for piece in pieces(rng, good)]
                fields |= next(reply for reply in reversed(replies) if reply)
            got = (fields["voltage_v"], fields["current_a"])
        else:
            spoilt, *good = device.frames(samples(10 * turn, 4))
            for piece in pieces(rng, garbage(rng, spoilt)):
                decoder.feed(piece, 10.0 * turn)
            # As above, and vedirect's checksum covers all since the block before.
            stream = b"".join(good if protocol in ("lines", "vedirect") else good[:1])
            readings = [
                each for piece in pieces(rng, stream) for each in decoder.feed(piece, 10.0 * turn + 3)
            ]
            got = (readings[-1].voltage_v, readings[-1].current_a)
        assert got == pytest.approx((13.2, -2.5))


@every_driver
def test_endless_garbage_is_not_kept(protocol, dialect, active):
    rng, device = random.Random(1), device_for(protocol, dialect, active)
    decoder = decoder_for(protocol, None, dialect, active=active)
    if polled := isinstance(decoder, PolledDecoder):
        decoder.expect(decoder.queries[0])
        good = device.answer(decoder.queries[0].request, samples().table[0])
    else:
        good = device.frames(samples())[1]
    size = LARGEST_STATE_BYTES * 3 // 2
    # A frame that begins and never ends, frames that keep beginning, and plain noise.
    for flood in (good[: len(good) // 2] + b"0" * size, good[:5] * (size // 5), rng.randbytes(size)):
        for start in range(0, len(flood), 4096):
            decoder.feed(flood[start : start + 4096], *[] if polled else [0.0])
        assert len(pickle.dumps(decoder)) < LARGEST_STATE_BYTES

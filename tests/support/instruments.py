"""What the tests of the instruments' protocols share. Those of BMS decoders cut and damage frames with it too."""

import json


def recorded(reference, name):
    """Each frame of a file, with its bytes under `data`."""
    lines = (reference / f"protocols/frames/{name}.jsonl").read_text().splitlines()
    assert lines
    return [frame | {"data": bytes.fromhex(frame["hex"])} for frame in map(json.loads, lines)]


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def heard(decoder, data, size=4096):
    """The readings of a stream that arrives `size` bytes at a time."""
    return [reading for piece in pieces(data, size) for reading in decoder.feed(piece, 1000.0)]


def each_bit_flipped(data):
    for bit in range(8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        yield bytes(damaged)

"""Helpers for the tests of BMS decoders."""

import json

import pytest


def recorded(reference, name):
    lines = (reference / f"protocols/frames/{name}.jsonl").read_text().splitlines()
    assert lines
    return [json.loads(line) for line in lines]


def assert_holds(fields, expected, unused=()):
    """`unused` names the recorded values that a reading has no place for."""
    for key in expected.keys() - set(unused):
        assert fields[key] == pytest.approx(expected[key]), key


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def first_reply(decoder, data, query=None, size=None):
    """What a polled decoder makes of `data`, after `query` or else its first one."""
    decoder.expect(query or decoder.queries[0])
    replies = map(decoder.feed, pieces(data, size or len(data)))
    return next((reply for reply in replies if reply is not None), None)


def with_each_bit_flipped(data):
    for bit in range(8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        yield bytes(damaged)

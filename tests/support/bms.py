"""Helpers for the tests of BMS decoders."""

import json

import pytest

from support.instruments import pieces


def recorded(reference, name):
    lines = (reference / f"protocols/frames/{name}.jsonl").read_text().splitlines()
    assert lines
    return [json.loads(line) for line in lines]


def assert_holds(fields, expected, unused=()):
    """`unused` names the recorded values that a reading has no place for."""
    for key in expected.keys() - set(unused):
        assert fields[key] == pytest.approx(expected[key]), key


def first_reply(decoder, data, query=None, size=None):
    """What a polled decoder makes of `data`, after `query` or else its first one."""
    decoder.expect(query or decoder.queries[0])
    replies = map(decoder.feed, pieces(data, size or len(data)))
    return next((reply for reply in replies if reply is not None), None)

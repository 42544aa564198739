import math
import struct
import zlib

import numpy as np
import pytest

from edgesoh import Engine
from edgesoh.errors import StateError
from edgesoh.state import document, layout

from support import lives, saved


@pytest.fixture(scope="module")
def state():
    pack, log, _ = lives.storage()
    engine = Engine(pack)
    engine.feed(log[:400])
    return engine.save()


def restore(state):
    return Engine.restore(state, lives.storage()[0])


def test_bytes_are_as_documented_whatever_the_arrays_byte_order():
    state = document.write({"a": np.array([[1, 2], [3, 4]], ">f8"), "n": np.int32(7), "t": (0.1, None)}, 5)
    assert state[:18] == b"edgesoh state\n\5\0\0\0"
    assert state[-4:] == zlib.crc32(state[:-4]).to_bytes(4, "little")
    assert zlib.decompress(state[18:-4]) == (
        b'{"a":{"#":"float64","shape":[2,2]},"n":{"#":"int64","shape":[]},"t":{"#":"tuple","items":[0.1,null]}}\n'
        + struct.pack("<4dq", 1, 3, 2, 4, 7)
    )


def test_odd_values_come_back_with_their_types():
    data = {"odd": [math.nan, -math.inf, -0.0, 5e-324, 2**63, 1.0, True, "a\nb", np.float64(0.1), np.True_]}
    data["arrays"] = (np.empty((0, 3)), np.float32([1.5]))
    assert repr(saved.plain(document.write(data, 1))) == repr(data)


def test_any_flipped_bit_or_lost_tail_is_refused(state):
    places = [*range(24), *np.random.default_rng(0).integers(0, len(state), 200), len(state) - 1]
    for place in places:
        flipped = bytearray(state)
        flipped[place] ^= 1 << place % 8
        for damaged in bytes(flipped), state[:place], state + b"\0":
            with pytest.raises(StateError, match="damaged"):
                restore(damaged)


def test_state_of_a_later_release_is_refused(state):
    with pytest.raises(StateError, match="upgrade edgesoh"):
        restore(document.write(saved.plain(state), layout.VERSION + 1))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("estimate", {"@": "collections.OrderedDict"}),
        ("estimate", {"@": "tracker"}),
        ("pack/chemistry", "tin"),
        ("assessment/_tracker/observe", 1),
        ("assessment/_checks/_context", None),
        ("assessment/_tracker", 3),
        ("assessment/_sources/count", None),
        ("finder/_cutter/points", np.zeros((514, 11))),
        ("finder/_cutter/undecided", np.zeros((128, 11))),
        ("finder/_cutter/last_point", np.zeros(3)),
        ("finder/_cutter/samples", -1),
        ("finder/_screen/held", np.zeros(1)),
        ("has_cells", False),
    ],
)
def test_nonsense_under_a_good_checksum_is_refused(state, path, value):
    parent, _, key = f"/{path}".rpartition("/")
    data = saved.plain(state)
    dict(saved.entries(data))[parent][key] = value
    with pytest.raises(StateError, match="cannot be read"):
        restore(document.write(data, layout.VERSION))

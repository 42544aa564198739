import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edgesoh import Samples
from edgesoh.gateway.store.codec import decode_samples, encode_samples

SHAPES = st.tuples(st.integers(0, 6), st.integers(4, 7))
DECIMALS = st.integers(-5000, 5000).map(lambda count: count / 1000) | st.sampled_from([np.nan, -0.0, np.inf])


@given(
    arrays(np.uint64, SHAPES).map(lambda bits: bits.view(np.float64))
    | arrays(np.float64, SHAPES)
    | arrays(np.float64, SHAPES, elements=DECIMALS),
    st.booleans(),
)
def test_any_table_comes_back_bit_for_bit(table, after_gap):
    back = decode_samples(encode_samples(Samples.from_table(table, after_gap=after_gap)))
    assert (back.table.shape, back.table.tobytes(), back.after_gap) == (
        table.shape,
        table.tobytes(),
        after_gap,
    )


def test_noisy_millivolts_take_under_a_byte_however_a_driver_scaled_them():
    millivolts = np.random.default_rng(0).normal(3300, 2, (100, 20)).round()
    millivolts[5, 3] = np.nan
    for volts in (millivolts / 1000, millivolts * 0.001):
        assert len(encode_samples(Samples.from_table(volts))) < volts.size

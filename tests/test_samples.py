import numpy as np
import pytest

from edgesoh import Samples
from edgesoh.errors import SamplesError


def test_single_values_stand_for_every_sample():
    samples = Samples([0, 1], -2, [7.4, 7.3], cell_voltages_v=[[3.7, 3.7], [3.6, 3.7]])
    np.testing.assert_array_equal(
        samples.table, [[0, -2, 7.4, np.nan, 3.7, 3.7], [1, -2, 7.3, np.nan, 3.6, 3.7]]
    )
    np.testing.assert_array_equal(Samples.join([samples[:1], samples[1:]]).table, samples.table)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (([0, 1], [1, 2, 3], 3.7), "current_a"),
        (([0, 1], 1, ["a", "b"]), "voltage_v"),
        (([0, 1], 1, 7.4, 25, [3.7, 3.7]), "cell_voltages_v"),
    ],
)
def test_arrays_that_do_not_fit_are_named(arguments, named):
    with pytest.raises(SamplesError, match=named):
        Samples(*arguments)

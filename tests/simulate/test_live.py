from itertools import islice

import numpy as np
import pytest

from edgesoh.engine import analyze
from edgesoh.samples import Samples
from edgesoh.simulate.live import LIVE_PACK, live_samples


def test_live_pack_reports_every_second_and_comes_to_a_count():
    samples = Samples.join(islice(live_samples(), 400))
    np.testing.assert_array_equal(samples.time_s, np.arange(len(samples)))
    assert samples.cell_voltages_v.shape[1] == LIVE_PACK.series
    assert analyze([samples], LIVE_PACK)[0].soh == pytest.approx(0.92, abs=0.01)

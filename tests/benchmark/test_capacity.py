from dataclasses import replace

import pytest

from edgesoh.benchmark.capacity import capacity
from edgesoh.benchmark.service import Load

# Each further pack takes 1/64 of a core, 0.5 MB and 5 files.
ONE = Load(1, 1.0, readings_per_s=1, core_share=2 / 64, steady_mb=49, peak_mb=50, open_files=16)
MANY = Load(11, 1.0, readings_per_s=11, core_share=12 / 64, steady_mb=53, peak_mb=55, open_files=66)


def test_processor_limits_a_machine_with_much_memory():
    fits = capacity(ONE, MANY, 1000, 1024)
    assert (fits.packs, fits.limit, fits.by_memory) == (15, "processor", 901)


def test_memory_limits_a_machine_with_little():
    fits = capacity(ONE, MANY, 110, 1024)
    assert (fits.packs, fits.limit, fits.by_processor) == (11, "memory", 15)


def test_no_pack_fits_where_the_first_does_not():
    assert capacity(ONE, MANY, 99, 1024).packs == 0


@pytest.mark.parametrize(("most_files", "ports"), [(256, 49), (1024, 202), (500_000, 202)])
def test_ports_are_limited_by_the_lesser_of_the_file_limit_and_select(most_files, ports):
    assert capacity(ONE, MANY, 1000, most_files).ports == ports


def test_service_that_fell_behind_is_charged_for_the_readings_it_missed():
    behind = replace(MANY, readings_per_s=5.5, core_share=6 / 64)
    assert capacity(ONE, behind, 1000, 1024).by_processor == 15


def test_many_that_seem_cheaper_than_one_do_not_make_packs_free():
    fits = capacity(ONE, replace(MANY, core_share=1 / 64, peak_mb=44), 1000, 1024)
    assert fits.pack_core_share == pytest.approx(1 / 64 / 11, abs=1e-6)
    assert fits.by_memory == 113

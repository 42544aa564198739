"""Fixtures that put each benchmark on the scoreboard. A missed target is shown, and fails nothing."""

from collections.abc import Callable
from typing import TypeVar

import pytest
from pytest_benchmark.fixture import BenchmarkFixture

from bench.scoreboard import Figure, Scoreboard, Timing

T = TypeVar("T")
SCOREBOARD = pytest.StashKey[Scoreboard]()


class Race:
    def __init__(self, benchmark: BenchmarkFixture, scoreboard: Scoreboard) -> None:
        self._benchmark, self._scoreboard = benchmark, scoreboard

    def __call__(
        self,
        work: str,
        size: int,
        who: str,
        run: Callable[[], T],
        *,
        target: float | None = None,
        rounds: int | None = None,
    ) -> T:
        """Times `run` by its median, and returns its answer for the caller to check. Slow work sets `rounds`."""
        self._benchmark.group = f"{work}, {size:,}"
        if rounds is None:
            run()  # a first call may compile or import
        answer: T = self._benchmark.pedantic(run, rounds=rounds) if rounds else self._benchmark(run)  # type: ignore[no-untyped-call]
        if self._benchmark.stats:
            self._scoreboard.timings.append(
                Timing(work, size, who, self._benchmark.stats.stats.median, target)
            )
        return answer


class Note:
    def __init__(self, scoreboard: Scoreboard) -> None:
        self._scoreboard = scoreboard

    def __call__(self, name: str, value: float, unit: str, *, most: float | None = None) -> None:
        self._scoreboard.figures.append(Figure(name, value, unit, most))


@pytest.fixture
def race(benchmark: BenchmarkFixture, pytestconfig: pytest.Config) -> Race:
    return Race(benchmark, pytestconfig.stash.setdefault(SCOREBOARD, Scoreboard()))


@pytest.fixture
def note(pytestconfig: pytest.Config) -> Note:
    return Note(pytestconfig.stash.setdefault(SCOREBOARD, Scoreboard()))


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter, config: pytest.Config) -> None:
    if SCOREBOARD in config.stash:
        terminalreporter.section("scoreboard")
        for line in config.stash[SCOREBOARD].lines():
            terminalreporter.write_line(line)

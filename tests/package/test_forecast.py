"""What a long run says of the time that it has left, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from gpubridge import compile_clock, progress


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    for module in (progress, compile_clock):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(progress, "compiler", compile_clock._Clock())
    return clock


def work(meter, clock, n_units, seconds_each):
    for _ in range(n_units):
        clock.now += seconds_each
        meter.advance(1)


def test_neither_compiling_nor_a_slow_start_counts_as_work(clock, caplog):
    meter = progress.Meter(None, 1000, "sources", "sample")
    meter.advance(0)
    work(meter, clock, 1, 3)
    work(meter, clock, 2, 0.125)
    with progress.compiler.busy():
        clock.now += 20
    work(meter, clock, 40, 0.125)
    assert caplog.messages == ["this will take about 2 minutes more; sample"]


def test_later_stages_count_and_only_a_far_longer_forecast_is_repeated(clock, caplog):
    meter = progress.Meter(None, 0, "pairs", "sample")
    for total, later in ((5, 0), (10, 600), (15, 1200), (20, 6000)):
        meter.begin_stage(total, later)
        meter.advance(0)
        work(meter, clock, 5, 1)
    assert [message.split(" more")[0][21:] for message in caplog.messages] == [
        "10 minutes",
        "100 minutes",
    ]

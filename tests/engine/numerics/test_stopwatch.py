from concurrent.futures import ThreadPoolExecutor

from numba.core import event

from varsel_engine.numerics import stopwatch

LOCK = "numba:compiler_lock"


def test_no_clock_runs_backwards_while_other_threads_compile(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(stopwatch, "perf_counter", lambda: now[0])
    this_thread, all_threads = stopwatch._ThreadStopwatch(), stopwatch._Stopwatch()
    monkeypatch.setattr(stopwatch, "_this_thread", this_thread)
    monkeypatch.setattr(stopwatch, "_all_threads", all_threads)
    readings = []
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        for thread, step in ((first, "on_start"), (second, "on_start"), (second, "on_end"), (first, "on_end")):
            now[0] += 10
            for clock in (this_thread, all_threads):
                thread.submit(getattr(clock, step), None).result()
            now[0] += 1
            readings.append((stopwatch.elapsed_time(), stopwatch.computing_time()))
        assert second.submit(stopwatch.computing_time).result() == 44 - 11
    assert readings == [(10, 11), (10, 22), (10, 33), (11, 44)]


def test_the_clocks_stand_still_during_numbas_own_events():
    with event.trigger_event(LOCK):
        assert stopwatch.elapsed_time() == stopwatch.elapsed_time()
        assert stopwatch.computing_time() == stopwatch.computing_time()

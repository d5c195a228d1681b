"""Deal pieces of work out to threads, with progress and a prompt stop."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from gpubridge.interrupts import held_back

Piece = TypeVar("Piece")
Count = TypeVar("Count", int, float)
Result = TypeVar("Result")
_POLL_SECONDS = 0.1
_ITEMS_IN_A_BLINK = 500_000


def _still_running(futures: set[Future[Result]]) -> set[Future[Result]]:
    """Wait a moment for them, and raise what any of them raised."""
    with held_back():
        finished, running = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
        for future in finished:
            future.result()
    return running


def interruptibly(step: Callable[[], Result], n_items: int) -> Result:
    """Run one step that releases the GIL but can't be cut up, such as a sort.

    After Ctrl-C it ends unheeded on its own thread, so it must change nothing that is shared.
    """
    if n_items <= _ITEMS_IN_A_BLINK:
        return step()
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(step())
        except BaseException as error:
            future.set_exception(error)

    with held_back():
        threading.Thread(target=work, name="gpubridge", daemon=True).start()
    while _still_running({future}):
        pass
    return future.result()


def pieces_by_work(
    count: int,
    so_far: Callable[[], tuple[int, int]],
    a_piece: float,
    least_a_source: int,
    most_sources: float = math.inf,
) -> Iterator[slice]:
    """Cut `count` sources into pieces of about `a_piece` of work each.

    `so_far` gives the sources done, and the work that they took. No piece is larger than all before
    it, since the first sources may reach unusually little.
    """
    first = 0
    while first < count:
        n_done, work = so_far()
        each = least_a_source + work / max(n_done, 1)
        size = max(int(min(a_piece / each, n_done, most_sources)), 1)
        yield slice(first, min(first + size, count))
        first += size


def deal(
    pieces: Iterable[Piece],
    workers: Sequence[Callable[[Piece], Count]],
    advance: Callable[[Count], None],
    stop: threading.Event | None = None,
) -> None:
    """Give each piece to the next free worker, which returns how many units it was.

    `advance` runs on the calling thread. Whatever is raised there, Ctrl-C included, ends the run
    as soon as the pieces in hand are done. A worker that watches `stop` may give its piece up.
    """
    if len(workers) == 1:
        for piece in pieces:
            advance(workers[0](piece))
        return
    remaining, lock = iter(pieces), threading.Lock()
    stopped = stop or threading.Event()
    stopped.clear()
    done: list[Count] = [0] * len(workers)

    def work(slot: int) -> None:
        while not stopped.is_set():
            with lock:
                piece = next(remaining, None)
            if piece is None:
                return
            done[slot] += workers[slot](piece)

    pool = ThreadPoolExecutor(len(workers), "gpubridge")
    reported: Count = 0
    try:
        with held_back():
            running = {pool.submit(work, slot) for slot in range(len(workers))}
        while running:
            running = _still_running(running)
            newly_done = sum(done) - reported
            reported += newly_done
            advance(newly_done)
        with held_back():  # not in a `finally`, whose first line Ctrl-C could cut off
            pool.shutdown()
    except BaseException:
        with held_back():
            stopped.set()
            pool.shutdown()
        raise


def side_by_side(jobs: Sequence[Iterable[object]], threads: int) -> None:
    """Take each job through its steps. Ctrl-C stops them between two."""
    stop = threading.Event()

    def finish(job: Iterable[object]) -> int:
        for _ in job:
            if stop.is_set():
                break
        return 1

    deal(jobs, [finish] * min(threads, len(jobs)), lambda _: None, stop)

"""Many small batches in one call. Under a short cutoff, calling the passes would cost more than they do."""

from typing import Any, NamedTuple

from numpy import ndarray

from gpubridge.compiled.adjacency import Adjacency
from gpubridge.engines.cpu import lanes, sweep
from gpubridge.engines.cpu.lanes import Batch, Table
from gpubridge.engines.cpu.scoring import Scoring
from gpubridge.engines.cpu.traverse import Search, Steps, take_lanes, traverse
from gpubridge.jit import inline, kernel, view, widened

SMALL_BATCH = 50_000  # steps
BATCHES_AT_ONCE = 64


class Bulk(NamedTuple):
    rows: Adjacency
    most_hops: int
    width: int
    search: Search
    taken: Steps
    table: Table
    scoring: Scoring


@view
def _first(steps: Steps, n_runs: int) -> Steps:
    return Steps(
        steps.tails[:n_runs], steps.starts[: n_runs + 1], steps.heads[: steps.starts[n_runs]]
    )


@inline
def _find_steps(
    bulk: Bulk, roots: ndarray, arcs: Any, graph: Any, swept: Any, levels: Any, heap: Any
) -> Any:
    n_scans = -1
    if levels is not None:
        n_scans = sweep.distances_by_hops(graph, roots, swept, levels)
    if heap is not None:
        n_scans = sweep.distances_by_length(graph, roots, swept, heap)
    if swept is None:
        return traverse(bulk.rows, roots, bulk.most_hops, bulk.search, arcs)
    if n_scans < 0:
        return widened(-1), widened(0)
    return sweep.list_steps(graph, swept, n_scans, bulk.search, arcs)


@kernel
def score_in_bulk(
    bulk: Bulk,
    roots: ndarray,
    weights: ndarray,
    arcs: Any,
    taken_arcs: Any,
    graph: Any,
    swept: Any,
    levels: Any,
    heap: Any,
    shortcuts: Any,
) -> tuple[int, bool]:
    """As `LaneWorker` scores each batch; what does not apply is None. It stops after a large batch.

    Returns how many roots are scored, and False if the next ones failed and left the arrays in use.
    """
    search, table, scoring = bulk.search, bulk.table, bulk.scoring
    n_lanes, done = len(table.lanes), 0
    while done < len(roots):
        batch_roots = roots[done : done + bulk.width]
        n_runs, n_reached = _find_steps(bulk, batch_roots, arcs, graph, swept, levels, heap)
        if n_runs < 0:
            return done, False
        all_steps, reached = _first(search.steps, n_runs), search.reached[:n_reached]
        for first in range(0, len(batch_roots), n_lanes):
            if n_lanes < bulk.width:
                n_runs = take_lanes(all_steps, arcs, first, n_lanes, bulk.taken, taken_arcs)
            batch = Batch(batch_roots[first : first + n_lanes], _first(bulk.taken, n_runs), reached)
            if not lanes.count_paths(batch, table, scoring):
                return done, False
            for lane in range(len(batch.roots)):
                for row in range(2):
                    table.weights[row, lane] = weights[row, done + lane]
            if arcs is not None:
                lanes.score_arcs(batch, taken_arcs, table, scoring)
            elif shortcuts is not None:
                lanes.score_nodes(batch, bulk.rows, table, scoring, shortcuts, swept.distances)
            else:
                lanes.score_nodes(batch, bulk.rows, table, scoring, None, None)
            done += len(batch.roots)
        if swept is not None:
            sweep.forget(graph, reached, swept, search)
        if len(all_steps.heads) > SMALL_BATCH:
            break
    return done, True

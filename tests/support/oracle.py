"""The measures straight from their definitions: list every shortest path, in exact fractions.

It shares no code with the package.
"""

import functools
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import pairwise


def arcs_of(edges, directed):
    return _arcs_of(tuple(map(tuple, edges)), directed)


@functools.lru_cache(maxsize=4)
def _arcs_of(edges, directed):
    arcs = {}
    for a, b, length in edges:
        for arc in [(a, b)] if directed else [(a, b), (b, a)]:
            if a != b:
                arcs[arc] = min(Fraction(length), arcs.get(arc, Fraction(length)))
    return arcs


def shortest_paths(arcs, source):
    """Every shortest path from `source`, by target."""
    unit = math.lcm(*(length.denominator for length in arcs.values()))
    arcs = {
        arc: length.numerator * (unit // length.denominator) for arc, length in arcs.items()
    }  # whole numbers are far quicker
    distance, changed = {source: 0}, True
    while changed:
        changed = False
        for (a, b), length in arcs.items():
            if a in distance and (b not in distance or distance[a] + length < distance[b]):
                distance[b], changed = distance[a] + length, True
    paths = {source: [(source,)]}
    for b in sorted(distance, key=distance.get)[1:]:
        paths[b] = [
            (*path, b)
            for (a, head), length in arcs.items()
            if head == b and a in distance and distance[a] + length == distance[b]
            for path in paths[a]
        ]
    del paths[source]
    return paths


def shares(edges, directed, source, of_edges=False, exclude="both", weights=None, cutoff=None):
    """One source's (betweenness, bridgeness), over ordered pairs. `weights` is by target."""
    arcs = arcs_of(edges, directed)
    result = defaultdict(lambda: [Fraction(0), Fraction(0)])
    for target, paths in shortest_paths(arcs, source).items():
        if cutoff is not None and sum(map(arcs.get, pairwise(paths[0]))) > cutoff:
            continue
        share = Fraction(1 if weights is None else weights[target]) / len(paths)
        passing = Counter()
        for path in paths:
            for item in zip(path, path[1:], strict=False) if of_edges else path[1:-1]:
                if of_edges:
                    near_source, near_target = source in item, target in item
                else:
                    near_source, near_target = (source, item) in arcs, (item, target) in arcs
                key = frozenset(item) if of_edges and not directed else item
                passing[key, 0] += 1
                if not near_source and not (near_target and exclude == "both"):
                    passing[key, 1] += 1
        for (key, column), count in passing.items() if share else ():
            result[key][column] += share * count
    return result


def listed_paths(edges, directed, cutoff=None, exclude="both"):
    """Every shortest path's ends, its share of their pair, its inner nodes, and those it bridges."""
    arcs, listed = arcs_of(edges, directed), []
    for source in {a for a, _ in arcs}:
        for target, paths in shortest_paths(arcs, source).items():
            if cutoff is not None and sum(map(arcs.get, pairwise(paths[0]))) > cutoff:
                continue
            for path in paths:
                far = {v for v in path[1:-1] if (source, v) not in arcs}
                far = {v for v in far if exclude == "source" or (v, target) not in arcs}
                listed.append((source, target, Fraction(1, len(paths)), set(path[1:-1]), far))
    return listed


def random_case(seed, weighted, largest=14):
    """Nodes and (a, b, length) rows with ties, detours, leaves, loops and repeats."""
    rng = random.Random(seed)
    n = rng.randint(3, largest)
    lengths = rng.choice([(1, 2), (1, 2, 3, 9), range(1, 40)]) if weighted else (1,)
    pairs = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.randint(0, 2 * n))]
    pairs += [(rng.randint(max(v - 2, 0), v - 1), v) for v in range(1, n) if rng.random() < 0.8]
    pairs.append((0, 1))
    return list(range(n)), [(a, b, Fraction(rng.choice(lengths), 10)) for a, b in pairs]

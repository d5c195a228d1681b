// Deep graphs (roads, grids): a block a source, breadth first, with no float atomics.
//
// A node's mark is its depth plus one, so that zeroed memory means "not reached".
#include "visited.cuh"

struct DeepSource {
    const Graph& graph;
    const Searches& all;
    const Scoring& scoring;
    Search search;

    __device__ __forceinline__ void forward(const Cursor& now) const {
        const int node = tile_node(search, now);
        const auto arriving = [&](int, i64 arc) {
            const int tail = graph.into.indices[arc];
            return search.marks[tail] == now.depth ? search.count(now.scaled, tail) : make_double2(0, 0);
        };
        double2 count = sum_over(node, RowOf{graph.into.indptr}, arriving, AddCounts{});
        if (node >= 0 && all.folds.any) count.x *= all.folds.copies[node];
        if (node >= 0) set_count(search, node, count);
        if (now.depth == graph.most_hops) return;
        for_each_in(node, RowOf{graph.out.indptr}, [&](int, i64 arc) {
            const int head = graph.out.indices[arc];
            if (search.marks[head] == 0 && atomicCAS(&search.marks[head], 0, now.depth + 2) == 0) enqueue(search, head);
        });
    }

    __device__ __forceinline__ void work(const Cursor& now) const {
        const auto on_path = [&](int, i64, int head) { return search.marks[head] == now.depth + 2; };
        if (now.phase == FORWARD) forward(now);
        else if (now.phase == BACKWARD) pull_dependency(search, graph.out, all.folds, scoring, now, on_path);
        else if (now.phase == FINISH) mark_around_root(search, graph.out);
    }

    __device__ __forceinline__ void decide(const Cursor& now) const {
        if (now.phase == START) {
            search.marks[search.root] = 1;
            begin_forward(search);
        } else if (now.phase == FORWARD) {
            add_to_census(all.census, now.depth, min(now.level_end - now.head, blockDim.x));
            if (!step_forward(search)) begin_backward(search);
        } else if (now.phase == BACKWARD) {
            step_backward(search);
        } else {
            finish();
        }
    }
};

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) search(Graph graph, Searches all, Scoring scoring) {
    run_tiles(all, [&](u32 source) { return DeepSource{graph, all, scoring, search_of(all, graph.n, source)}; });
}

struct NextLevel {
    const Searches& all;
    u32 n;

    __device__ __forceinline__ bool operator()(int source, int tail, u64, int head) const {
        const int* level = search_of(all, n, source).marks;
        return level[tail] > 0 && level[head] == level[tail] + 1;
    }
};

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_edges(
    Edges edges, Searches all, Scoring scoring, int n_sources) {
    collect_edges_by(edges, all, scoring, n_sources, NextLevel{all, edges.n_nodes});
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_visited_edges(
    Graph graph, Searches all, Scoring scoring, Visited visited) {
    collect_visited_edges_by(graph, all, scoring, visited, NextLevel{all, graph.n});
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) forget_visited(
    Graph graph, Searches all, Scoring scoring, Visited visited) {
    for_each_visited(graph.n, all, visited, 1, [&](int, Search search, int node) { forget(search, node); });
}

// For the audit of a network that is folded or has weights.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) add_up_totals(
    Graph graph, Searches all, Scoring scoring, Visited visited) {
    double2 totals = make_double2(0, 0);
    for_each_visited(graph.n, all, visited, 1, [&](int source, Search search, int node) {
        const int hops = search.marks[node] - 1;
        if (hops > 0) add_to(totals, handed_out(scoring, hops, all.folds.sources[source], all.folds.targets[node]));
    });
    add_warp_to_totals(all.folds, totals);
}

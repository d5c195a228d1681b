// Deep graphs (roads, grids): a block a source, breadth first, with no float atomics.
//
// A node's mark is its depth plus one, so that zeroed memory means "not reached".
#include "visited.cuh"

template <bool BALANCED>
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

    __device__ __forceinline__ double2 weights_of(const Cursor& now, int head) const {
        return target_weights<false>(all.folds, search.root, head, now.depth + 1);
    }

    __device__ __forceinline__ void backward(const Cursor& now) const {
        const auto on_path = [&](int, i64, int head) { return search.marks[head] == now.depth + 2; };
        pull_dependency(search, graph.out, all.folds, scoring, now, on_path, [&](int head) { return weights_of(now, head); });
    }

    // The share of a node's paths that arrive from outward neighbours. Few do, so the rest cost no division.
    __device__ __forceinline__ double share_from_outward(const Cursor& now, int node) const {
        const auto arriving = [&](int head, i64 arc) {
            const int tail = graph.into.indices[arc];
            const bool counts = search.marks[tail] == now.depth && lies_outward(all.folds.balance, tail, head);
            return make_double2(counts ? search.share(now.scaled, tail, head) : 0, 0);
        };
        return sum_over(node, RowOf{graph.into.indptr}, arriving).x;
    }

    __device__ __forceinline__ void backward_balanced(const Cursor& now) const {
        const int node = tile_node(search, now);
        double2* linear = all.linear + u64(own_source) * graph.n;
        const auto passed_by = [&](int tail, i64 arc) {
            const int head = graph.out.indices[arc];
            if (search.marks[head] != now.depth + 2) return Passed{};
            const double share = search.share(now.scaled, tail, head);
            const double near = share * weights_of(now, head).x, far = share * search.paths[head].y;
            const double by_line = share * linear_passed(linear[head], now.depth + 1 + scoring.edges);
            return lies_outward(all.folds.balance, head, tail) ? Passed{near, far, far, by_line, 0} : Passed{near, far, 0, 0, by_line};
        };
        const Passed onward = sum_over(node, RowOf{graph.out.indptr}, passed_by, AddPassed{});
        if (node >= 0) {
            search.paths[node].y = onward.near + onward.far;
            linear[node] = make_double2(onward.linear_outward + onward.linear_other, onward.near);
        }
        if (scoring.edges || now.depth < 2) return;
        const bool bridges = onward.far > 0;
        const double from_outward = share_from_outward(now, bridges ? node : -1);
        if (!bridges) return;
        const double from_others = from_outward < 1 - 1e-14 ? 1 - from_outward : 0;
        search.bridging[node] = bridging_part(now.depth, from_outward, from_others, true, onward.far_outward, onward.linear_outward) +
                                bridging_part(now.depth, from_outward, from_others, false, 0, onward.linear_other);
    }

    __device__ __forceinline__ void work(const Cursor& now) const {
        if (now.phase == FORWARD) forward(now);
        else if (now.phase == BACKWARD) BALANCED ? backward_balanced(now) : backward(now);
        else if (now.phase == FINISH && !BALANCED) mark_around_root(search, graph.out);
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
    run_tiles(all, [&](u32 source) { return DeepSource<false>{graph, all, scoring, search_of(all, graph.n, source)}; });
}

// A kernel of its own, so that a plain search pays no registers for it.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK, 1) search_balanced(Graph graph, Searches all, Scoring scoring) {
    run_tiles(all, [&](u32 source) { return DeepSource<true>{graph, all, scoring, search_of(all, graph.n, source)}; });
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_nodes(
    Graph graph, Searches all, Scoring scoring, int n_sources) {
    collect_nodes_of<false>(graph.n, all, scoring, n_sources);
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_visited_nodes(
    Graph graph, Searches all, Scoring scoring, Visited visited) {
    collect_visited_nodes_of<false>(graph.n, all, scoring, visited);
}

struct NextLevel {
    const Searches& all;
    u32 n;

    __device__ __forceinline__ bool operator()(int source, int tail, u64, int head) const {
        const int* level = search_of(all, n, source).marks;
        return level[tail] > 0 && level[head] == level[tail] + 1;
    }
};

// With two blocks an SM, both collectors of edges would spill.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK, 1) collect_edges(
    Edges edges, Searches all, Scoring scoring, int n_sources) {
    collect_edges_by<false>(edges, all, scoring, n_sources, NextLevel{all, edges.n_nodes});
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK, 1) collect_visited_edges(
    Graph graph, Searches all, Scoring scoring, Visited visited) {
    collect_visited_edges_by<false>(graph, all, scoring, visited, NextLevel{all, graph.n});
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
        if (hops <= 0) return;
        const double2 targets = target_weights<false>(all.folds, search.root, node, hops);
        add_to(totals, handed_out(scoring, hops, all.folds.sources[source], targets));
    });
    add_warp_to(all.folds.totals, totals);
}

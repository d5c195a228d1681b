// Searches that a cutoff kept small are added up and forgotten by their own lists of nodes, so that
// a source costs what it visits. Every source of the batch must be done.
#pragma once
#include "collect.cuh"

constexpr int THREADS_A_ROW = 4;

struct Visited {
    u32 n_sources, most_nodes;  // of any one of them
};

// Calls visit(source, its search, node) on `team` neighbouring threads for each node of each search.
template <class Visit>
__device__ __forceinline__ void for_each_visited(u32 n, const Searches& all, Visited visited, int team, Visit visit) {
    const u64 items = u64(visited.n_sources) * visited.most_nodes;
    for (u64 item = thread_rank() / team; item < items; item += thread_count() / team) {
        const u32 source = item / visited.most_nodes, at = item % visited.most_nodes;
        const Search search = search_of(all, n, source);
        if (at < all.n_visited[source]) visit(source, search, search.order[at]);
    }
}

__device__ __forceinline__ void add_atomically(double2& sum, double2 term) {
    if (term.x != 0) atomicAdd(&sum.x, term.x);
    if (term.y != 0) atomicAdd(&sum.y, term.y);
}

__device__ __forceinline__ void add_credit(double2* sums, u64 row, bool squares, Credit credit) {
    add_atomically(sums[row << squares], credit.weighted);
    if (squares) add_atomically(sums[2 * row + 1], credit.squares());
}

template <bool HAS_LENGTHS>
__device__ __forceinline__ void collect_visited_nodes_of(u32 n, const Searches& all, Scoring scoring, Visited visited) {
    Collector<HAS_LENGTHS> collector = {all, scoring, n};
    for_each_visited(n, all, visited, 1, [&](int source, Search search, int node) {
        if (node != search.root) add_credit(all.sums, node, scoring.squares, collector.of_node(search, source, node));
    });
    collector.finish();
}

// on_path is as for collect_edges_by.
template <bool HAS_LENGTHS, class OnPath>
__device__ __forceinline__ void collect_visited_edges_by(
    const Graph& graph, const Searches& all, Scoring scoring, Visited visited, OnPath on_path) {
    Collector<HAS_LENGTHS> collector = {all, scoring, graph.n};
    for_each_visited(graph.n, all, visited, THREADS_A_ROW, [&](int source, Search search, int tail) {
        const i64 end = graph.out.indptr[tail + 1];
#pragma unroll 1
        for (i64 arc = graph.out.indptr[tail] + threadIdx.x % THREADS_A_ROW; arc < end; arc += THREADS_A_ROW) {
            const int head = graph.out.indices[arc], edge = graph.out.edges[arc];
            if (!on_path(source, tail, edge, head)) continue;
            add_credit(all.sums, edge, scoring.squares, collector.of_arc(search, source, tail, head));
        }
    });
    collector.finish();
}

__device__ __forceinline__ void forget(Search search, int node) {
    search.paths[node] = make_double2(0, 0);
    search.bridging[node] = 0;
    search.scales[node] = search.marks[node] = 0;
}

// Adds up a batch of finished block searches, in a fixed order.
#pragma once
#include "block_search.cuh"

struct Tally {
    double2 sum = make_double2(0, 0), sum_of_squares = make_double2(0, 0);

    __device__ void add(Credit credit) {
        add_to(sum, credit.weighted);
        add_to(sum_of_squares, credit.squares());
    }
    __device__ void store(double2* sums, u64 row, bool squares) const {
        add_to(sums[row << squares], sum);
        if (squares) add_to(sums[2 * row + 1], sum_of_squares);
    }
};

__device__ __forceinline__ bool is_done(int status) { return status == DONE || status == SCALED; }

// Turns one thread's searches into credits, and keeps the audit's account of them.
template <bool HAS_LENGTHS>
struct Collector {
    const Searches& all;
    Scoring scoring;
    u32 n;
    double2 moved = make_double2(0, 0);

    __device__ __forceinline__ double distance(int source, int node) const {
        const u64 cell = u64(source) * n + node;
        return HAS_LENGTHS ? all.distances[cell] : all.marks[cell] - 1;
    }

    __device__ __forceinline__ Credit by_hops(int source, int depth, Dependency of) {
        add_to(moved, moved_by_hops(depth, of, all.folds.sources[source].x));
        return credit_of(share_by_hops(scoring, depth, of.near, of.bridging), all.folds, source, true);
    }

    __device__ __forceinline__ Credit of_node(Search search, int source, int node) {
        const double whole = search.paths[node].y, far = search.bridging[node];
        if (!HAS_LENGTHS && all.folds.balance.by_hops && whole > 0) {
            const int depth = search.marks[node] - 1;
            const double2 linear = all.linear[u64(source) * n + node];
            return by_hops(source, depth, {linear.y, whole - linear.y, linear.x, far});
        }
        const Credit credit = credit_of(make_double2(whole, far < 0 ? -far : far), all.folds, source, far > 0);
        if (!HAS_LENGTHS || !all.folds.balance.by_length || whole == 0) return credit;
        return credit_by_length(credit, all.folds.balance, search.root, distance(source, node), moved);
    }

    __device__ __forceinline__ Credit of_arc(Search search, int source, int tail, int head) {
        const Balance& balance = all.folds.balance;
        const double share = search.share(all.statuses[source] == SCALED, tail, head);
        const double2 targets = target_weights<HAS_LENGTHS>(all.folds, search.root, head, distance(source, head));
        const double near = share * targets.x, far = share * (search.paths[head].y + targets.y);
        if (!HAS_LENGTHS && balance.by_hops) {
            const int depth = search.marks[tail];
            const double linear = share * linear_passed(all.linear[u64(source) * n + head], depth + 1);
            const bool from_outward = lies_outward(balance, tail, head), goes_outward = lies_outward(balance, head, tail);
            const double bridging = bridging_part(depth, from_outward, !from_outward, goes_outward, far, linear);
            return by_hops(source, depth, {near, far, linear, bridging});
        }
        const double2 whole = make_double2(near + far, scoring.exclude_targets ? far : near + far);
        const Credit credit = credit_of(whole, all.folds, source, tail != search.root);
        if (!HAS_LENGTHS || !balance.by_length) return credit;
        const double midpoint = (distance(source, tail) + distance(source, head)) / 2;
        return credit_by_length(credit, balance, search.root, midpoint, moved);
    }

    // The whole warp must call it.
    __device__ __forceinline__ void finish() const {
        if (all.folds.balance.by_hops || all.folds.balance.by_length) add_warp_to(all.folds.balance.moved, moved);
    }
};

// A thread a node: neighbouring threads read neighbouring values of each source.
template <bool HAS_LENGTHS>
__device__ __forceinline__ void collect_nodes_of(u32 n, const Searches& all, Scoring scoring, int n_sources) {
    Collector<HAS_LENGTHS> collector = {all, scoring, n};
    for (u64 node = thread_rank(); node < n; node += thread_count()) {
        Tally tally;
        for (int source = 0; source < n_sources; ++source) {
            const Search search = search_of(all, n, source);
            if (is_done(all.statuses[source]) && u64(search.root) != node) tally.add(collector.of_node(search, source, int(node)));
        }
        tally.store(all.sums, node, scoring.squares);
    }
    collector.finish();
}

// A thread an edge. on_path(source, tail, edge, head) tells whether its paths use the edge that way.
template <bool HAS_LENGTHS, class OnPath>
__device__ __forceinline__ void collect_edges_by(
    const Edges& edges, const Searches& all, Scoring scoring, int n_sources, OnPath on_path) {
    Collector<HAS_LENGTHS> collector = {all, scoring, edges.n_nodes};
    for (u64 edge = thread_rank(); edge < u64(edges.n_edges); edge += thread_count()) {
        const int a = edges.src[edge], b = edges.dst[edge];
        Tally tally;
        for (int source = 0; source < n_sources; ++source) {
            if (!is_done(all.statuses[source])) continue;
            const bool forth = on_path(source, a, edge, b);
            if (!forth && (edges.directed || !on_path(source, b, edge, a))) continue;
            const Search search = search_of(all, edges.n_nodes, source);
            tally.add(collector.of_arc(search, source, forth ? a : b, forth ? b : a));
        }
        tally.store(all.sums, edge, scoring.squares);
    }
    collector.finish();
}

// What the two pair kernels share: their list of pairs, and where a pair's shares go.
#pragma once
#include "luck.cuh"

constexpr int FROM_SOURCE = 0, FROM_TARGET = 1;  // the two sides of a search

// LOST: one more than an edge whose length is lost in rounding. WRONG: pairs that failed their own check.
enum Counter { TAKEN, OUTGROWN, FINISHED, SCANNED_NODES, SCANNED_ARCS, LINKS, NOTED, SPENT, LOST, WRONG };

// Each share beside its pair, for an observer. Past `capacity` they are only counted.
struct Notes {
    u64 capacity;
    u32* pairs;
    u32* rows;       // nodes; past those, edges
    double* shares;  // negative where the pair is local
};

struct Pairs {
    u64 n_waiting, budget;  // a search takes no more pairs once it has scanned about `budget` arcs
    u32 width;              // of a row of `ends`: source, target, perhaps a radius, and perhaps a number
    u32 n_rows, first_edge;
    bool to_edges, one_path;
    const u32* ends;
    const u32* waiting;  // rows of `ends`
    u32* outgrown;
    u64* counters;
    u64* census;
    double* mean_hops;  // with lengths, it stands in for the census's HOPS
    double* sums;
    Notes notes;
};

struct Link {
    u32 tail, head, edge;
};

__device__ __forceinline__ const u32* ends_of(const Pairs& pairs, u32 pair) { return pairs.ends + u64(pair) * pairs.width; }

// A pair whose ends lie further apart than its radius counts as having no path.
__device__ __forceinline__ double within_radius(const Pairs& pairs, u32 pair, double limit) {
    return pairs.width == 4 ? min(limit, double(__uint_as_float(ends_of(pairs, pair)[2]))) : limit;
}

__device__ __forceinline__ u32 hash_of(int node, u32 bits) { return u32(node) * 0x9e3779b1u >> (32 - bits); }

__device__ __forceinline__ void credit(const Pairs& pairs, u32 pair, u32 row, double share, bool is_local) {
    if (!__double_as_longlong(share)) return;
    if (row < pairs.n_rows) {
        double* sums = pairs.sums + u64(4) * row;
        atomicAdd(&sums[0], share);
        atomicAdd(&sums[2], share * share);
        if (!is_local) atomicAdd(&sums[1], share), atomicAdd(&sums[3], share * share);
    }
    if (!pairs.notes.capacity) return;
    const u64 at = atomicAdd(&pairs.counters[NOTED], u64(1));
    if (at >= pairs.notes.capacity) return;
    pairs.notes.pairs[at] = pair;
    pairs.notes.rows[at] = row;
    pairs.notes.shares[at] = is_local ? -share : share;
}

// One thread calls one of these two for each pair that was taken.
__device__ __forceinline__ void count_finished(const Pairs& pairs, u64 nodes, u64 arcs, u64 links) {
    atomicAdd(&pairs.counters[FINISHED], u64(1));
    atomicAdd(&pairs.counters[SCANNED_NODES], nodes);
    atomicAdd(&pairs.counters[SCANNED_ARCS], arcs);
    atomicAdd(&pairs.counters[LINKS], links);
}

__device__ __forceinline__ void count_outgrown(const Pairs& pairs, u32 pair) {
    pairs.outgrown[atomicAdd(&pairs.counters[OUTGROWN], u64(1))] = pair;
}

// ---- One path of a pair, drawn as the CPU draws it ----

__device__ __forceinline__ u64 ticket_of(const Pairs& pairs, u32 pair, u32 tail, u32 head, double share) {
    const auto salt = [&] {
        const u32* ends = ends_of(pairs, pair);
        return mixed(mixed(u64(ends[0]) << 32 | ends[1]) + ends[pairs.width - 1]);
    };
    return race_ticket(salt, tail, head, share);
}

// A node's two values are its path count and its flow. In a race the second holds its best ticket,
// and afterwards the first holds the node that won.
__device__ __forceinline__ void enter_race(double2& head, u64 ticket) { atomicMax(reinterpret_cast<u64*>(&head.y), ticket); }

__device__ __forceinline__ void end_race(double2& head) { head = make_double2(holder_of(u64(__double_as_longlong(head.y))), 0); }

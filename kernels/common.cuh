// Types and warp helpers for all the kernels. NVRTC has no standard headers, so none is used.
//
// A struct that a kernel takes by value has a named tuple of the same name and fields on the host.
#pragma once

using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

constexpr int WARP = 32;
constexpr u32 WHOLE_WARP = 0xffffffffu;

// CSR. Offsets are 64-bit, because an undirected graph has two arcs an edge.
struct Rows {
    const i64* indptr;
    const int* indices;  // sorted within each row
    const int* edges;    // the edge behind each arc
};

struct Edges {
    u32 n_nodes;
    i64 n_edges;
    bool directed;
    const int* src;
    const int* dst;
};

struct Graph {
    u32 n;
    int most_hops;  // no search without lengths goes further
    Rows out, into;
};

// A row of sums holds betweenness and bridgeness, and then with `squares` their sums of squares.
struct Scoring {
    bool edges, exclude_targets, squares;
};

// Which rule splits a path's credit between its two ends, if any. balance.cuh has them.
struct Balance {
    bool by_hops, by_length;
    const int* remoteness;
    const double* margins;
    double* moved;  // what the rule has added to the totals that the distances give
};

// What a pair counts beyond its ends' own weights. gpubridge/engines/pairing.py explains.
struct Factors {
    bool any, has_groups, has_trips;
    double rate;
    const int* groups;
    const i64* indptr;  // each origin's trips, sorted by their destinations
    const int* destinations;
    const double* of_trips;
};

// What the nodes and the sources stand for, if they are folded or have weights. gpubridge/engines/folding explains.
struct Folds {
    bool any;
    bool counts_sources;  // a weight is so many sources, whose squares add up; else it scales one's share
    const double* copies;
    const double2* targets;  // (own, hidden), by node
    const double2* sources;  // (all, hidden), by place in the batch
    double* totals;          // what betweenness and bridgeness must add up to, by the distances
    Balance balance;
    Factors factors;
};

__device__ __forceinline__ int lane_id() { return threadIdx.x % WARP; }
__device__ __forceinline__ u64 thread_rank() { return u64(blockIdx.x) * blockDim.x + threadIdx.x; }
__device__ __forceinline__ u64 thread_count() { return u64(gridDim.x) * blockDim.x; }
__device__ __forceinline__ u64 warp_rank() { return thread_rank() / WARP; }
__device__ __forceinline__ u64 warp_count() { return thread_count() / WARP; }
__device__ __forceinline__ bool has_my_lane(u32 mask) { return mask >> lane_id() & 1; }
__device__ __forceinline__ int lanes_below(u32 mask) { return __popc(mask & ((1u << lane_id()) - 1)); }

__device__ __forceinline__ void add_to(double2& sum, double2 term) {
    sum.x += term.x;
    sum.y += term.y;
}

// One source's share of a row, and that times the sources that it stands for.
struct Credit {
    double2 share, weighted;

    __device__ double2 squares() const { return make_double2(share.x * weighted.x, share.y * weighted.y); }
};

// Hidden sources are next to no node, so their paths count for bridgeness wherever they pass.
__device__ __forceinline__ Credit credit_of(double2 share, const Folds& folds, u64 place, bool starts_far) {
    if (!folds.any) return {share, make_double2(share.x, starts_far ? share.y : 0)};
    const double2 source = folds.sources[place];
    const double2 weighted = make_double2(share.x * source.x, share.y * (starts_far ? source.x : source.y));
    return {folds.counts_sources ? share : weighted, weighted};
}

// The sum over this lane and those below it.
template <class Number>
__device__ __forceinline__ Number warp_prefix_sum(Number value) {
#pragma unroll
    for (int offset = 1; offset < WARP; offset *= 2) {
        const Number below = __shfl_up_sync(WHOLE_WARP, value, offset);
        if (lane_id() >= offset) value += below;
    }
    return value;
}

// Which of `count` runs holds an item, given where each ends. `count` is a power of two.
__device__ __forceinline__ u32 run_holding(const u32* ends, u32 count, u32 item) {
    u32 run = 0;
    for (u32 step = count / 2; step; step /= 2) {
        if (ends[run + step - 1] <= item) run += step;
    }
    return run;
}

// A path count is a mantissa of at least 1 times SCALE to a whole power, so it can't overflow.
constexpr double SCALE = 0x1p500;

// A mantissa under a power that is higher by `steps`. Two steps leave nothing that matters.
__device__ __forceinline__ double scaled_down(double mantissa, int steps) {
    return steps == 0 ? mantissa : steps == 1 ? mantissa * (1 / SCALE) : 0;
}

// How far apart the searched pairs are. These whole numbers fix what the scores must add up to.
enum Census { JOINED, ONE_HOP, TWO_HOPS, HOPS };

__device__ __forceinline__ void add_to_census(u64* census, u64 hops, u64 pairs) {
    if (!hops || !pairs) return;
    atomicAdd(&census[JOINED], pairs);
    atomicAdd(&census[HOPS], pairs * hops);
    if (hops <= 2) atomicAdd(&census[hops == 1 ? ONE_HOP : TWO_HOPS], pairs);
}

// Each lane's own number of pairs. The whole warp must call it.
__device__ __forceinline__ void add_warp_to_census(u64* census, u64 hops, u64 pairs) {
    const u64 total = warp_prefix_sum(pairs);
    if (lane_id() == WARP - 1) add_to_census(census, hops, total);
}

// What some sources and the targets at one node hand out, when they are `hops` apart.
__device__ __forceinline__ double2 handed_out(Scoring scoring, double hops, double2 source, double2 node) {
    const double passed = hops - !scoring.edges, targets = node.x + node.y;
    const double near_sources = source.x - source.y, near_targets = scoring.exclude_targets ? node.x : 0;
    const double far_targets = targets - near_targets;
    const double one_near = near_sources * far_targets + source.y * near_targets;
    const double far = source.y * far_targets * passed + (passed > 1 ? one_near * (passed - 1) : 0) +
                       (passed > 2 ? near_sources * near_targets * (passed - 2) : 0);
    return make_double2(source.x * targets * passed, far);
}

// The whole warp must call it.
__device__ __forceinline__ void add_warp_to(double* totals, double2 mine) {
    const double whole = warp_prefix_sum(mine.x), far = warp_prefix_sum(mine.y);
    if (lane_id() < WARP - 1 || (whole == 0 && far == 0)) return;
    atomicAdd(&totals[0], whole);
    atomicAdd(&totals[1], far);
}

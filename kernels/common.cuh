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
    Rows out, into;
};

// A row of sums holds betweenness and bridgeness, and then with `squares` their sums of squares.
struct Scoring {
    bool edges, exclude_targets, squares;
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

__device__ __forceinline__ double2 squared(double2 share) {
    return make_double2(share.x * share.x, share.y * share.y);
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

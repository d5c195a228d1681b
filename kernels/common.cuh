// Types and warp helpers for all the kernels. NVRTC has no standard headers, so none is used.
#pragma once

using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

constexpr int WARP = 32;
constexpr u32 WHOLE_WARP = 0xffffffffu;

// Past this, 1 / count nears the subnormals. The host has such sources redone with wider numbers.
constexpr double LARGEST_COUNT = 1e290;

// CSR. Offsets are 64-bit, because an undirected graph has two arcs an edge.
struct Rows {
    const i64* indptr;
    const int* indices;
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

// Every lane gets the sum, added up in the same order on every run.
__device__ __forceinline__ double2 warp_sum(double2 value) {
#pragma unroll
    for (int offset = WARP / 2; offset > 0; offset /= 2) {
        value.x += __shfl_xor_sync(WHOLE_WARP, value.x, offset);
        value.y += __shfl_xor_sync(WHOLE_WARP, value.y, offset);
    }
    return value;
}

// Scores are pairs of (betweenness, bridgeness). With `squares`, a row has a second pair.
__device__ __forceinline__ double2 squared(double2 share) {
    return make_double2(share.x * share.x, share.y * share.y);
}

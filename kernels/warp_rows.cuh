// A warp scans several rows at once, laid end to end, so that short rows still fill its lanes.
//
// A "slot" is a node within a group of 32 sources: group * n + node.
#pragma once
#include "common.cuh"

constexpr int BLOCK = 256;
constexpr int IN_FLIGHT = 4;  // hits whose values are loaded before any is used

// Some arcs of one slot, and the sources that want them. With no lanes it stands for nothing.
struct alignas(16) Row {
    u32 slot, group_start, lanes;
    u32 tag;  // the caller's own
    i64 begin, end;
};

constexpr int ARC_BITS = 60;

// An arc that some sources' paths take, and its far end. Before a row's arcs comes its opening.
struct alignas(16) Hit {
    u32 slot, lanes;
    i64 arc;  // with the caller's marks above ARC_BITS

    __device__ bool opens() const { return arc < 0; }
    __device__ u32 tag() const { return u32(~arc); }
    __device__ u64 number() const { return u64(arc) & ((u64(1) << ARC_BITS) - 1); }
    __device__ bool has(int mark) const { return arc >> ARC_BITS & mark; }
    __device__ u64 my_place() const { return u64(slot) * WARP + lane_id(); }
};

__shared__ Row warp_rows[BLOCK / WARP][WARP];
__shared__ u32 warp_row_ends[BLOCK / WARP][WARP];
__shared__ Hit warp_hits[BLOCK / WARP][WARP];

// Gives each lane row_at(a number from `first` to `last`) or nothing, and has the warp use them.
// A warp takes several only when there are too few warps to give each row one.
template <class RowAt, class Use>
__device__ __forceinline__ void deal_rows(u64 first, u64 last, RowAt row_at, Use use) {
    const u64 share = min((last - first + warp_count() - 1) / warp_count(), u64(WARP));
    for (u64 at = first + warp_rank() * share; at < last; at += warp_count() * share) {
        Row mine = {};
        if (u64(lane_id()) < share && at + lane_id() < last) mine = row_at(at + lane_id());
        if (__ballot_sync(WHOLE_WARP, mine.lanes != 0)) use(mine);
    }
}

// All lanes call visit(row, arc) together, 32 arcs at a time. An opening is the arc before the row.
template <bool OPENINGS, class Visit>
__device__ __forceinline__ void for_each_arc(Row mine, Visit visit) {
    Row* rows = warp_rows[threadIdx.x / WARP];
    u32* ends = warp_row_ends[threadIdx.x / WARP];
    const u32 size = mine.lanes ? u32(mine.end - mine.begin) + OPENINGS : 0;
    rows[lane_id()] = mine;
    ends[lane_id()] = warp_prefix_sum(size);
    __syncwarp();  // the rows are laid out
    const u32 total = ends[WARP - 1];
    for (u32 first = 0; first < total; first += WARP) {
        const u32 item = first + lane_id(), owner = run_holding(ends, WARP, item);
        Row row = rows[owner];
        if (item >= total) row.lanes = 0;
        visit(row, row.end - (ends[owner] - item));
    }
    __syncwarp();  // before the next rows replace them
}

// Finds the arcs whose far end is seen (or unseen) by some of the row's sources. All lanes then go
// through them in order, by use(IN_FLIGHT hits), of which the last may have no lanes. A hit carries
// marks(the row's node, its far end), which each lane finds for its own arc.
template <bool SEEN, class Marks, class Use>
__device__ __forceinline__ void for_each_hit(Row mine, const int* indices, const u32* seen, Marks marks, Use use) {
    Hit* hits = warp_hits[threadIdx.x / WARP];
    for_each_arc<true>(mine, [&](const Row& row, i64 arc) {
        Hit hit = {0, 0, 0};
        if (row.lanes && arc < row.begin) {
            hit = {row.slot, row.lanes, ~i64(row.tag)};
        } else if (row.lanes) {
            const u32 far_end = row.group_start + indices[arc];
            hit = {far_end, row.lanes & (SEEN ? seen[far_end] : ~seen[far_end]), arc};
            if (hit.lanes) hit.arc |= i64(marks(row.slot - row.group_start, far_end - row.group_start)) << ARC_BITS;
        }
        const u32 found = __ballot_sync(WHOLE_WARP, hit.lanes != 0);
        const int count = __popc(found);
        hits[hit.lanes ? lanes_below(found) : count + lanes_below(~found)] = hit;
        __syncwarp();  // the hits are packed
#pragma unroll 1
        for (int at = 0; at < count; at += IN_FLIGHT) use(hits + at);
        __syncwarp();  // and used
    });
}

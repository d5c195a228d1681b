// Small-world graphs: a warp takes a frontier node, and each lane one of 32 sources.
//
// One read of an arc serves 32 searches, and a node's 32 path counts are one coalesced row. Counts
// and dependencies are pulled, so there are no float atomics and a run repeats bit for bit.
//
// A launch holds several groups of 32 sources. A "slot" is a node within a group: group * n + node.
// Kernels find their level's bounds in device memory, so the host queues levels without waiting.
//
//   forward, for each level:   expand, count_hub_parts, count_paths, advance
//   backward, for each level:  gather_hub_parts, score_level, retreat
//
// `seen` always holds the lanes that reach a slot at the current depth or before. So a seen
// in-neighbour of a newly reached node is a predecessor, and an unseen out-neighbour of a frontier
// node is a successor: no depths are stored. The backward pass leaves every mask zero again.
#include "common.cuh"

constexpr int BLOCK = 256;
// Blocks an SM that leave a thread 64 and 80 registers, for kernels that would spill with fewer.
constexpr int ROOMY = 4, ROOMIER = 3;
constexpr int PART = 256;  // a node with more arcs is a hub, and a warp takes this many of them

struct alignas(8) Entry {
    u32 slot;
    u32 lanes;
};

// The parts of all hubs, in order of node.
struct Hubs {
    const int* part_node;
    const int* first_part;  // by node
    int n_parts;
};

// The arcs that a warp found useful among the 32 it just read.
struct alignas(8) Hit {
    u32 slot;
    u32 lanes;
};
__shared__ Hit hits[BLOCK / WARP][WARP];

struct Span {
    i64 begin, end;
    __device__ bool is_hub() const { return end - begin > PART; }
    __device__ int parts() const { return int((end - begin + PART - 1) / PART); }
};

__device__ __forceinline__ Span row_of(Rows rows, u32 node) {
    return {rows.indptr[node], rows.indptr[node + 1]};
}

// Calls visit(item, slot, lanes, arcs) for each part of each hub that is in `level_lanes`.
template <class Visit>
__device__ __forceinline__ void for_each_hub_part(
    Rows rows, Hubs hubs, u32 n, int groups, const u32* level_lanes, Visit visit) {
    for (u64 item = warp_rank(); item < u64(groups) * hubs.n_parts; item += warp_count()) {
        const int part = int(item % hubs.n_parts), node = hubs.part_node[part];
        const u32 slot = u32(item / hubs.n_parts) * n + node, lanes = level_lanes[slot];
        if (!lanes) continue;
        const Span row = row_of(rows, node);
        const i64 begin = row.begin + i64(part - hubs.first_part[node]) * PART;
        visit(item, slot, lanes, Span{begin, min(begin + PART, row.end)});
    }
}

// A hub's total, from what its parts left in `partial`.
__device__ __forceinline__ double2 sum_of_parts(
    Hubs hubs, u32 n, u32 slot, Span row, const double2* partial) {
    const u64 first = u64(slot / n) * hubs.n_parts + hubs.first_part[slot % n];
    double2 sum = make_double2(0, 0);
#pragma unroll 4
    for (int part = 0; part < row.parts(); ++part) add_to(sum, partial[(first + part) * WARP + lane_id()]);
    return sum;
}

// Reads arcs 32 at a time, a lane each, and packs those whose far end is in one of `lanes` and is
// seen (or unseen). Then all lanes go through them together: use(hit, arc).
template <bool SEEN, class Use>
__device__ __forceinline__ void for_each_hit(
    const int* indices, Span arcs, u32 base, u32 lanes, const u32* seen, Use use) {
    Hit* packed = hits[threadIdx.x / WARP];
    for (i64 first = arcs.begin; first < arcs.end; first += WARP) {
        Hit mine = {0, 0};
        if (first + lane_id() < arcs.end) {
            mine.slot = base + indices[first + lane_id()];
            mine.lanes = lanes & (SEEN ? seen[mine.slot] : ~seen[mine.slot]);
        }
        u32 found = __ballot_sync(WHOLE_WARP, mine.lanes != 0);
        if (mine.lanes) packed[lanes_below(found)] = mine;
        __syncwarp();
        const int count = __popc(found);
#pragma unroll 4  // keeps four rows in flight
        for (int at = 0; at < count; ++at) {
            use(packed[at], first + __ffs(found) - 1);
            found &= found - 1;
        }
        __syncwarp();
    }
}

// ---- Forward ----

extern "C" __global__ void __launch_bounds__(BLOCK) start(
    const int* sources, int n_sources, u32 n,
    u32* seen, u32* level_lanes, double* counts, u64* queue, u64* queue_end, u64* level_start) {
    for (u64 at = thread_rank(); at < u64(n_sources); at += thread_count()) {
        const u32 slot = u32(at / WARP) * n + sources[at], lane = at % WARP;
        seen[slot] = level_lanes[slot] = 1u << lane;
        counts[u64(slot) * WARP + lane] = 1.0;
        reinterpret_cast<Entry*>(queue)[at] = {slot, 1u << lane};
    }
    if (thread_rank() == 0) {
        level_start[0] = 0;
        level_start[1] = *queue_end = n_sources;
    }
}

// Queues the next level, and gathers its lanes in `next_lanes`.
extern "C" __global__ void __launch_bounds__(BLOCK, ROOMY) expand(
    int depth, u32 n, int groups, const i64* indptr, const int* indices,
    const int* part_node, const int* first_part, int n_parts,
    const u32* seen, const u32* level_lanes, u32* next_lanes,
    u64* queue, u64* queue_end, const u64* level_start) {
    const Rows out = {indptr, indices};
    Entry* entries = reinterpret_cast<Entry*>(queue);

    const auto reach = [&](u64, u32 slot, u32 lanes, Span arcs) {
        const u32 base = slot - slot % n;
        for (i64 first = arcs.begin; first < arcs.end; first += WARP) {
            u32 head = 0;
            bool is_new = false;
            if (first + lane_id() < arcs.end) {
                head = base + indices[first + lane_id()];
                const u32 fresh = lanes & ~seen[head];
                // Most arcs bring no news, and a read is far cheaper than an atomic.
                if (fresh && (fresh & ~next_lanes[head])) is_new = atomicOr(&next_lanes[head], fresh) == 0;
            }
            const u32 joining = __ballot_sync(WHOLE_WARP, is_new);
            if (!joining) continue;
            u64 room = 0;
            if (lane_id() == 0) room = atomicAdd(queue_end, u64(__popc(joining)));
            room = __shfl_sync(WHOLE_WARP, room, 0);
            if (is_new) entries[room + lanes_below(joining)].slot = head;
        }
    };
    for_each_hub_part(out, {part_node, first_part, n_parts}, n, groups, level_lanes, reach);
    const u64 end = level_start[depth + 1];
    for (u64 at = level_start[depth] + warp_rank(); at < end; at += warp_count()) {
        const Entry entry = entries[at];
        const Span row = row_of(out, entry.slot % n);
        if (!row.is_hub()) reach(0, entry.slot, entry.lanes, row);
    }
}

__device__ __forceinline__ double pull_counts(
    const int* indices, Span arcs, u32 base, u32 lanes, const u32* seen, const double* counts) {
    double sum = 0;
    for_each_hit<true>(indices, arcs, base, lanes, seen, [&](Hit hit, i64) {
        if (has_my_lane(hit.lanes)) sum += counts[u64(hit.slot) * WARP + lane_id()];
    });
    return sum;
}

extern "C" __global__ void __launch_bounds__(BLOCK) count_hub_parts(
    u32 n, int groups, const i64* in_indptr, const int* in_indices,
    const int* part_node, const int* first_part, int n_parts,
    const u32* seen, const u32* next_lanes, const double* counts, double2* partial) {
    for_each_hub_part(
        {in_indptr, in_indices}, {part_node, first_part, n_parts}, n, groups, next_lanes,
        [&](u64 item, u32 slot, u32 lanes, Span arcs) {
            const double sum = pull_counts(in_indices, arcs, slot - slot % n, lanes, seen, counts);
            partial[item * WARP + lane_id()] = make_double2(sum, 0);
        });
}

extern "C" __global__ void __launch_bounds__(BLOCK) count_paths(
    int depth, u32 n, const i64* in_indptr, const int* in_indices, const int* first_part, int n_parts,
    const u32* seen, const u32* next_lanes, const double2* partial, double* counts, u32* overflowed,
    const u64* queue, const u64* queue_end, const u64* level_start) {
    const u64 end = *queue_end;
    for (u64 at = level_start[depth + 1] + warp_rank(); at < end; at += warp_count()) {
        const u32 slot = reinterpret_cast<const Entry*>(queue)[at].slot, lanes = next_lanes[slot];
        const Span row = row_of({in_indptr, in_indices}, slot % n);
        const double count = row.is_hub()
            ? sum_of_parts({nullptr, first_part, n_parts}, n, slot, row, partial).x
            : pull_counts(in_indices, row, slot - slot % n, lanes, seen, counts);
        if (has_my_lane(lanes)) counts[u64(slot) * WARP + lane_id()] = count;
        if (count > LARGEST_COUNT) atomicOr(&overflowed[slot / n], 1u << lane_id());
    }
}

// Makes the next level the current one. A thread an entry.
extern "C" __global__ void __launch_bounds__(BLOCK) advance(
    int depth, u32* seen, u32* level_lanes, const u32* next_lanes,
    u64* queue, const u64* queue_end, u64* level_start) {
    Entry* entries = reinterpret_cast<Entry*>(queue);
    const u64 middle = level_start[depth + 1], end = *queue_end;
    for (u64 at = level_start[depth] + thread_rank(); at < end; at += thread_count()) {
        const u32 slot = entries[at].slot;
        if (at < middle) {
            level_lanes[slot] = 0;
        } else {
            entries[at].lanes = next_lanes[slot];
            seen[slot] |= next_lanes[slot];
        }
    }
    if (thread_rank() == 0) level_start[depth + 2] = end;
}

// ---- Backward ----

// `passed` holds (1 / count, dependency / count) for each finished slot and lane: one 16-byte load.
// Over a node's successors, the first sums to its paths that end next door and the second to those
// that go on. Bridgeness is the second alone, so nothing is ever subtracted.
struct Backward {
    int depth;
    u32 n;
    i64 n_arcs;
    bool exclude_targets, squares;
    const int* indices;
    const u32* seen;
    const u32* overflowed;
    const double* counts;
    const double2* passed;
    double2* sums;  // by slot, or by group and arc

    // Adds the 32 lanes' shares to a row that no other warp of this launch touches.
    __device__ __forceinline__ void credit(u64 row, bool counted, double count, double2 onward, bool far) const {
        const double all = count * (onward.x + onward.y);
        const double bridging = !far ? 0 : exclude_targets ? count * onward.y : all;
        const double2 share = counted ? make_double2(all, bridging) : make_double2(0, 0);
        const double2 sum = warp_sum(share);
        if (lane_id() == 0) add_to(sums[row << squares], sum);
        if (squares) {
            const double2 sum_of_squares = warp_sum(squared(share));
            if (lane_id() == 0) add_to(sums[2 * row + 1], sum_of_squares);
        }
    }

    template <bool EDGES>
    __device__ __forceinline__ double2 pull(u32 slot, u32 lanes, Span arcs) const {
        const u32 group = slot / n, valid = EDGES ? ~overflowed[group] : 0;
        const double count = EDGES && has_my_lane(lanes) ? counts[u64(slot) * WARP + lane_id()] : 0;
        double2 sum = make_double2(0, 0);
        for_each_hit<false>(indices, arcs, group * n, lanes, seen, [&](Hit hit, i64 arc) {
            double2 onward = make_double2(0, 0);
            if (has_my_lane(hit.lanes)) onward = passed[u64(hit.slot) * WARP + lane_id()];
            add_to(sum, onward);
            if (EDGES) credit(group * n_arcs + arc, has_my_lane(hit.lanes & valid), count, onward, depth > 0);
        });
        return sum;
    }
};

// Nodes and edges get separate kernels, so that node scores pay no registers for the edge code.
#define BACKWARD_PARAMETERS                                                                       \
    int depth, u32 n, int groups, bool exclude_targets, bool squares, const i64* indptr,          \
    const int* indices, const int* part_node, const int* first_part, int n_parts, const u32* seen, \
    const u32* level_lanes, const u32* overflowed, const double* counts, double2* passed,         \
    double2* partial, double2* sums, const u64* queue, const u64* level_start
#define BACKWARD_STATE                                                                            \
    Backward{depth, n, indptr[n], exclude_targets, squares, indices, seen, overflowed, counts,    \
             passed, sums},                                                                       \
    Rows{indptr, indices}, Hubs{part_node, first_part, n_parts}

template <bool EDGES>
__device__ __forceinline__ void gather_hub_parts(
    Backward pass, Rows out, Hubs hubs, int groups, const u32* level_lanes, double2* partial) {
    for_each_hub_part(out, hubs, pass.n, groups, level_lanes, [&](u64 item, u32 slot, u32 lanes, Span arcs) {
        partial[item * WARP + lane_id()] = pass.pull<EDGES>(slot, lanes, arcs);
    });
}

template <bool EDGES>
__device__ __forceinline__ void score_level(
    Backward pass, Rows out, Hubs hubs, const double2* partial, double2* passed,
    const u64* queue, const u64* level_start) {
    const u64 end = level_start[pass.depth + 1];
    for (u64 at = level_start[pass.depth] + warp_rank(); at < end; at += warp_count()) {
        const Entry entry = reinterpret_cast<const Entry*>(queue)[at];
        const u64 mine = u64(entry.slot) * WARP + lane_id();
        const double count = has_my_lane(entry.lanes) ? pass.counts[mine] : 1;
        const Span row = row_of(out, entry.slot % pass.n);
        const double2 onward = row.is_hub() ? sum_of_parts(hubs, pass.n, entry.slot, row, partial)
                                            : pass.pull<EDGES>(entry.slot, entry.lanes, row);
        if (has_my_lane(entry.lanes)) passed[mine] = make_double2(1 / count, onward.x + onward.y);
        // Most entries have no successor, and so nothing to add.
        if (!EDGES && __ballot_sync(WHOLE_WARP, onward.x != 0)) {
            const bool counted = has_my_lane(entry.lanes & ~pass.overflowed[entry.slot / pass.n]);
            pass.credit(entry.slot, counted, count, onward, pass.depth > 1);
        }
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK, ROOMY) gather_hub_parts_nodes(BACKWARD_PARAMETERS) {
    gather_hub_parts<false>(BACKWARD_STATE, groups, level_lanes, partial);
}
extern "C" __global__ void __launch_bounds__(BLOCK, ROOMIER) gather_hub_parts_edges(BACKWARD_PARAMETERS) {
    gather_hub_parts<true>(BACKWARD_STATE, groups, level_lanes, partial);
}
extern "C" __global__ void __launch_bounds__(BLOCK, ROOMY) score_level_nodes(BACKWARD_PARAMETERS) {
    score_level<false>(BACKWARD_STATE, partial, passed, queue, level_start);
}
extern "C" __global__ void __launch_bounds__(BLOCK, ROOMIER) score_level_edges(BACKWARD_PARAMETERS) {
    score_level<true>(BACKWARD_STATE, partial, passed, queue, level_start);
}

// Undoes `advance`: forgets this level, and makes the one before it current.
extern "C" __global__ void __launch_bounds__(BLOCK) retreat(
    int depth, u32* seen, u32* level_lanes, u32* earlier_lanes, const u64* queue, const u64* level_start) {
    const u64 middle = level_start[depth], end = level_start[depth + 1];
    for (u64 at = level_start[max(depth - 1, 0)] + thread_rank(); at < end; at += thread_count()) {
        const Entry entry = reinterpret_cast<const Entry*>(queue)[at];
        if (at < middle) {
            earlier_lanes[entry.slot] = entry.lanes;
        } else {
            level_lanes[entry.slot] = 0;
            seen[entry.slot] &= ~entry.lanes;
        }
    }
}

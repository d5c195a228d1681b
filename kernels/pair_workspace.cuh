// What one block knows of one pair's search: a hash table of the nodes that it has visited.
//
// So a search takes memory by what it visits, and not by the size of the graph.
#pragma once
#include "pair_credits.cuh"

constexpr int MAX_BLOCK = 256;
constexpr int EMPTY = -1;

// Every array has a row for each block. A visited node goes by its slot in the table.
struct Workspaces {
    u32 most_nodes, most_links;
    u32 slot_bits, most_levels;
    int* keys;        // by slot: its node; all EMPTY between searches
    u32* marks;       // by slot: 4 * depth + 2 * is on a path + side
    double2* values;  // by slot on a path: (path count, flow)
    int* scales;      // of the counts
    u32* queues;      // for each side, its slots level by level
    u32* starts;      // where each side's levels begin, and then where each step's links do
    u32* links;
};

constexpr u32 ON_PATH = 2;

// Small filters answer most lookups from shared memory: one for each side's tree, and one for the paths.
constexpr int FILTER_BITS = 13, FILTER_WORDS = (1 << FILTER_BITS) / 32, PATHS = 2;
__shared__ u32 filters[3][FILTER_WORDS];

__device__ __forceinline__ void add_to_filter(int filter, int node) {
    const u32 bit = hash_of(node, FILTER_BITS);
    atomicOr(&filters[filter][bit / 32], 1u << bit % 32);
}

__device__ __forceinline__ bool may_hold(int filter, int node) {
    const u32 bit = hash_of(node, FILTER_BITS);
    return filters[filter][bit / 32] >> bit % 32 & 1;
}

struct Workspace {
    u32 most_nodes, slot_bits;
    int* keys;
    u32* marks;
    double2* values;
    int* scales;
    u32* queues;
    u32* starts;
    Link* links;

    __device__ u32* queue(int side) const { return queues + side * u64(most_nodes); }
    __device__ u32* level_start(int side) const { return starts + side * (most_nodes + u64(1)); }
    __device__ u32* step_start() const { return level_start(2); }
    __device__ u32 slot_after(u32 slot) const { return (slot + 1) & (~0u >> (32 - slot_bits)); }

    // The node's slot, or else an empty one.
    __device__ u32 find(int node) const {
        u32 slot = hash_of(node, slot_bits);
        while (keys[slot] != node && keys[slot] != EMPTY) slot = slot_after(slot);
        return slot;
    }

    // Of all the threads that bring one node, one gets true, and its slot.
    __device__ bool claim(int node, u32& slot) const {
        for (slot = hash_of(node, slot_bits);; slot = slot_after(slot)) {
            const int found = keys[slot] == EMPTY ? atomicCAS(&keys[slot], EMPTY, node) : keys[slot];
            if (found == EMPTY || found == node) return found == EMPTY;
        }
    }
};

__device__ __forceinline__ Workspace workspace_of(const Workspaces& all, u32 block) {
    const u64 slot = u64(block) << all.slot_bits, nodes = all.most_nodes;
    Link* links = reinterpret_cast<Link*>(all.links) + u64(block) * all.most_links;
    return {all.most_nodes,    all.slot_bits,     all.keys + slot,
            all.marks + slot,  all.values + slot, all.scales + slot,
            all.queues + block * 2 * nodes, all.starts + block * 3 * (nodes + 1), links};
}

__shared__ u32 warp_arcs[MAX_BLOCK / WARP];
__shared__ u32 tile_ends[MAX_BLOCK], tile_slots[MAX_BLOCK], tile_shifts[MAX_BLOCK];

// Calls visit(slot, arc) for every arc of some slots. Their rows are laid end to end, so each thread
// has an arc, whether the rows are short or a hub's. Barriers come before and after the visits.
template <class Visit>
__device__ __forceinline__ void for_each_arc(Rows rows, const Workspace& workspace, const u32* slots, u32 count, Visit visit) {
    for (u32 first = 0; first < count; first += blockDim.x) {
        u32 slot = 0, size = 0, row_end = 0;  // a graph has fewer than 2^32 arcs
        if (first + threadIdx.x < count) {
            slot = slots[first + threadIdx.x];
            const int node = workspace.keys[slot];
            row_end = u32(rows.indptr[node + 1]);
            size = row_end - u32(rows.indptr[node]);
        }
        u32 end = warp_prefix_sum(size);
        if (lane_id() == WARP - 1) warp_arcs[threadIdx.x / WARP] = end;
        __syncthreads();  // each warp's arcs are counted
        for (u32 warp = 0; warp < threadIdx.x / WARP; ++warp) end += warp_arcs[warp];
        tile_ends[threadIdx.x] = end;
        tile_slots[threadIdx.x] = slot;
        tile_shifts[threadIdx.x] = row_end - end;
        __syncthreads();  // the tile is laid out
        const u32 total = tile_ends[blockDim.x - 1];
        for (u64 item = threadIdx.x; item < total; item += blockDim.x) {
            const u32 owner = run_holding(tile_ends, blockDim.x, u32(item));
            visit(tile_slots[owner], u32(item) + tile_shifts[owner]);
        }
        __syncthreads();  // and visited
    }
}

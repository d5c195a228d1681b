// One side of Dijkstra's search from both ends. Half a warp grows it, in step with the other half.
//
// Rows are sorted by length, and a settled node offers one arc at a time. The heap is the CPU's binary
// one, so equal offers leave it in the same order. Its 16 lanes read several levels at once.
#pragma once
#include "pair_credits.cuh"

constexpr int HALF = WARP / 2;
constexpr u64 VACANT = ~u64(0), NO_OFFER = u64(0x7ff) << 52;  // the bits of infinity
constexpr u32 NO_RANK = ~0u, TIED = ~0u;

struct SortedRows {
    const i64* indptr;
    const int* ends;
    const int* edges;
    const double* lengths;
    const double* shortest;  // by node; infinite without an arc
};

// Distances are never negative, so their bits order as integers, which spares FP64 instructions.
struct alignas(16) Offer {
    u64 distance;
    u32 rank;
};

// Settled nodes go by rank, the nearest first. `parent` and `arc` give the one way in, unless TIED.
struct alignas(16) Settled {
    double distance, shortest;
    u32 node, begin, offered, end;
    u32 parent, arc, slot;
    int scale;  // of its path count; -1 if it is on no path
};
constexpr int SETTLED_WORDS = 6;
static_assert(sizeof(Settled) == SETTLED_WORDS * sizeof(u64), "the host allocates this much");

__device__ __forceinline__ u64 bits_of(double distance) { return u64(__double_as_longlong(distance)); }
__device__ __forceinline__ double distance_of(u64 bits) { return __longlong_as_double(i64(bits)); }
__device__ __forceinline__ int my_side() { return lane_id() / HALF; }
__device__ __forceinline__ u32 half_lane() { return lane_id() % HALF; }
__device__ __forceinline__ u32 my_half(u32 ballot) { return ballot >> HALF * my_side() & 0xffff; }

struct SearchTree {
    u32 slot_bits;
    u64* table;  // node and rank, by a hash of the node; all VACANT between searches
    Settled* settled;
    Offer* heap;  // from 1

    // The node's slot, or else a vacant one. The table is at most half full.
    __device__ u32 slot_of(u32 node) const {
        u32 slot = hash_of(node, slot_bits);
        while (table[slot] != VACANT && u32(table[slot] >> 32) != node) slot = (slot + 1) & (~0u >> (32 - slot_bits));
        return slot;
    }

    __device__ u32 rank_of(u32 node) const { return u32(table[slot_of(node)]); }
};

// The place in the heap of a member of the subtree under `top`, which is itself member 1.
__device__ __forceinline__ u64 place_under(u32 top, u32 member) {
    const int depth = 31 - __clz(member);
    return (u64(top - 1) << depth) + member;
}

// Puts an offer in the first one's place, three levels a round. The whole warp must call it.
__device__ __forceinline__ void sift_down(Offer* heap, u32 size, Offer offer) {
    const u32 me = half_lane(), my_line = (1u << me | 1u << me / 2 | 1u << me / 4) & ~3u;
    u32 hole = 1;
    bool sinks = size > 1;
    while (__ballot_sync(WHOLE_WARP, sinks)) {
        const u64 place = place_under(hole, max(me, 1u));
        const Offer mine = sinks && me > 1 && place <= size ? heap[place] : Offer{VACANT, 0};
        const u64 sibling = __shfl_xor_sync(WHOLE_WARP, mine.distance, 1);
        const bool is_lesser = me % 2 ? mine.distance < sibling : mine.distance <= sibling;
        const u32 lighter = my_half(__ballot_sync(WHOLE_WARP, is_lesser && mine.distance < offer.distance));
        const bool rises = me > 1 && (lighter & my_line) == my_line;
        const u32 last = 31 - __clz(my_half(__ballot_sync(WHOLE_WARP, rises)) | 2);
        __syncwarp();  // all have read
        if (rises) heap[place / 2] = mine;
        hole = u32(place_under(hole, last));
        sinks = last >= HALF / 2 && hole <= size / 2;
    }
    if (me == 0) heap[hole] = offer;
    __syncwarp();  // the heap is whole
}

// Adds an offer at `hole`, past the end, 16 levels a round. A half with nothing to add passes 0.
__device__ __forceinline__ void sift_up(Offer* heap, u32 hole, Offer offer) {
    bool climbs = hole > 1;
    while (__ballot_sync(WHOLE_WARP, climbs)) {
        const u32 below = hole >> half_lane();
        const Offer mine = climbs && below > 1 ? heap[below / 2] : Offer{0, 0};
        const bool drops = mine.distance > offer.distance;
        const int levels = __popc(my_half(__ballot_sync(WHOLE_WARP, drops)));
        __syncwarp();  // all have read
        if (drops) heap[below] = mine;
        hole >>= levels;
        climbs = levels == HALF;
    }
    if (hole && half_lane() == 0) heap[hole] = offer;
    __syncwarp();  // the heap is whole
}

// Every lane of a half holds the same.
struct Sizes {
    u32 settled, offers;
};

// A node with its row, which is fetched while the heap is at work.
__device__ __forceinline__ Settled arriving_at(const SortedRows& rows, const SearchTree& tree, u32 node, double distance, u32 parent, u32 arc) {
    const u32 begin = u32(rows.indptr[node]), end = u32(rows.indptr[node + 1]);  // a graph has fewer than 2^32 arcs
    return {distance, rows.shortest[node], node, begin, begin, end, parent, arc, tree.slot_of(node), -1};
}

// The whole warp must call it.
__device__ __forceinline__ void settle(const SearchTree& tree, Sizes& sizes, const Settled& node, bool is_new) {
    const u32 rank = sizes.settled;
    if (is_new && half_lane() == 0) {
        tree.settled[rank] = node;
        tree.table[node.slot] = u64(node.node) << 32 | rank;
    }
    const bool has_offer = is_new && node.begin < node.end;
    sizes.settled += is_new;
    sizes.offers += has_offer;
    sift_up(tree.heap, has_offer ? sizes.offers : 0, {bits_of(node.distance + node.shortest), rank});
}

// Each half takes its least offer. The other side's root is never settled, so that every path has a join.
__device__ __forceinline__ void take_offer(const SortedRows& rows, const SearchTree& tree, Sizes& sizes, u32 other_root, double tolerance) {
    const Offer least = tree.heap[1];
    Settled& parent = tree.settled[least.rank];
    const u32 arc = parent.offered;
    const bool has_more = arc + 1 < parent.end;
    const Offer next = has_more ? Offer{bits_of(parent.distance + rows.lengths[arc + 1]), least.rank} : tree.heap[sizes.offers];
    const Settled node = arriving_at(rows, tree, rows.ends[arc], distance_of(least.distance), least.rank, arc);
    const u32 known = u32(tree.table[node.slot]);
    __syncwarp();  // all have read
    if (half_lane() == 0) {
        parent.offered = arc + 1;
        if (known != NO_RANK && node.distance <= tree.settled[known].distance * (1 + tolerance)) tree.settled[known].parent = TIED;
    }
    sizes.offers -= !has_more;
    sift_down(tree.heap, sizes.offers, next);
    settle(tree, sizes, node, known == NO_RANK && node.node != other_root);
}

// With lengths, a node can lie two or more links before its neighbour. Such paths are local.
//
// Their share is found by walking back from each target through the shortest-path DAG, as far as
// the target's earliest neighbour. A thread walks alone while it can. A walk that is too wide or too
// long for that is left untouched, and the whole block then does it.
#pragma once
#include "block_search.cuh"

constexpr int WALK_WIDTH = 64;       // ancestors that a thread may hold at once
constexpr int WALK_STEPS = 1 << 16;  // and about how many it may look at

// One source's shortest-path DAG.
struct Dag {
    double* distance;
    u32* first_link;
    u32* link_count;
    int* links;  // each node's predecessors

    __device__ Range operator()(int node) const { return {first_link[node], i64(first_link[node]) + link_count[node]}; }
};

// Until the backward pass, a node's dependency is not needed, and its place holds this distance.
__device__ __forceinline__ double& earliest_neighbour(Search search, int node) { return search.paths[node].y; }

__device__ __forceinline__ bool row_holds(Rows sorted, int row, int node) {
    i64 begin = sorted.indptr[row], end = sorted.indptr[row + 1];
    while (end - begin > 1) {
        const i64 middle = (begin + end) / 2;
        if (sorted.indices[middle] <= node) begin = middle;
        else end = middle;
    }
    return sorted.indices[begin] == node;
}

// A thread's ancestors and their shares, strided by the block so that reads coalesce.
struct Held {
    int* nodes;
    double* shares;

    __device__ int& node(int at) const { return nodes[at * blockDim.x]; }
    __device__ double& share(int at) const { return shares[at * blockDim.x]; }
};

struct Walk {
    bool fits, meets_neighbour;
    int steps;
};

// Takes the farthest ancestor first, so each is met once. Neighbours get `credit` times their share.
__device__ __forceinline__ Walk walk_alone(Search search, Dag dag, Rows into, bool scaled, int target, Held held, double credit) {
    const double earliest = earliest_neighbour(search, target);
    Walk walk = {true, false, 0};
    int size = 0;
    // Hands `share` of the target's paths from `node` on to its predecessors.
    const auto pass_on = [&](int node, double share) {
        const Range links = dag(node);
        for (i64 link = links.begin; link < links.end; ++link) {
            const int before = dag.links[link];
            walk.steps += 1 + size;
            if (walk.steps > WALK_STEPS) return false;
            if (dag.distance[before] < earliest) continue;
            int at = 0;
            while (at < size && held.node(at) != before) ++at;
            if (at == WALK_WIDTH) return false;
            const double part = share * search.share(scaled, before, node);
            held.share(at) = at == size ? part : held.share(at) + part;
            held.node(at) = before;
            size += at == size;
        }
        return true;
    };
    const Range last_links = dag(target);
    for (i64 link = last_links.begin; walk.fits && link < last_links.end; ++link) {
        const int before = dag.links[link];
        if (dag.distance[before] > earliest) walk.fits = pass_on(before, search.share(scaled, before, target));
    }
    while (walk.fits && size > 0) {
        int farthest = 0;
        for (int at = 1; at < size; ++at) {
            if (dag.distance[held.node(at)] > dag.distance[held.node(farthest)]) farthest = at;
        }
        const int node = held.node(farthest);
        const double share = held.share(farthest);
        --size;
        held.node(farthest) = held.node(size);
        held.share(farthest) = held.share(size);
        if (row_holds(into, target, node)) {
            walk.meets_neighbour = true;
            if (credit > 0) atomicAdd(&search.bridging[node], credit * share);
        }
        if (dag.distance[node] > earliest) walk.fits = pass_on(node, share);
    }
    return walk;
}

// Returns false, with nothing credited, if the block must do this target.
__device__ __forceinline__ bool credit_detours_alone(
    Search search, Dag dag, Rows into, bool scaled, int target, double weight, Held held) {
#pragma unroll 1
    for (bool credit = false;; credit = true) {
        const Walk walk = walk_alone(search, dag, into, scaled, target, held, credit ? weight : 0);
        if (walk.steps > THREAD_ARCS) atomicAdd(&spent, u64(walk.steps) * WARP);  // its whole warp waited
        if (credit || !walk.fits || !walk.meets_neighbour) return walk.fits;
    }
}

// A queue of at most n nodes, between the cursor's `ring_head` and `ring_tail`.
struct Ring {
    int* nodes;
    u32 n;

    __device__ void push(int node) const { nodes[atomicAdd(&cursor.ring_tail, u64(1)) % n] = node; }
    __device__ int tile_node(const Cursor& now) const {
        const u64 at = now.ring_head + threadIdx.x;
        return at < now.ring_tail ? nodes[at % n] : -1;
    }
    __device__ void drop_tile(const Cursor& now) const { cursor.ring_head = min(now.ring_head + blockDim.x, now.ring_tail); }
};

// One tile of the block's walk. `flows` has each node's share (waiting, on its way). Shares add up,
// so a node may pass its own on in several lots, and the ring needs no order.
__device__ __forceinline__ void walk_together(Search search, Dag dag, Rows into, Ring ring, double2* flows, const Cursor& now) {
    const int node = ring.tile_node(now), target = now.wide_target;
    const double earliest = earliest_neighbour(search, target);
    if (node >= 0) {
        flows[node] = make_double2(0, flows[node].x);
        ring.nodes[(now.ring_head + threadIdx.x) % ring.n] = 0;  // it borrows the marks, which must end clear
    }
    __syncthreads();  // a node that gets more from here on joins the ring again
    for_each_in(node, dag, [&](int after, i64 link) {
        const int before = dag.links[link];
        if (dag.distance[before] < earliest) return;
        const double part = flows[after].y * search.share(now.scaled, before, after);
        if (after != target && row_holds(into, target, before)) atomicAdd(&search.bridging[before], part);
        if (dag.distance[before] > earliest && part > 0 && atomicAdd(&flows[before].x, part) == 0) ring.push(before);
    });
}

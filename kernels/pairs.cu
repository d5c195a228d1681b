// Pairs: a block takes one at a time, and searches breadth first from both its ends.
//
// As on the CPU, the ball whose rim has fewer arcs grows, until an arc joins the rims; so the two
// count the same work. Paths are counted only on the links found by walking back from those arcs.
// A search that outgrows its room credits nothing, and the host gives it a larger one.
#include "pair_room.cuh"

constexpr int ROOMY = 3;           // blocks an SM that leave a thread 80 registers
constexpr u32 UNSCALED_HOPS = 32;  // no count of paths this short passes (2^31)^32

struct Ball {
    u32 depth, rim, size;  // the rim is the queue from `rim` to `size`
    u32 volume;            // the rim's arcs
};

__shared__ Ball balls[2];
__shared__ u32 n_links;
__shared__ u32 own_pair;
__shared__ bool has_pair;

// ---- Components ----

// A node's leader is never above it, so stale reads and lost races only make the way longer.
__device__ __forceinline__ int root_of(int* leaders, int node) {
    for (int leader = leaders[node]; leader != node; leader = leaders[node]) {
        const int next = leaders[leader];
        if (next != leader) atomicMin(&leaders[node], next);
        node = next;
    }
    return node;
}

// Each node starts as its own leader.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) join_components(Edges edges, int* leaders) {
    for (u64 edge = thread_rank(); edge < u64(edges.n_edges); edge += thread_count()) {
        int one = root_of(leaders, edges.src[edge]), other = root_of(leaders, edges.dst[edge]);
        while (one != other) {
            const int low = min(one, other), high = max(one, other);
            const int found = atomicCAS(&leaders[high], high, low);
            one = low;
            other = found == high ? low : root_of(leaders, found);
        }
    }
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) name_components(Edges edges, int* leaders) {
    for (u64 node = thread_rank(); node < edges.n_nodes; node += thread_count()) {
        atomicMin(&leaders[node], root_of(leaders, int(node)));
    }
}

// ---- The search ----

__device__ __forceinline__ Rows rows_of(const Graph& graph, int side) { return side == FROM_SOURCE ? graph.out : graph.into; }

// Returns the arcs that lead on from the node, or 0 if it is not new.
__device__ __forceinline__ u32 add_to_ball(Rows rows, const Room& room, int side, u32 depth, int node) {
    u32 slot;
    if (!room.claim(node, slot)) return 0;
    room.marks[slot] = 4 * depth + side;
    room.queue(side)[atomicAdd(&balls[side].size, 1u)] = slot;
    add_to_filter(side, node);
    return u32(rows.indptr[node + 1] - rows.indptr[node]);
}

__device__ __forceinline__ void begin_search(const Graph& graph, const Room& room, const u32* ends) {
    for (u32 word = threadIdx.x; word < 3 * FILTER_WORDS; word += blockDim.x) filters[word / FILTER_WORDS][word % FILTER_WORDS] = 0;
    __syncthreads();  // the filters are empty
    if (threadIdx.x < 2) {
        const int side = threadIdx.x;
        balls[side] = {0, 0, 0, 0};
        room.level_start(side)[0] = 0;
        balls[side].volume = add_to_ball(rows_of(graph, side), room, side, 0, ends[side]);
    }
    if (threadIdx.x == 0) n_links = 0;
    __syncthreads();  // both ends are in
}

__device__ __forceinline__ void grow(Rows rows, const Room& room, int side, Ball ball) {
    if (threadIdx.x == 0) {  // the others read only the size until the next barrier
        balls[side].depth = ball.depth + 1;
        balls[side].rim = ball.size;
        balls[side].volume = 0;
        room.level_start(side)[ball.depth + 1] = ball.size;
    }
    u32 volume = 0;
    for_each_arc(rows, room, room.queue(side) + ball.rim, ball.size - ball.rim, [&](u32, u32 arc) {
        volume += add_to_ball(rows, room, side, ball.depth + 1, rows.indices[arc]);
    });
    if (volume) atomicAdd(&balls[side].volume, volume);
    __syncthreads();  // the new rim is measured
}

__device__ __forceinline__ void put_on_path(const Room& room, u32 slot) {
    if (atomicOr(&room.marks[slot], ON_PATH) & ON_PATH) return;
    room.values[slot] = make_double2(0, 0);
    room.scales[slot] = 0;
    add_to_filter(PATHS, room.keys[slot]);
}

// Links one side's queue, from `first` to `last`, to the nodes whose marks under `mask` are `wanted`.
__device__ __forceinline__ void link_level(
    Rows rows, const Room& room, u32 most_links, int side, u32 first, u32 last, int filter, u32 mask, u32 wanted) {
    for_each_arc(rows, room, room.queue(side) + first, last - first, [&](u32 near, u32 arc) {
        const int node = rows.indices[arc];
        if (!may_hold(filter, node)) return;
        const u32 far = room.find(node);
        if (room.keys[far] != node || (room.marks[far] & mask) != wanted) return;
        put_on_path(room, near);
        put_on_path(room, far);
        const u32 at = atomicAdd(&n_links, 1u), edge = rows.edges[arc];
        if (at < most_links) room.links[at] = side == FROM_SOURCE ? Link{near, far, edge} : Link{far, near, edge};
    });
}

struct Found {
    bool fits;
    u32 hops;  // 0 if there is no path
    u64 scanned_nodes, scanned_arcs;
};

// Links are stored a step at a time: the joins, the steps back to the source, and those on to the target.
__device__ __forceinline__ Found find_paths(const Graph& graph, const Room& room, u32 most_links) {
    Found found = {true, 0, 0, 0};
    while (true) {
        const int side = balls[FROM_SOURCE].volume <= balls[FROM_TARGET].volume ? FROM_SOURCE : FROM_TARGET;
        const Ball ball = balls[side];
        if (!ball.volume || balls[FROM_SOURCE].depth + balls[FROM_TARGET].depth >= u32(graph.most_hops)) return found;
        found.scanned_nodes += ball.size - ball.rim;
        found.scanned_arcs += ball.volume;
        link_level(rows_of(graph, side), room, most_links, side, ball.rim, ball.size, 1 - side, 1, 1 - side);
        if (n_links) break;
        const u64 most_visited = u64(balls[FROM_SOURCE].size) + balls[FROM_TARGET].size + ball.volume;
        found.fits = min(most_visited, u64(graph.n)) <= room.most_nodes;
        if (!found.fits) return found;
        grow(rows_of(graph, side), room, side, ball);
    }
    found.hops = 1;
    if (threadIdx.x == 0) room.step_start()[0] = 0, room.step_start()[1] = n_links;
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
        for (u32 depth = balls[side].depth; depth > 0; --depth) {
            const u32 first = room.level_start(side)[depth - 1], last = room.level_start(side)[depth];
            link_level(rows_of(graph, side), room, most_links, side, first, last, PATHS, ~0u, 4 * depth + ON_PATH + side);
            ++found.hops;
            if (threadIdx.x == 0) room.step_start()[found.hops] = n_links;
        }
    }
    found.fits = n_links <= most_links;
    return found;
}

// ---- The shares ----

// Calls visit(link) for the links that lie `hop` links from the source, and then waits for the block.
template <class Visit>
__device__ __forceinline__ void for_each_link(const Room& room, u32 hop, Visit visit) {
    const u32 before_joins = balls[FROM_SOURCE].depth, step = hop <= before_joins ? before_joins - hop : hop;
    const u32 last = room.step_start()[step + 1];
    for (u32 at = room.step_start()[step] + threadIdx.x; at < last; at += blockDim.x) visit(room.links[at]);
    __syncthreads();  // the hop is done
}

// Calls visit(side, slot) for each node that the search visited.
template <class Visit>
__device__ __forceinline__ void for_each_visited(const Room& room, Visit visit) {
    for (int side = 0; side < 2; ++side) {
        for (u32 at = threadIdx.x; at < balls[side].size; at += blockDim.x) visit(side, room.queue(side)[at]);
    }
}

// Counts the paths from the source, sends one unit of flow back from the target, and credits edges.
__device__ __forceinline__ void share_pair(const Room& room, Scoring scoring, u32 hops, const Pairs& pairs) {
    const bool scaled = hops > UNSCALED_HOPS;
    const auto arriving = [&](Link link) {
        const double count = room.values[link.tail].x;
        return scaled ? scaled_down(count, room.scales[link.head] - room.scales[link.tail]) : count;
    };
    const auto share = [&](Link link) { return arriving(link) / room.values[link.head].x; };
    if (threadIdx.x == 0) room.values[room.queue(FROM_SOURCE)[0]].x = 1;
    __syncthreads();  // the source has its count, and the steps their starts
    for (u32 hop = 0; hop < hops; ++hop) {
        if (scaled) {
            for_each_link(room, hop, [&](Link link) {
                atomicMax(&room.scales[link.head], room.scales[link.tail] + (room.values[link.tail].x >= SCALE));
            });
        }
        for_each_link(room, hop, [&](Link link) { atomicAdd(&room.values[link.head].x, arriving(link)); });
    }
    if (pairs.one_path) {
        for (u32 at = threadIdx.x; at < n_links; at += blockDim.x) {
            const Link link = room.links[at];
            enter_race(room.values[link.head], ticket_of(pairs, own_pair, room.keys[link.tail], room.keys[link.head], share(link)));
        }
        __syncthreads();  // all have entered
        for_each_visited(room, [&](int, u32 slot) {
            if (room.marks[slot] & ON_PATH) end_race(room.values[slot]);
        });
        __syncthreads();  // the winners are known
    }
    if (threadIdx.x == 0) room.values[room.queue(FROM_TARGET)[0]].y = 1;
    __syncthreads();  // the target has its flow
    for (u32 hop = hops; hop-- > 0;) {
        for_each_link(room, hop, [&](Link link) {
            const double2 head = room.values[link.head];
            const double flow = head.y * (pairs.one_path ? double(head.x == room.keys[link.tail]) : share(link));
            atomicAdd(&room.values[link.tail].y, flow);
            const bool is_local = hop == 0 || (scoring.exclude_targets && hop == hops - 1);
            if (pairs.to_edges) credit(pairs, own_pair, pairs.first_edge + link.edge, flow, is_local);
        });
    }
}

// Empties the table. With `hops` above 0, it first credits the nodes between the ends.
__device__ __forceinline__ void end_search(const Room& room, Scoring scoring, u32 hops, const Pairs& pairs) {
    for_each_visited(room, [&](int side, u32 slot) {
        const u32 mark = room.marks[slot], depth = mark / 4;
        if (hops && depth && (mark & ON_PATH)) {
            const u32 hop = side == FROM_SOURCE ? depth : hops - depth;
            credit(pairs, own_pair, room.keys[slot], room.values[slot].y, hop == 1 || (scoring.exclude_targets && hop == hops - 1));
        }
        room.keys[slot] = EMPTY;
    });
}

// A pair's ends differ, and lie in one component.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK, ROOMY) score_pairs(Graph graph, Scoring scoring, Pairs pairs, Rooms rooms) {
    const Room room = room_of(rooms, blockIdx.x);
    for (u64 spent = 0; spent < pairs.budget;) {
        __syncthreads();  // the last search is over
        if (threadIdx.x == 0) {
            const u64 taken = atomicAdd(&pairs.counters[TAKEN], u64(1));
            has_pair = taken < pairs.n_waiting;
            if (has_pair) own_pair = pairs.waiting[taken];
        }
        __syncthreads();  // and the next pair known
        if (!has_pair) return;
        begin_search(graph, room, ends_of(pairs, own_pair));
        const Found found = find_paths(graph, room, rooms.most_links);
        const u32 hops = found.fits ? found.hops : 0;
        if (hops) share_pair(room, scoring, hops, pairs);
        end_search(room, scoring, scoring.edges ? 0 : hops, pairs);
        const u64 cost = found.scanned_arcs + u64(4) * blockDim.x * (1 + balls[FROM_SOURCE].depth + balls[FROM_TARGET].depth);
        spent += cost;
        if (threadIdx.x != 0) continue;
        atomicAdd(&pairs.counters[SPENT], cost);
        add_to_census(pairs.census, hops, 1);
        if (found.fits) count_finished(pairs, found.scanned_nodes, found.scanned_arcs, n_links);
        else count_outgrown(pairs, own_pair);
    }
}

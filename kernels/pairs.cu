// Pairs: a block takes one at a time, and searches breadth first from both its ends.
//
// As on the CPU, the tree whose frontier has fewer arcs grows, until an arc joins the frontiers; so the two
// count the same work. Paths are counted only on the links found by walking back from those arcs.
// A search that outgrows its workspace credits nothing, and the host gives it a larger one.
// One with more levels than a short launch can take is given up in the same way.
#include "pair_workspace.cuh"

constexpr int ROOMY = 3;           // blocks an SM that leave a thread 80 registers
constexpr u32 UNSCALED_HOPS = 32;  // no count of paths this short passes (2^31)^32

struct SearchTree {
    u32 depth, frontier, size;  // the frontier is the queue from `frontier` to `size`
    u32 volume;            // the frontier's arcs
};

__shared__ SearchTree trees[2];
__shared__ u32 n_links;
__shared__ u32 own_pair, most_hops;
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
__device__ __forceinline__ u32 add_to_tree(Rows rows, const Workspace& workspace, int side, u32 depth, int node) {
    u32 slot;
    if (!workspace.claim(node, slot)) return 0;
    workspace.marks[slot] = 4 * depth + side;
    workspace.queue(side)[atomicAdd(&trees[side].size, 1u)] = slot;
    add_to_filter(side, node);
    return u32(rows.indptr[node + 1] - rows.indptr[node]);
}

__device__ __forceinline__ void begin_search(const Graph& graph, const Workspace& workspace, const u32* ends) {
    for (u32 word = threadIdx.x; word < 3 * FILTER_WORDS; word += blockDim.x) filters[word / FILTER_WORDS][word % FILTER_WORDS] = 0;
    __syncthreads();  // the filters are empty
    if (threadIdx.x < 2) {
        const int side = threadIdx.x;
        trees[side] = {0, 0, 0, 0};
        workspace.level_start(side)[0] = 0;
        trees[side].volume = add_to_tree(rows_of(graph, side), workspace, side, 0, ends[side]);
    }
    if (threadIdx.x == 0) n_links = 0;
    __syncthreads();  // both ends are in
}

__device__ __forceinline__ void grow(Rows rows, const Workspace& workspace, int side, SearchTree tree) {
    if (threadIdx.x == 0) {  // the others read only the size until the next barrier
        trees[side].depth = tree.depth + 1;
        trees[side].frontier = tree.size;
        trees[side].volume = 0;
        workspace.level_start(side)[tree.depth + 1] = tree.size;
    }
    u32 volume = 0;
    for_each_arc(rows, workspace, workspace.queue(side) + tree.frontier, tree.size - tree.frontier, [&](u32, u32 arc) {
        volume += add_to_tree(rows, workspace, side, tree.depth + 1, rows.indices[arc]);
    });
    if (volume) atomicAdd(&trees[side].volume, volume);
    __syncthreads();  // the new frontier is measured
}

__device__ __forceinline__ void put_on_path(const Workspace& workspace, u32 slot) {
    if (atomicOr(&workspace.marks[slot], ON_PATH) & ON_PATH) return;
    workspace.values[slot] = make_double2(0, 0);
    workspace.scales[slot] = 0;
    add_to_filter(PATHS, workspace.keys[slot]);
}

// Links one side's queue, from `first` to `last`, to the nodes whose marks under `mask` are `wanted`.
__device__ __forceinline__ void link_level(
    Rows rows, const Workspace& workspace, u32 most_links, int side, u32 first, u32 last, int filter, u32 mask, u32 wanted) {
    for_each_arc(rows, workspace, workspace.queue(side) + first, last - first, [&](u32 near, u32 arc) {
        const int node = rows.indices[arc];
        if (!may_hold(filter, node)) return;
        const u32 far = workspace.find(node);
        if (workspace.keys[far] != node || (workspace.marks[far] & mask) != wanted) return;
        put_on_path(workspace, near);
        put_on_path(workspace, far);
        const u32 at = atomicAdd(&n_links, 1u), edge = rows.edges[arc];
        if (at < most_links) workspace.links[at] = side == FROM_SOURCE ? Link{near, far, edge} : Link{far, near, edge};
    });
}

struct Found {
    bool fits;
    u32 hops;  // 0 if there is no path
    u64 scanned_nodes, scanned_arcs;
};

// Links are stored a step at a time: the joins, the steps back to the source, and those on to the target.
__device__ __forceinline__ Found find_paths(const Graph& graph, const Workspace& workspace, u32 most_links, u32 most_levels) {
    Found found = {true, 0, 0, 0};
    while (true) {
        if (trees[FROM_SOURCE].depth + trees[FROM_TARGET].depth >= most_levels) return {false, 0, 0, 0};
        const int side = trees[FROM_SOURCE].volume <= trees[FROM_TARGET].volume ? FROM_SOURCE : FROM_TARGET;
        const SearchTree tree = trees[side];
        if (!tree.volume || trees[FROM_SOURCE].depth + trees[FROM_TARGET].depth >= most_hops) return found;
        found.scanned_nodes += tree.size - tree.frontier;
        found.scanned_arcs += tree.volume;
        link_level(rows_of(graph, side), workspace, most_links, side, tree.frontier, tree.size, 1 - side, 1, 1 - side);
        if (n_links) break;
        const u64 most_visited = u64(trees[FROM_SOURCE].size) + trees[FROM_TARGET].size + tree.volume;
        found.fits = min(most_visited, u64(graph.n)) <= workspace.most_nodes;
        if (!found.fits) return found;
        grow(rows_of(graph, side), workspace, side, tree);
    }
    found.hops = 1;
    if (threadIdx.x == 0) workspace.step_start()[0] = 0, workspace.step_start()[1] = n_links;
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
        for (u32 depth = trees[side].depth; depth > 0; --depth) {
            const u32 first = workspace.level_start(side)[depth - 1], last = workspace.level_start(side)[depth];
            link_level(rows_of(graph, side), workspace, most_links, side, first, last, PATHS, ~0u, 4 * depth + ON_PATH + side);
            ++found.hops;
            if (threadIdx.x == 0) workspace.step_start()[found.hops] = n_links;
        }
    }
    found.fits = n_links <= most_links;
    return found;
}

// ---- The shares ----

// Calls visit(link) for the links that lie `hop` links from the source, and then waits for the block.
template <class Visit>
__device__ __forceinline__ void for_each_link(const Workspace& workspace, u32 hop, Visit visit) {
    const u32 before_joins = trees[FROM_SOURCE].depth, step = hop <= before_joins ? before_joins - hop : hop;
    const u32 last = workspace.step_start()[step + 1];
    for (u32 at = workspace.step_start()[step] + threadIdx.x; at < last; at += blockDim.x) visit(workspace.links[at]);
    __syncthreads();  // the hop is done
}

// Calls visit(side, slot) for each node that the search visited.
template <class Visit>
__device__ __forceinline__ void for_each_visited(const Workspace& workspace, Visit visit) {
    for (int side = 0; side < 2; ++side) {
        for (u32 at = threadIdx.x; at < trees[side].size; at += blockDim.x) visit(side, workspace.queue(side)[at]);
    }
}

// Counts the paths from the source, sends one unit of flow back from the target, and credits edges.
__device__ __forceinline__ void share_pair(const Workspace& workspace, Scoring scoring, u32 hops, const Pairs& pairs) {
    const bool scaled = hops > UNSCALED_HOPS;
    const auto arriving = [&](Link link) {
        const double count = workspace.values[link.tail].x;
        return scaled ? scaled_down(count, workspace.scales[link.head] - workspace.scales[link.tail]) : count;
    };
    const auto share = [&](Link link) { return arriving(link) / workspace.values[link.head].x; };
    if (threadIdx.x == 0) workspace.values[workspace.queue(FROM_SOURCE)[0]].x = 1;
    __syncthreads();  // the source has its count, and the steps their starts
    for (u32 hop = 0; hop < hops; ++hop) {
        if (scaled) {
            for_each_link(workspace, hop, [&](Link link) {
                atomicMax(&workspace.scales[link.head], workspace.scales[link.tail] + (workspace.values[link.tail].x >= SCALE));
            });
        }
        for_each_link(workspace, hop, [&](Link link) { atomicAdd(&workspace.values[link.head].x, arriving(link)); });
    }
    if (pairs.one_path) {
        for (u32 at = threadIdx.x; at < n_links; at += blockDim.x) {
            const Link link = workspace.links[at];
            enter_race(workspace.values[link.head], ticket_of(pairs, own_pair, workspace.keys[link.tail], workspace.keys[link.head], share(link)));
        }
        __syncthreads();  // all have entered
        for_each_visited(workspace, [&](int, u32 slot) {
            if (workspace.marks[slot] & ON_PATH) end_race(workspace.values[slot]);
        });
        __syncthreads();  // the winners are known
    }
    if (threadIdx.x == 0) workspace.values[workspace.queue(FROM_TARGET)[0]].y = 1;
    __syncthreads();  // the target has its flow
    for (u32 hop = hops; hop-- > 0;) {
        for_each_link(workspace, hop, [&](Link link) {
            const double2 head = workspace.values[link.head];
            const double flow = head.y * (pairs.one_path ? double(head.x == workspace.keys[link.tail]) : share(link));
            atomicAdd(&workspace.values[link.tail].y, flow);
            const bool is_local = hop == 0 || (scoring.exclude_targets && hop == hops - 1);
            if (pairs.to_edges) credit(pairs, own_pair, pairs.first_edge + link.edge, flow, is_local);
        });
    }
}

// Empties the table. With `hops` above 0, it first credits the nodes between the ends.
__device__ __forceinline__ void end_search(const Workspace& workspace, Scoring scoring, u32 hops, const Pairs& pairs) {
    for_each_visited(workspace, [&](int side, u32 slot) {
        const u32 mark = workspace.marks[slot], depth = mark / 4;
        if (hops && depth && (mark & ON_PATH)) {
            const u32 hop = side == FROM_SOURCE ? depth : hops - depth;
            credit(pairs, own_pair, workspace.keys[slot], workspace.values[slot].y, hop == 1 || (scoring.exclude_targets && hop == hops - 1));
        }
        workspace.keys[slot] = EMPTY;
    });
}

// A pair's ends differ, and lie in one component.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK, ROOMY) score_pairs(Graph graph, Scoring scoring, Pairs pairs, Workspaces workspaces) {
    const Workspace workspace = workspace_of(workspaces, blockIdx.x);
    for (u64 spent = 0; spent < pairs.budget;) {
        __syncthreads();  // the last search is over
        if (threadIdx.x == 0) {
            const u64 taken = atomicAdd(&pairs.counters[TAKEN], u64(1));
            has_pair = taken < pairs.n_waiting;
            if (has_pair) own_pair = pairs.waiting[taken];
            if (has_pair) most_hops = u32(within_radius(pairs, own_pair, graph.most_hops));
        }
        __syncthreads();  // and the next pair known
        if (!has_pair) return;
        begin_search(graph, workspace, ends_of(pairs, own_pair));
        const Found found = find_paths(graph, workspace, workspaces.most_links, workspaces.most_levels);
        const u32 hops = found.fits ? found.hops : 0;
        if (hops) share_pair(workspace, scoring, hops, pairs);
        end_search(workspace, scoring, scoring.edges ? 0 : hops, pairs);
        const u64 cost = found.scanned_arcs + u64(4) * blockDim.x * (1 + trees[FROM_SOURCE].depth + trees[FROM_TARGET].depth);
        spent += cost;
        if (threadIdx.x != 0) continue;
        atomicAdd(&pairs.counters[SPENT], cost);
        add_to_census(pairs.census, hops, 1);
        if (found.fits) count_finished(pairs, found.scanned_nodes, found.scanned_arcs, n_links);
        else count_outgrown(pairs, own_pair);
    }
}

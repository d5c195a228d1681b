// What the deep and the weighted kernels share: a block takes a source, and loops over its levels.
//
// A block works in tiles, a thread a node, with only block barriers between levels. When it has
// spent the launch's budget it saves its Cursor and returns, so that no launch is long however
// deep the graph. Blocks write only their own arrays; `collect` then adds them up in a fixed order.
#pragma once
#include "common.cuh"

constexpr int MAX_BLOCK = 512;
constexpr int THREAD_ARCS = 16;  // a longer row takes a warp, and one wider than the block takes it all

enum Status { RUNNING, DONE, REDO };  // REDO: the CPU must do this source
enum Phase { START, RELAX, SPLIT, LINK, FORWARD, DETOURS, BACKWARD, FINISH };

struct Cursor {
    int phase, status;
    int depth;
    u32 head, level_end, tail;  // in `order`: the next tile, this level's end, and the queue's end
    // The rest serves the weighted kernel alone.
    u32 far_size, far_kept, links;
    u64 near_head, near_tail, nearest_far;
    double threshold, far_floor;
};
constexpr int CURSOR_WORDS = 10;
static_assert(sizeof(Cursor) == CURSOR_WORDS * sizeof(u64), "the host allocates this much");

__shared__ Cursor cursor;
__shared__ u64 spent;  // about how many arcs this launch has visited
__shared__ int wide_node;
__shared__ double2 warp_sums[MAX_BLOCK / WARP];

// One source's arrays.
struct Search {
    int root;
    int* order;        // the nodes, level by level
    u32* level_start;
    double2* paths;    // (path count, dependency)
    double* bridging;  // the part of the dependency that counts as bridgeness
};

__device__ __forceinline__ Search search_of(
    u64 source, u32 n, const int* sources, int* order, u32* level_start, double2* paths, double* bridging) {
    return {sources[source], order + source * n, level_start + source * n, paths + source * n, bridging + source * n};
}

struct Range {
    i64 begin, end;
};

struct RowOf {
    const i64* indptr;
    __device__ Range operator()(int node) const { return {indptr[node], indptr[node + 1]}; }
};

// The sum of visit(node, item) over range(node), for each thread's node (-1 for none).
// The whole block must call it.
template <class RangeOf, class Visit>
__device__ __forceinline__ double2 sum_over(int node, RangeOf range_of, Visit visit) {
    const auto strided = [&](int owner, int first, int stride) {
        const Range range = range_of(owner);
        double2 part = make_double2(0, 0);
        for (i64 item = range.begin + first; item < range.end; item += stride) add_to(part, visit(owner, item));
        return part;
    };
    const Range own = node < 0 ? Range{0, 0} : range_of(node);
    const i64 size = own.end - own.begin;
    double2 sum = make_double2(0, 0);
    if (size > THREAD_ARCS) atomicAdd(&spent, u64(size));
    else if (size > 0) sum = strided(node, 0, 1);

    bool is_wide = size > blockDim.x;
    for (u32 waiting = __ballot_sync(WHOLE_WARP, size > THREAD_ARCS && !is_wide); waiting; waiting &= waiting - 1) {
        const int owner = __ffs(waiting) - 1;
        const double2 total = warp_sum(strided(__shfl_sync(WHOLE_WARP, node, owner), lane_id(), WARP));
        if (lane_id() == owner) sum = total;
    }

    while (__syncthreads_or(is_wide)) {
        if (is_wide) atomicExch(&wide_node, node);  // any one of them may go first
        __syncthreads();
        const int owner = wide_node;
        const double2 total = warp_sum(strided(owner, threadIdx.x, blockDim.x));
        if (lane_id() == 0) warp_sums[threadIdx.x / WARP] = total;
        __syncthreads();
        if (node == owner) {
            for (u32 warp = 0; warp < blockDim.x / WARP; ++warp) add_to(sum, warp_sums[warp]);
            is_wide = false;
        }
    }
    return sum;
}

// Runs work(cursor as it stood) on all threads, then decide() on one, until done or out of budget.
template <class Work, class Decide>
__device__ __forceinline__ void run_tiles(u64* cursors, int* statuses, u64 budget, Work work, Decide decide) {
    Cursor* saved = reinterpret_cast<Cursor*>(cursors) + blockIdx.x;
    if (threadIdx.x == 0) {
        cursor = *saved;
        spent = 0;
    }
    while (true) {
        __syncthreads();  // the decision is made
        const Cursor now = cursor;
        if (now.status != RUNNING || spent >= budget) break;
        __syncthreads();  // everyone has read it
        work(now);
        __syncthreads();  // the tile is done
        if (threadIdx.x == 0) {
            spent += 4 * blockDim.x;
            decide(now);
        }
    }
    if (threadIdx.x == 0) {
        *saved = cursor;
        statuses[blockIdx.x] = cursor.status;
    }
}

__device__ __forceinline__ int tile_node(Search search, const Cursor& now) {
    const u32 at = now.head + threadIdx.x;
    return at < now.level_end ? search.order[at] : -1;
}

__device__ __forceinline__ void enqueue(Search search, int node) {
    search.order[atomicAdd(&cursor.tail, 1u)] = node;
}

__device__ __forceinline__ void set_count(Search search, int node, double count) {
    if (node < 0) return;
    search.paths[node].x = node == search.root ? 1 : count;
    if (count > LARGEST_COUNT) atomicExch(&cursor.status, int(REDO));
}

__device__ __forceinline__ void begin_forward(Search search) {
    search.order[0] = search.root;
    search.level_start[0] = cursor.head = cursor.depth = 0;
    cursor.level_end = cursor.tail = 1;
    cursor.phase = FORWARD;
}

// Moves to the next tile. Returns false when there is none.
__device__ __forceinline__ bool step_forward(Search search) {
    cursor.head = min(cursor.head + blockDim.x, cursor.level_end);
    if (cursor.head < cursor.level_end) return true;
    if (cursor.head == cursor.tail) return false;
    search.level_start[++cursor.depth] = cursor.head;
    cursor.level_end = cursor.tail;
    return true;
}

__device__ __forceinline__ void begin_backward(Search search) {
    cursor.head = search.level_start[cursor.depth];
    cursor.level_end = cursor.tail;
    cursor.phase = BACKWARD;
}

__device__ __forceinline__ void step_backward(Search search) {
    cursor.head += blockDim.x;
    if (cursor.head < cursor.level_end) return;
    if (cursor.depth == 0) {
        cursor.phase = FINISH;
        return;
    }
    cursor.level_end = search.level_start[cursor.depth];
    cursor.head = search.level_start[--cursor.depth];
}

// `bridging` comes in holding what detours owe to neighbours (zero without weights).
template <class OnPath>
__device__ __forceinline__ void pull_dependency(Search search, Rows out, int node, bool exclude_targets, OnPath on_path) {
    const double2 onward = sum_over(node, RowOf{out.indptr}, [&](int tail, i64 arc) {
        const int head = out.indices[arc];
        if (!on_path(tail, arc, head)) return make_double2(0, 0);
        const double2 next = search.paths[head];
        const double share = search.paths[tail].x / next.x;
        return make_double2(share, share * next.y);
    });
    if (node < 0) return;
    const double detoured = search.bridging[node], far = onward.y - detoured;
    search.paths[node].y = onward.x + onward.y;
    search.bridging[node] = !exclude_targets ? onward.x + onward.y : far > 1e-13 * detoured ? far : 0;
}

// Paths that start next door are local.
__device__ __forceinline__ void clear_around_root(Search search, Rows out) {
    for (i64 arc = out.indptr[search.root] + threadIdx.x; arc < out.indptr[search.root + 1]; arc += blockDim.x) {
        search.bridging[out.indices[arc]] = 0;
    }
}

struct Tally {
    double2 sum = make_double2(0, 0), sum_of_squares = make_double2(0, 0);

    __device__ void add(double2 share) {
        add_to(sum, share);
        add_to(sum_of_squares, squared(share));
    }
    __device__ void store(double2* sums, u64 row, bool squares) const {
        add_to(sums[row << squares], sum);
        if (squares) add_to(sums[2 * row + 1], sum_of_squares);
    }
};

// A thread a node: neighbouring threads read neighbouring values of each source.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_nodes(
    u32 n, int n_sources, bool squares, const int* sources, const int* statuses,
    const double2* paths, const double* bridging, double2* sums) {
    for (u64 node = thread_rank(); node < n; node += thread_count()) {
        Tally tally;
        for (int source = 0; source < n_sources; ++source) {
            const u64 at = u64(source) * n + node;
            if (statuses[source] == DONE && u64(sources[source]) != node) tally.add(make_double2(paths[at].y, bridging[at]));
        }
        tally.store(sums, node, squares);
    }
}

// A thread an edge. on_path(base, tail, edge, head) tells whether a source's paths use it that way.
template <class OnPath>
__device__ __forceinline__ void collect_edges_by(
    u32 n, i64 n_edges, bool directed, int n_sources, bool exclude_targets, bool squares, const int* src,
    const int* dst, const int* sources, const int* statuses, const double2* paths, double2* sums, OnPath on_path) {
    for (u64 edge = thread_rank(); edge < u64(n_edges); edge += thread_count()) {
        const int a = src[edge], b = dst[edge];
        Tally tally;
        for (int source = 0; source < n_sources; ++source) {
            if (statuses[source] != DONE) continue;
            const u64 base = u64(source) * n;
            const bool forth = on_path(base, a, edge, b);
            if (!forth && (directed || !on_path(base, b, edge, a))) continue;
            const int tail = forth ? a : b;
            const double2 next = paths[base + (forth ? b : a)];
            const double share = paths[base + tail].x / next.x, all = share + share * next.y;
            tally.add(make_double2(all, tail == sources[source] ? 0 : exclude_targets ? share * next.y : all));
        }
        tally.store(sums, edge, squares);
    }
}

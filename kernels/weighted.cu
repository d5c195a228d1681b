// Weighted graphs: a block a source.
//
//   RELAX, SPLIT  distances, by the near-far method (Davidson et al., 2014)
//   LINK          each node's number of predecessors, by the CPU engine's rule for ties
//   FORWARD       path counts, a node as soon as all its predecessors are done
//   DETOURS       what each node owes to neighbours that lie two or more links after it
//   BACKWARD      dependencies
#include "block_search.cuh"

constexpr int IN_NEAR = 1, IN_FAR = 2;
constexpr int WALK_WIDTH = 64;       // ancestors that one detour walk may hold at once
constexpr int WALK_STEPS = 1 << 16;  // and links that it may follow; past either, the CPU takes over

// Distances are never negative, so their bits order as integers and atomicMin works on them.
__device__ __forceinline__ u64 bits_of(double distance) { return u64(__double_as_longlong(distance)); }

__device__ __forceinline__ bool lower_to(double* distance, double offered) {
    return atomicMin(reinterpret_cast<u64*>(distance), bits_of(offered)) > bits_of(offered);
}

__device__ __forceinline__ bool is_reached(double distance) { return distance < 1e308; }

// Not a multiply-add, so no compiler can round it differently from the CPU.
__device__ __forceinline__ bool is_tight(double before, double length, double after, double tolerance) {
    return before < after && before + length <= after * (1 + tolerance);
}

// One source's shortest-path DAG.
struct Dag {
    double* distance;
    int* waiting;  // IN_NEAR and IN_FAR at first, then how many predecessors are not yet done
    u32* first_link;
    u32* link_count;
    int* links;  // each node's predecessors

    __device__ Range operator()(int node) const { return {first_link[node], i64(first_link[node]) + link_count[node]}; }
};

__device__ __forceinline__ bool row_holds(Rows sorted, int row, int node) {
    i64 begin = sorted.indptr[row], end = sorted.indptr[row + 1];
    while (end - begin > 1) {
        const i64 middle = (begin + end) / 2;
        if (sorted.indices[middle] <= node) begin = middle;
        else end = middle;
    }
    return sorted.indices[begin] == node;
}

// Walks back from `target` through the DAG, farthest ancestor first, as far as its earliest
// neighbour. `held` and `shares` are this thread's, strided by the block so that reads coalesce.
// Returns the links followed, or -1 if the walk is too wide or too long.
__device__ __forceinline__ int walk_back(Search search, Dag dag, Rows in, int target, int* held, double* shares) {
    const double earliest = search.paths[target].y;
    const u32 stride = blockDim.x;
    int size = 0, steps = 0;
    // Hands `share` of the target's paths from `node` on to its predecessors.
    const auto pass_on = [&](int node, double share) {
        const Range links = dag(node);
        for (i64 link = links.begin; link < links.end; ++link) {
            const int before = dag.links[link];
            steps += 1 + size;
            if (steps > WALK_STEPS) return false;
            if (dag.distance[before] < earliest) continue;
            int at = 0;
            while (at < size && held[at * stride] != before) ++at;
            if (at == WALK_WIDTH) return false;
            const double part = share * (search.paths[before].x / search.paths[node].x);
            shares[at * stride] = at == size ? part : shares[at * stride] + part;
            held[at * stride] = before;
            size += at == size;
        }
        return true;
    };
    const Range last_links = dag(target);
    for (i64 link = last_links.begin; link < last_links.end; ++link) {
        const int before = dag.links[link];
        if (dag.distance[before] > earliest && !pass_on(before, search.paths[before].x / search.paths[target].x)) return -1;
    }
    while (size > 0) {
        int farthest = 0;
        for (int at = 1; at < size; ++at) {
            if (dag.distance[held[at * stride]] > dag.distance[held[farthest * stride]]) farthest = at;
        }
        const int node = held[farthest * stride];
        const double share = shares[farthest * stride];
        --size;
        held[farthest * stride] = held[size * stride];
        shares[farthest * stride] = shares[size * stride];
        if (row_holds(in, target, node)) atomicAdd(&search.bridging[node], share);
        if (dag.distance[node] > earliest && !pass_on(node, share)) return -1;
    }
    return steps;
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) search(
    u32 n, u64 budget, bool exclude_targets,
    const i64* indptr, const int* indices, const i64* in_indptr, const int* in_indices,
    const int* sources, u64* cursors, int* statuses, int* order, u32* level_start,
    double2* paths, double* bridging,
    i64 n_edges, bool find_detours, double tolerance, double near_width,
    const double* lengths, const double* in_lengths, double* distances, int* waiting,
    u32* first_link, u32* link_count, int* links, int* walk_nodes, double* walk_shares) {
    const Search search = search_of(blockIdx.x, n, sources, order, level_start, paths, bridging);
    const Rows out = {indptr, indices}, in = {in_indptr, in_indices};
    const u64 base = u64(blockIdx.x) * n;
    const Dag dag = {distances + base, waiting + base, first_link + base, link_count + base, links + blockIdx.x * n_edges};
    // Until the distances are known these two are free, and serve as the near ring and the far pile.
    int* const near = search.order;
    u32* const far = dag.first_link;

    const auto on_path = [&](int tail, i64 arc, int head) {
        return is_tight(dag.distance[tail], lengths[arc], dag.distance[head], tolerance);
    };
    const auto join_near = [&](int node) {
        if (!(atomicOr(&dag.waiting[node], IN_NEAR) & IN_NEAR)) near[atomicAdd(&cursor.near_tail, u64(1)) % n] = node;
    };

    const auto relax = [&](const Cursor& now) {
        const u64 at = now.near_head + threadIdx.x;
        const int node = at < now.near_tail ? near[at % n] : -1;
        if (node >= 0) dag.waiting[node] &= ~IN_NEAR;
        __syncthreads();  // a node that gets nearer from here on joins the ring again
        sum_over(node, RowOf{indptr}, [&](int tail, i64 arc) {
            const int head = indices[arc];
            const double offered = dag.distance[tail] + lengths[arc];
            if (offered < dag.distance[head] && lower_to(&dag.distance[head], offered)) {
                if (offered <= now.threshold) {
                    join_near(head);
                } else {
                    atomicMin(&cursor.nearest_far, bits_of(offered));
                    if (!(atomicOr(&dag.waiting[head], IN_FAR) & IN_FAR)) far[atomicAdd(&cursor.far_size, 1u)] = head;
                }
            }
            return make_double2(0, 0);
        });
    };
    // Moves what is now near out of the far pile, and packs the rest in place.
    const auto split = [&](const Cursor& now) {
        const u32 at = now.head + threadIdx.x;
        const int node = at < now.far_size ? int(far[at]) : -1;
        __syncthreads();  // the tile is read before it is overwritten
        if (node < 0) return;
        const double distance = dag.distance[node];
        if (distance > now.threshold) {
            atomicMin(&cursor.nearest_far, bits_of(distance));
            far[atomicAdd(&cursor.far_kept, 1u)] = node;
        } else if (distance >= now.far_floor) {  // anything nearer has been relaxed since it came
            join_near(node);
        }
    };
    // A node's dependency is not needed yet, so its place holds the distance of its earliest neighbour.
    const auto link = [&](const Cursor& now) {
        const u32 at = now.head + threadIdx.x;
        const int node = at < n && is_reached(dag.distance[at]) ? int(at) : -1;
        if (node >= 0) search.paths[node].y = dag.distance[node];
        __syncthreads();
        const double2 count = sum_over(node, RowOf{in_indptr}, [&](int head, i64 arc) {
            const double before = dag.distance[in_indices[arc]];
            if (!is_reached(before)) return make_double2(0, 0);
            if (in_lengths[arc] <= 2 * tolerance * before) atomicExch(&cursor.status, int(REDO));
            if (before < search.paths[head].y) lower_to(&search.paths[head].y, before);
            return make_double2(is_tight(before, in_lengths[arc], dag.distance[head], tolerance), 0);
        });
        if (node < 0) return;
        dag.waiting[node] = dag.link_count[node] = u32(count.x);
        dag.first_link[node] = atomicAdd(&cursor.links, u32(count.x));
    };
    const auto forward = [&](const Cursor& now) {
        const int node = tile_node(search, now);
        const double2 count = sum_over(node, dag, [&](int, i64 at) { return make_double2(search.paths[dag.links[at]].x, 0); });
        set_count(search, node, count.x);
        sum_over(node, RowOf{indptr}, [&](int tail, i64 arc) {
            const int head = indices[arc];
            if (on_path(tail, arc, head)) {
                const int left = atomicSub(&dag.waiting[head], 1) - 1;
                dag.links[dag.first_link[head] + left] = tail;
                if (left == 0) enqueue(search, head);
            }
            return make_double2(0, 0);
        });
    };
    const auto detours = [&](const Cursor& now) {
        const int node = tile_node(search, now);
        if (node < 0) return;
        const u64 mine = u64(blockIdx.x) * blockDim.x * WALK_WIDTH + threadIdx.x;
        const int steps = walk_back(search, dag, in, node, walk_nodes + mine, walk_shares + mine);
        if (steps < 0) atomicExch(&cursor.status, int(REDO));
        else if (steps > THREAD_ARCS) atomicAdd(&spent, u64(steps) * WARP);  // its whole warp waited
    };

    const auto work = [&](const Cursor& now) {
        switch (now.phase) {
            case RELAX: relax(now); break;
            case SPLIT: split(now); break;
            case LINK: link(now); break;
            case FORWARD: forward(now); break;
            case DETOURS: detours(now); break;
            case BACKWARD: pull_dependency(search, out, tile_node(search, now), exclude_targets, on_path); break;
            case FINISH: clear_around_root(search, out); break;
        }
    };
    const auto choose_pile = [&] {
        cursor.head = cursor.far_kept = 0;
        cursor.phase = cursor.near_head < cursor.near_tail ? RELAX : cursor.far_size ? SPLIT : LINK;
        if (cursor.phase != SPLIT) return;
        cursor.far_floor = __longlong_as_double(i64(cursor.nearest_far));
        cursor.threshold = cursor.far_floor + near_width;
        cursor.nearest_far = ~u64(0);
    };
    const auto decide = [&](const Cursor& now) {
        switch (now.phase) {
            case START:
                dag.distance[search.root] = 0;
                cursor.threshold = near_width;
                cursor.nearest_far = ~u64(0);
                join_near(search.root);
                choose_pile();
                break;
            case RELAX:
                cursor.near_head = min(now.near_head + blockDim.x, now.near_tail);
                choose_pile();
                break;
            case SPLIT:
                cursor.head += blockDim.x;
                if (cursor.head < cursor.far_size) break;
                cursor.far_size = cursor.far_kept;
                choose_pile();
                break;
            case LINK:
                cursor.head += blockDim.x;
                if (cursor.head >= n) begin_forward(search);
                break;
            case FORWARD:
                if (step_forward(search)) break;
                if (!find_detours) {
                    begin_backward(search);
                    break;
                }
                cursor.head = 0;
                cursor.phase = DETOURS;
                break;
            case DETOURS:
                cursor.head += blockDim.x;
                if (cursor.head >= cursor.tail) begin_backward(search);
                break;
            case BACKWARD: step_backward(search); break;
            case FINISH: cursor.status = DONE; break;
        }
    };
    run_tiles(cursors, statuses, budget, work, decide);
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_edges(
    u32 n, i64 n_edges, bool directed, int n_sources, bool exclude_targets, bool squares,
    const int* src, const int* dst, const int* sources, const int* statuses,
    const double2* paths, double2* sums, double tolerance, const double* lengths, const double* distances) {
    collect_edges_by(
        n, n_edges, directed, n_sources, exclude_targets, squares, src, dst, sources, statuses, paths, sums,
        [&](u64 base, int tail, u64 edge, int head) {
            const double after = distances[base + head];
            return is_reached(after) && is_tight(distances[base + tail], lengths[edge], after, tolerance);
        });
}

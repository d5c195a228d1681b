// Weighted graphs: a block a source.
//
//   RELAX, SPLIT          distances, by the near-far method (Davidson et al., 2014)
//   LINK                  each node's number of predecessors, by the CPU engine's rule for ties
//   FORWARD               path counts, a node as soon as all its predecessors are done
//   DETOURS, WIDE_DETOUR  what each node owes to neighbours that lie two or more links after it
//   BACKWARD              dependencies
//
// A node's mark holds IN_NEAR, IN_FAR and LISTED at first, then how many predecessors are not yet done.
#include "detours.cuh"
#include "visited.cuh"

constexpr int IN_NEAR = 1, IN_FAR = 2, LISTED = 4;
constexpr i64 INFINITY_BITS = i64(0x7ff) << 52;

struct Lengths {
    double tolerance, near_width;
    double horizon;  // no node this far away is reached; infinite without a cutoff
    const double* by_edge;
    const double* out;  // by arc
    const double* into;
};

// A batch's DAGs, and room for their walks. All but the last have a row for each source.
struct Dags {
    i64 n_edges;
    double* distances;
    u32* first_link;
    u32* link_count;
    int* links;
    int* walk_nodes;
    double* walk_shares;
    int* wide_targets;
    double2* flows;     // before the walks, the second halves hold the mean hops of each node's paths
    double* mean_hops;  // their sum over all nodes and sources, which stands in for the census's HOPS
};

__device__ __forceinline__ Dag dag_of(const Dags& all, u32 n, u32 source) {
    const u64 first = u64(source) * n;
    return {all.distances + first, all.first_link + first, all.link_count + first, all.links + source * all.n_edges};
}

// Distances are never negative, so their bits order as integers and atomicMin works on them.
__device__ __forceinline__ u64 bits_of(double distance) { return u64(__double_as_longlong(distance)); }

__device__ __forceinline__ bool lower_to(double* distance, double offered) {
    return atomicMin(reinterpret_cast<u64*>(distance), bits_of(offered)) > bits_of(offered);
}

__device__ __forceinline__ bool is_reached(double distance) { return distance < 1e308; }

// Not a multiply-add, so no compiler can round it differently from the CPU.
__device__ __forceinline__ bool is_tight(double before, double length, double after, double tolerance) {
    return before < after && is_reached(after) && before + length <= after * (1 + tolerance);
}

struct WeightedSource {
    const Graph& graph;
    const Searches& all;
    const Scoring& scoring;
    const Lengths& lengths;
    const Dags& dags;
    Search search;
    Dag dag;
    double2* flows;
    int* wide_targets;

    // Each of these borrows an array that is free at the time.
    __device__ Ring near() const { return {search.order, graph.n}; }
    __device__ u32* far() const { return dag.first_link; }
    __device__ u32* listed() const { return search.level_start; }  // up to the cursor's `tail`
    __device__ Ring walking() const { return {search.marks, graph.n}; }

    __device__ __forceinline__ bool on_path(int tail, i64 arc, int head) const {
        return is_tight(dag.distance[tail], lengths.out[arc], dag.distance[head], lengths.tolerance);
    }

    __device__ __forceinline__ double2 weights_of(int target) const {
        return target_weights<true>(all.folds, search.root, target, dag.distance[target]);
    }

    // With a cutoff, the reached nodes are listed, so that linking them need not look at all.
    __device__ __forceinline__ bool has_cutoff() const { return is_reached(lengths.horizon); }
    __device__ __forceinline__ u32 n_to_link(const Cursor& now) const { return has_cutoff() ? now.tail : graph.n; }

    __device__ __forceinline__ void list(int node) const {
        if (has_cutoff() && !(atomicOr(&search.marks[node], LISTED) & LISTED)) listed()[atomicAdd(&cursor.tail, 1u)] = node;
    }

    __device__ __forceinline__ void join_near(int node) const {
        if (!(atomicOr(&search.marks[node], IN_NEAR) & IN_NEAR)) near().push(node);
    }

    __device__ __forceinline__ void relax(const Cursor& now) const {
        const int node = near().tile_node(now);
        if (node >= 0) search.marks[node] &= ~IN_NEAR;
        __syncthreads();  // a node that gets nearer from here on joins the ring again
        for_each_in(node, RowOf{graph.out.indptr}, [&](int tail, i64 arc) {
            const int head = graph.out.indices[arc];
            const double offered = dag.distance[tail] + lengths.out[arc];
            if (offered >= dag.distance[head] || offered >= lengths.horizon || !lower_to(&dag.distance[head], offered)) return;
            list(head);
            if (offered <= now.threshold) return join_near(head);
            atomicMin(&cursor.nearest_far, bits_of(offered));
            if (!(atomicOr(&search.marks[head], IN_FAR) & IN_FAR)) far()[atomicAdd(&cursor.far_size, 1u)] = head;
        });
    }

    // Moves what is now near out of the far pile, and packs the rest in place.
    __device__ __forceinline__ void split(const Cursor& now) const {
        const u32 at = now.head + threadIdx.x;
        const int node = at < now.far_size ? int(far()[at]) : -1;
        __syncthreads();  // the tile is read before it is overwritten
        if (node < 0) return;
        const double distance = dag.distance[node];
        if (distance > now.threshold) {
            atomicMin(&cursor.nearest_far, bits_of(distance));
            far()[atomicAdd(&cursor.far_kept, 1u)] = node;
        } else if (distance >= now.far_floor) {  // anything nearer has been relaxed since it came
            join_near(node);
        }
    }

    __device__ __forceinline__ void link(const Cursor& now) const {
        const u32 at = now.head + threadIdx.x;
        int node = at >= n_to_link(now) ? -1 : has_cutoff() ? int(listed()[at]) : int(at);
        if (node >= 0 && !is_reached(dag.distance[node])) node = -1;
        if (node >= 0) earliest_neighbour(search, node) = dag.distance[node];
        __syncthreads();  // before other threads lower it
        const double2 count = sum_over(node, RowOf{graph.into.indptr}, [&](int head, i64 arc) {
            const double before = dag.distance[graph.into.indices[arc]];
            if (!is_reached(before)) return make_double2(0, 0);
            if (lengths.into[arc] <= 2 * lengths.tolerance * before) atomicExch(&cursor.status, int(REDO));
            if (before < earliest_neighbour(search, head)) lower_to(&earliest_neighbour(search, head), before);
            return make_double2(is_tight(before, lengths.into[arc], dag.distance[head], lengths.tolerance), 0);
        });
        if (node < 0) return;
        search.marks[node] = dag.link_count[node] = u32(count.x);
        dag.first_link[node] = atomicAdd(&cursor.links, u32(count.x));
        atomicAdd(&cursor.n_reached, 1u);
    }

    __device__ __forceinline__ void count_hops(const Cursor& now, int node, double2 count) const {
        const auto weighted_hops = [&](int, i64 link) {
            const double2 before = search.count(now.scaled, dag.links[link]);
            return make_double2(before.x * (1 + flows[dag.links[link]].y), before.y);
        };
        const double2 total = sum_over(node, dag, weighted_hops, AddCounts{});
        const double hops = node < 0 ? 0 : scaled_down(total.x / count.x, int(count.y - total.y));
        if (node >= 0) flows[node].y = hops;
        const double warp_hops = warp_prefix_sum(hops);
        if (lane_id() == WARP - 1 && warp_hops != 0) atomicAdd(dags.mean_hops, warp_hops);
        if (!all.folds.any) return;
        const double2 source = all.folds.sources[blockIdx.x], nothing = make_double2(0, 0);
        add_warp_to(all.folds.totals, hops > 0 ? handed_out(scoring, hops, source, weights_of(node)) : nothing);
    }

    __device__ __forceinline__ void forward(const Cursor& now) const {
        const int node = tile_node(search, now);
        const auto arriving = [&](int, i64 link) { return search.count(now.scaled, dag.links[link]); };
        double2 count = sum_over(node, dag, arriving, AddCounts{});
        if (node >= 0) count = set_count(search, node, count);
        count_hops(now, node, count);
        for_each_in(node, RowOf{graph.out.indptr}, [&](int tail, i64 arc) {
            const int head = graph.out.indices[arc];
            const double offered = dag.distance[tail] + lengths.out[arc];
            if (offered < dag.distance[head] && offered < lengths.horizon) {
                atomicExch(&cursor.status, int(WRONG));  // so that was not its distance
            } else if (on_path(tail, arc, head)) {
                const int left = atomicSub(&search.marks[head], 1) - 1;
                dag.links[dag.first_link[head] + left] = tail;
                if (left == 0) enqueue(search, head);
            }
        });
    }

    __device__ __forceinline__ void detours(const Cursor& now) const {
        const int node = tile_node(search, now);
        const u64 mine = u64(blockIdx.x) * blockDim.x * WALK_WIDTH + threadIdx.x;
        const Held held = {dags.walk_nodes + mine, dags.walk_shares + mine};
        const double weight = node < 0 ? 0 : weights_of(node).x;
        if (weight > 0 && !credit_detours_alone(search, dag, graph.into, now.scaled, node, weight, held)) {
            wide_targets[atomicAdd(&cursor.n_wide, 1u)] = node;
        }
    }

    __device__ __forceinline__ void backward(const Cursor& now) const {
        const auto is_on_path = [&](int tail, i64 arc, int head) { return on_path(tail, arc, head); };
        pull_dependency(search, graph.out, all.folds, scoring, now, is_on_path, [&](int head) { return weights_of(head); });
    }

    __device__ __forceinline__ void work(const Cursor& now) const {
        switch (now.phase) {
            case RELAX: relax(now); break;
            case SPLIT: split(now); break;
            case LINK: link(now); break;
            case FORWARD: forward(now); break;
            case DETOURS: detours(now); break;
            case WIDE_DETOUR: walk_together(search, dag, graph.into, walking(), flows, now); break;
            case BACKWARD: backward(now); break;
            case FINISH: mark_around_root(search, graph.out); break;
        }
    }

    __device__ __forceinline__ void choose_pile() const {
        cursor.head = cursor.far_kept = 0;
        cursor.phase = cursor.ring_head < cursor.ring_tail ? RELAX : cursor.far_size ? SPLIT : LINK;
        if (cursor.phase != SPLIT) return;
        cursor.far_floor = __longlong_as_double(i64(cursor.nearest_far));
        cursor.threshold = cursor.far_floor + lengths.near_width;
        cursor.nearest_far = ~u64(0);
    }

    __device__ __forceinline__ void choose_walk() const {
        if (cursor.ring_head == cursor.ring_tail && cursor.n_wide) {
            cursor.wide_target = wide_targets[--cursor.n_wide];
            flows[cursor.wide_target].x = weights_of(cursor.wide_target).x;
            walking().push(cursor.wide_target);
        }
        if (cursor.ring_head < cursor.ring_tail) cursor.phase = WIDE_DETOUR;
        else if (cursor.head < cursor.tail) cursor.phase = DETOURS;
        else begin_backward(search);
    }

    __device__ __forceinline__ void end_forward() const {
        if (cursor.tail != cursor.n_reached) cursor.status = WRONG;  // a distance that no path gives
        atomicAdd(&all.census[JOINED], u64(cursor.tail - 1));
        cursor.head = 0;
        if (scoring.exclude_targets && !scoring.edges) choose_walk();
        else begin_backward(search);
    }

    __device__ __forceinline__ void decide(const Cursor& now) const {
        switch (now.phase) {
            case START:
                dag.distance[search.root] = 0;
                cursor.threshold = lengths.near_width;
                cursor.nearest_far = ~u64(0);
                list(search.root);
                join_near(search.root);
                choose_pile();
                break;
            case RELAX:
                near().drop_tile(now);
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
                if (cursor.head >= n_to_link(now)) begin_forward(search);
                break;
            case FORWARD:
                if (!step_forward(search)) end_forward();
                break;
            case DETOURS:
                cursor.head += blockDim.x;
                choose_walk();
                break;
            case WIDE_DETOUR:
                walking().drop_tile(now);
                choose_walk();
                break;
            case BACKWARD: step_backward(search); break;
            case FINISH: finish(); break;
        }
    }
};

// With two blocks an SM it would spill.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK, 1) search(
    Graph graph, Searches all, Scoring scoring, Lengths lengths, Dags dags) {
    run_tiles(all, [&](u32 source) {
        const Search search = search_of(all, graph.n, source);
        double2* flows = dags.flows + u64(source) * graph.n;
        int* wide_targets = dags.wide_targets + u64(source) * blockDim.x;
        return WeightedSource{graph, all, scoring, lengths, dags, search, dag_of(dags, graph.n, source), flows, wide_targets};
    });
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_nodes(
    Graph graph, Searches all, Scoring scoring, int n_sources) {
    collect_nodes_of<true>(graph.n, all, scoring, n_sources);
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_visited_nodes(
    Graph graph, Searches all, Scoring scoring, Visited visited) {
    collect_visited_nodes_of<true>(graph.n, all, scoring, visited);
}

struct TightEdge {
    const Lengths& lengths;
    const Dags& dags;
    u32 n;

    __device__ __forceinline__ bool operator()(int source, int tail, u64 edge, int head) const {
        const double* distance = dag_of(dags, n, source).distance;
        return is_tight(distance[tail], lengths.by_edge[edge], distance[head], lengths.tolerance);
    }
};

extern "C" __global__ void __launch_bounds__(MAX_BLOCK, 1) collect_edges(
    Edges edges, Searches all, Scoring scoring, int n_sources, Lengths lengths, Dags dags) {
    collect_edges_by<true>(edges, all, scoring, n_sources, TightEdge{lengths, dags, edges.n_nodes});
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK, 1) collect_visited_edges(
    Graph graph, Searches all, Scoring scoring, Visited visited, Lengths lengths, Dags dags) {
    collect_visited_edges_by<true>(graph, all, scoring, visited, TightEdge{lengths, dags, graph.n});
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) forget_visited(
    Graph graph, Searches all, Scoring scoring, Visited visited, Lengths lengths, Dags dags) {
    for_each_visited(graph.n, all, visited, 1, [&](int source, Search search, int node) {
        forget(search, node);
        dag_of(dags, graph.n, source).distance[node] = __longlong_as_double(INFINITY_BITS);
    });
}

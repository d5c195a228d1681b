// Draws each source's targets, and the tree of their paths. gpubridge/engines/fans.py has the rules.
//
// It reads searches that deep.cu or weighted.cu have made. A place is a position in a source's list of
// the nodes that it reached, so a search that reaches little costs little.
#include "luck.cuh"
#include "searched.cuh"

constexpr int MAX_BLOCK = 256;
constexpr int OFF_THE_TREE = -1, ARRIVED = -1;
constexpr u64 ARCS_FOR_A_STEP = 1024;  // a step waits for three loads in turn

struct Fans {
    u32 n_places;  // of each source; a multiple of WARP, so that a warp's places have one source
    const u32* n_visited;
    const int* order;
    const double* weights;  // by node
    const double* stops;
    int* parents;  // by source and node; OFF_THE_TREE between batches
};

// One for each target, which climbs towards the source until it meets the tree.
struct Climbers {
    u64 n_climbers, budget;
    const i64* places;
    int* nodes;        // where each is now, or ARRIVED
    const u64* salts;  // by source
    const double* lengths;  // by arc in
};

// The node at a place, or -1.
__device__ __forceinline__ int node_at(const Searched& all, const Fans& fans, u64 place) {
    const u64 source = place / fans.n_places, rank = place - source * fans.n_places;
    return rank < fans.n_visited[source] ? fans.order[source * all.n + rank] : -1;
}

// Adds up the weight of each source's targets, and puts the source itself on its tree.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) weigh_reach(Searched all, Fans fans, double* reached) {
    for (u64 place = thread_rank(); place < u64(all.n_sources) * fans.n_places; place += thread_count()) {
        const u64 source = place / fans.n_places;
        const int node = node_at(all, fans, place);
        const bool is_root = place == source * fans.n_places;
        if (is_root) fans.parents[source * all.n + node] = node;
        const double total = warp_prefix_sum(node < 0 || is_root ? 0.0 : weight_at(all, source, node, fans.weights[node]));
        if (lane_id() == WARP - 1 && total != 0) atomicAdd(&reached[source], total);
    }
}

// By place: what the path to that node stands for, or 0. Steps are powers of two, so nothing here rounds differently from the CPU.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) draw_targets(
    Searched all, Fans fans, const double* steps, const double* offsets, double* drawn) {
    for (u64 place = thread_rank(); place < u64(all.n_sources) * fans.n_places; place += thread_count()) {
        const u64 source = place / fans.n_places;
        const int node = node_at(all, fans, place);
        double stands_for = 0;
        if (node >= 0 && place != source * fans.n_places) {
            const double step = steps[source], weight = weight_at(all, source, node, fans.weights[node]), along = fans.stops[node] / step;
            const double past_point = along - floor(along) + offsets[source];
            if ((past_point - floor(past_point)) * step < weight) stands_for = weight > step ? weight : step;
        }
        drawn[place] = stands_for;
    }
}

// The whole warp must call it. A node without a way in gets itself, which the audit refuses.
__device__ __forceinline__ int way_in(const Searched& all, const Rows& into, const Climbers& climbers, u64 source, int head) {
    const u64 row = source * all.n;
    const double after = distance_at(all, row + head);
    u64 best = 0;
    for (i64 arc = into.indptr[head] + lane_id(); arc < into.indptr[head + 1]; arc += WARP) {
        const int tail = into.indices[arc];
        const double before = distance_at(all, row + tail), length = all.weighted ? climbers.lengths[arc] : 1;
        if (before < 0 || before >= after || before + length > after * (1 + all.tolerance)) continue;
        const double ratio = all.paths[row + tail].x / all.paths[row + head].x;
        const double share = scaled_down(ratio, all.scales[row + head] - all.scales[row + tail]);
        best = max(best, race_ticket([&] { return climbers.salts[source]; }, tail, head, share));
    }
#pragma unroll
    for (int offset = WARP / 2; offset > 0; offset /= 2) best = max(best, __shfl_xor_sync(WHOLE_WARP, best, offset));
    return best ? int(holder_of(best)) : head;
}

// A warp a climber. Whoever comes to a node first draws its way in, which follows from the salt alone.
// A warp stops when it has spent the launch's budget, so that no launch is long however deep the tree.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) climb(Searched all, Fans fans, Rows into, Climbers climbers) {
    u64 spent = 0;
    for (u64 climber = warp_rank(); climber < climbers.n_climbers && spent < climbers.budget; climber += warp_count()) {
        const u64 source = climbers.places[climber] / fans.n_places;
        int* parents = fans.parents + source * all.n;
        int node = climbers.nodes[climber];
        while (node != ARRIVED && spent < climbers.budget) {
            int known = 0;
            if (lane_id() == 0) known = atomicCAS(&parents[node], OFF_THE_TREE, node);
            int parent = ARRIVED;
            if (__shfl_sync(WHOLE_WARP, known, 0) == OFF_THE_TREE) {
                parent = way_in(all, into, climbers, source, node);
                if (lane_id() == 0) atomicExch(&parents[node], parent);
                spent += ARCS_FOR_A_STEP + into.indptr[node + 1] - into.indptr[node];
            }
            node = parent;
        }
        __syncwarp();  // all have read where it was
        if (lane_id() == 0) climbers.nodes[climber] = node;
    }
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) mark_trees(Searched all, Fans fans, bool* is_on_tree) {
    for (u64 place = thread_rank(); place < u64(all.n_sources) * fans.n_places; place += thread_count()) {
        const int node = node_at(all, fans, place);
        is_on_tree[place] = node >= 0 && fans.parents[place / fans.n_places * all.n + node] != OFF_THE_TREE;
    }
}

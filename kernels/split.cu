// One node's bridgeness, split by its sources and by the groups of their targets.
//
// It reads searches that deep.cu or weighted.cu have made: one from each source, and one from the node.
// A target's paths pass the node where the two distances add up to its own, and their counts multiply.
#include "searched.cuh"

constexpr int MAX_BLOCK = 256;
constexpr int SCALE_BITS = 500;
static_assert(SCALE == 0x1p500);

// The search from the node.
struct Onward {
    u32 node;
    const double* distances;
    const double* counts;  // times the targets' weights; 0 for one that makes a path local
    const int* scales;
};

// Neighbouring threads take neighbouring targets of one source. `parts` is by source and group.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK) split_node(
    Searched all, Onward onward, const int* groups, u32 n_groups, double* parts) {
    for (u64 cell = thread_rank(); cell < u64(all.n_sources) * all.n; cell += thread_count()) {
        const u64 source = cell / all.n, target = cell - source * all.n, via = source * all.n + onward.node;
        if (all.bridging[via] <= 0 || onward.counts[target] == 0) continue;
        const double direct = distance_at(all, cell);
        if (direct > 1e308 || distance_at(all, via) + onward.distances[target] > direct * (1 + all.tolerance)) continue;
        const double share = weight_at(all, source, int(target), all.paths[via].x / all.paths[cell].x);
        const int steps = all.scales[via] + onward.scales[target] - all.scales[cell];
        atomicAdd(&parts[source * n_groups + groups[target]], ldexp(share * onward.counts[target], SCALE_BITS * steps));
    }
}

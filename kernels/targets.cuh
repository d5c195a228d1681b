// The weight of a path's target, which may depend on the source and on their distance.
//
// Every backward pass and every walk along a detour takes it from here, so a new way to weigh pairs
// needs no pass of its own. gpubridge/engines/cpu/targets.py is the same for the CPU.
#pragma once
#include "balance.cuh"

__device__ __forceinline__ double pair_factor(const Factors& factors, int source, int target, double distance) {
    if (factors.has_groups && factors.groups[source] == factors.groups[target]) return 0;
    double factor = 1;
    if (factors.has_trips) {
        i64 begin = factors.indptr[source];
        u32 count = u32(factors.indptr[source + 1] - begin);
        if (!count) return 0;
        while (count > 1) {
            const u32 half = count / 2;
            if (factors.destinations[begin + half] <= target) begin += half;
            count -= half;
        }
        if (factors.destinations[begin] != target) return 0;
        factor = factors.of_trips[begin];
    }
    return factors.rate == 0 ? factor : factor * exp(-factors.rate * distance);
}

__device__ __forceinline__ double weighed_by(const Factors& factors, double weight, int source, int target, double distance) {
    return factors.any && weight != 0 ? weight * pair_factor(factors, source, target, distance) : weight;
}

// As (the node's own, that of the trees that hang from it).
template <bool HAS_LENGTHS, bool MAY_BE_PAIRED = true>
__device__ __forceinline__ double2 target_weights(const Folds& folds, int source, int target, double distance) {
    if (!folds.any) return make_double2(1, 0);
    double2 weights = folds.targets[target];
    if (MAY_BE_PAIRED) weights.x = weighed_by(folds.factors, weights.x, source, target, distance);
    if (HAS_LENGTHS && folds.balance.by_length) {
        const double margins = folds.balance.margins[source] + folds.balance.margins[target];
        weights.x /= larger(distance - margins, SLACK / 2 * margins);
    }
    return weights;
}

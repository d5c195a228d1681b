// The weight of a path's target, which may depend on the source and on their distance.
//
// Every backward pass and every walk along a detour takes it from here, so a new way to weigh pairs
// needs no pass of its own. gpubridge/engines/cpu/targets.py is the same for the CPU.
#pragma once
#include "balance.cuh"

// As (the node's own, that of the trees that hang from it).
template <bool HAS_LENGTHS>
__device__ __forceinline__ double2 target_weights(const Folds& folds, int source, int target, double distance) {
    if (!folds.any) return make_double2(1, 0);
    double2 weights = folds.targets[target];
    if (HAS_LENGTHS && folds.balance.by_length) {
        const double margins = folds.balance.margins[source] + folds.balance.margins[target];
        weights.x /= larger(distance - margins, SLACK / 2 * margins);
    }
    return weights;
}

// Searches that deep.cu or weighted.cu have finished, as other kernels read them.
#pragma once
#include "targets.cuh"

// Each array has a row for each source.
struct Searched {
    u32 n, n_sources;
    bool weighted;
    double tolerance;
    const int* marks;         // without lengths: one more than the distance, or 0
    const double* distances;  // with them
    const double2* paths;
    const int* scales;
    const double* bridging;  // above 0 where a source's paths count for bridgeness
    const int* roots;
    Factors factors;
};

// For a node that was not reached: -1 without lengths, and infinite with them.
__device__ __forceinline__ double distance_at(const Searched& all, u64 cell) {
    return all.weighted ? all.distances[cell] : all.marks[cell] - 1;
}

// A reached target's weight, times the factor of its pair.
__device__ __forceinline__ double weight_at(const Searched& all, u64 source, int target, double weight) {
    if (!all.factors.any) return weight;
    return weighed_by(all.factors, weight, all.roots[source], target, distance_at(all, source * all.n + target));
}

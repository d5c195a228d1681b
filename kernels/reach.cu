// How far each source is from every node, as a census alone. It audits cuGraph, which tells no distances.
//
// A node has a bit for each source, so one pass over the edges takes a step of up to 2,048 searches.
#include "common.cuh"

constexpr int BLOCK = 256;

// Each array has `words` words for each node.
struct Fronts {
    u32 words;
    u64* seen;
    u64* arriving;
    u64* census;
};

extern "C" __global__ void __launch_bounds__(BLOCK) place_sources(Fronts fronts, const int* sources, int n_sources) {
    for (u64 at = thread_rank(); at < u64(n_sources); at += thread_count()) {
        fronts.seen[u64(sources[at]) * fronts.words + at / 64] = u64(1) << at % 64;
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK) cross_edges(Edges edges, Fronts fronts) {
    for (u64 at = thread_rank(); at < u64(edges.n_edges) * fronts.words; at += thread_count()) {
        const u64 edge = at / fronts.words, word = at % fronts.words;
        const u64 tail = u64(edges.src[edge]) * fronts.words + word, head = u64(edges.dst[edge]) * fronts.words + word;
        const u64 forth = fronts.seen[tail] & ~fronts.seen[head], back = fronts.seen[head] & ~fronts.seen[tail];
        if (forth) atomicOr(&fronts.arriving[head], forth);
        if (back && !edges.directed) atomicOr(&fronts.arriving[tail], back);
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK) count_arrivals(Edges edges, Fronts fronts, int hops) {
    u64 pairs = 0;
    for (u64 at = thread_rank(); at < u64(edges.n_nodes) * fronts.words; at += thread_count()) {
        const u64 arrived = fronts.arriving[at];
        if (!arrived) continue;
        fronts.seen[at] |= arrived;
        fronts.arriving[at] = 0;
        pairs += __popcll(arrived);
    }
    add_warp_to_census(fronts.census, hops, pairs);
}

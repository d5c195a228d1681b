// Deep graphs (roads, grids): a block a source, breadth first, with no float atomics.
#include "block_search.cuh"

// `level` is a node's depth plus one, so that zeroed memory means "not reached".
__device__ __forceinline__ bool is_next_level(const int* level, int tail, int head) {
    return level[tail] > 0 && level[head] == level[tail] + 1;
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) search(
    u32 n, u64 budget, bool exclude_targets,
    const i64* indptr, const int* indices, const i64* in_indptr, const int* in_indices,
    const int* sources, u64* cursors, int* statuses, int* order, u32* level_start,
    double2* paths, double* bridging, int* levels) {
    const Search search = search_of(blockIdx.x, n, sources, order, level_start, paths, bridging);
    const Rows out = {indptr, indices};
    int* level = levels + u64(blockIdx.x) * n;

    const auto work = [&](const Cursor& now) {
        if (now.phase == FORWARD) {
            const int node = tile_node(search, now);
            const double2 count = sum_over(node, RowOf{in_indptr}, [&](int, i64 arc) {
                const int tail = in_indices[arc];
                return make_double2(level[tail] == now.depth ? search.paths[tail].x : 0, 0);
            });
            set_count(search, node, count.x);
            sum_over(node, RowOf{indptr}, [&](int, i64 arc) {
                const int head = indices[arc];
                if (level[head] == 0 && atomicCAS(&level[head], 0, now.depth + 2) == 0) enqueue(search, head);
                return make_double2(0, 0);
            });
        } else if (now.phase == BACKWARD) {
            pull_dependency(search, out, tile_node(search, now), exclude_targets,
                            [&](int, i64, int head) { return level[head] == now.depth + 2; });
        } else if (now.phase == FINISH) {
            clear_around_root(search, out);
        }
    };
    const auto decide = [&](const Cursor& now) {
        if (now.phase == START) {
            level[search.root] = 1;
            begin_forward(search);
        } else if (now.phase == FORWARD) {
            if (!step_forward(search)) begin_backward(search);
        } else if (now.phase == BACKWARD) {
            step_backward(search);
        } else {
            cursor.status = DONE;
        }
    };
    run_tiles(cursors, statuses, budget, work, decide);
}

extern "C" __global__ void __launch_bounds__(MAX_BLOCK) collect_edges(
    u32 n, i64 n_edges, bool directed, int n_sources, bool exclude_targets, bool squares,
    const int* src, const int* dst, const int* sources, const int* statuses,
    const double2* paths, double2* sums, const int* levels) {
    collect_edges_by(
        n, n_edges, directed, n_sources, exclude_targets, squares, src, dst, sources, statuses, paths, sums,
        [&](u64 base, int tail, u64, int head) { return is_next_level(levels + base, tail, head); });
}

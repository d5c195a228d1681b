// Pairs with lengths: a warp takes one at a time, and runs Dijkstra's search from both its ends.
//
// It takes the CPU's steps in the CPU's order, so the two count the same work and see the same ties.
// A tree's radius is its least offer. Once the radii add up to more than the distance, every shortest
// path has one arc from the source's tree into the target's: its join. A search that outgrows its workspace
// credits nothing, and the host gives it a larger one. One that outlasts a launch goes on in the next.
// But its paths are counted within one launch, so the host keeps workspaces small, and leaves larger pairs to the CPU.
#include "weighted_tree.cuh"

constexpr int MAX_BLOCK = 128;
constexpr int IN_FLIGHT = 4;    // blocks an SM
constexpr u64 FIRST_LOOK = 32;  // offers taken before the first look for joins
constexpr int MARGIN = 4;       // tolerances by which the radii pass the distance, so that no tie is still waiting
constexpr u64 ARCS_A_STEP = 64; // an offer's several waits, in arcs of the budget

struct Lengths {
    double tolerance, horizon, least;
    const double* by_edge;
    SortedRows out, into;
};

// Every array has a row for each warp, or for each side of each.
struct Workspaces {
    u32 n_workspaces, most_nodes, most_links, slot_bits;
    u64* cursors;  // all 0 at first
    u64* tables;
    u64* settled;
    u64* heaps;
    u32* links;
};

// A search between two launches.
struct Cursor {
    u64 offers, arcs_read, next_look;  // without a search, there is no next look
    double enough;                     // radii that add up to this end it
    Sizes sizes[2];
    u32 pair;
};
constexpr int CURSOR_WORDS = 7;
static_assert(sizeof(Cursor) == CURSOR_WORDS * sizeof(u64), "the host allocates this much");

// The search of one warp. A path's node goes by its place: its side's first, plus its rank.
struct Search {
    const Lengths& lengths;
    const Workspaces& workspaces;
    u32 workspace;
    Sizes sizes;  // of this lane's side

    __device__ u64 first_of(int side) const { return (u64(2) * workspace + side) * (workspaces.most_nodes + u64(1)); }
    __device__ u32 place_of(int side, u32 rank) const { return side * (workspaces.most_nodes + 1) + rank; }
    __device__ Link* links() const { return reinterpret_cast<Link*>(workspaces.links) + u64(workspace) * workspaces.most_links; }
    __device__ Settled& at(u32 place) const { return tree(FROM_SOURCE).settled[place]; }
    // A path count and a flow. They take the place of the heaps, once the search is over.
    __device__ double2& values(u32 place) const { return reinterpret_cast<double2*>(tree(FROM_SOURCE).heap)[place]; }

    // Field by field, or the compiler would copy both sides to the stack to choose one.
    __device__ SortedRows rows(int side) const {
        const SortedRows out = lengths.out, into = lengths.into;
        return {side ? into.indptr : out.indptr, side ? into.ends : out.ends, side ? into.edges : out.edges,
                side ? into.lengths : out.lengths, side ? into.shortest : out.shortest};
    }

    __device__ SearchTree tree(int side) const {
        return {workspaces.slot_bits, workspaces.tables + ((u64(2) * workspace + side) << workspaces.slot_bits),
                reinterpret_cast<Settled*>(workspaces.settled) + first_of(side), reinterpret_cast<Offer*>(workspaces.heaps) + first_of(side)};
    }

    // The whole warp must call these.
    __device__ u32 n_settled(int side) const { return __shfl_sync(WHOLE_WARP, sizes.settled, HALF * side); }
    __device__ double2 radii() const {
        const double mine = distance_of(sizes.offers ? tree(my_side()).heap[1].distance : NO_OFFER);
        return make_double2(__shfl_sync(WHOLE_WARP, mine, 0), __shfl_sync(WHOLE_WARP, mine, HALF));
    }

    // Each lane that has a link adds it after the first `count`. Past the workspace they are only counted.
    __device__ void add_links(u32& count, bool has_one, Link link) const {
        const u32 adding = __ballot_sync(WHOLE_WARP, has_one), mine = count + lanes_below(adding);
        if (has_one && mine < workspaces.most_links) links()[mine] = link;
        if (has_one) atomicMax(&at(link.tail).scale, 0), atomicMax(&at(link.head).scale, 0);
        count += __popc(adding);
    }
};

// ---- Joins ----

__device__ __forceinline__ u32 arcs_up_to(const double* lengths, const Settled& node, double longest) {
    if (node.shortest > longest) return 0;
    u32 low = node.begin, high = node.end;
    while (low < high) {
        const u32 middle = low + (high - low) / 2;
        if (lengths[middle] <= longest) low = middle + 1;
        else high = middle;
    }
    return low - node.begin;
}

// The length of the path over an arc of a settled node, if that arc is its join. Otherwise infinite.
__device__ __forceinline__ double length_over(const Search& search, double forward_radius, int side, u32 rank, u32 arc, Link& join) {
    const SortedRows rows = search.rows(side);
    const double none = distance_of(NO_OFFER), inside = forward_radius / (1 + 2 * search.lengths.tolerance);
    const u32 far_rank = search.tree(1 - side).rank_of(rows.ends[arc]);
    if (far_rank == NO_RANK) return none;
    const u32 near = search.place_of(side, rank), far = search.place_of(1 - side, far_rank);
    join = side == FROM_SOURCE ? Link{near, far, u32(rows.edges[arc])} : Link{far, near, u32(rows.edges[arc])};
    const double before = search.at(join.tail).distance, length = rows.lengths[arc];
    if (before >= inside || (side == FROM_TARGET && length <= 2 * (forward_radius - before))) return none;
    const u32 again = search.tree(FROM_SOURCE).rank_of(search.at(join.head).node);
    if (again != NO_RANK && search.at(again).distance < inside) return none;
    return before + length + search.at(join.head).distance;
}

// Calls visit(length, join) on all lanes, for the arcs whose midpoints a tree reaches, and returns their count.
// The rows are laid end to end, so that each lane has an arc.
template <class Visit>
__device__ __forceinline__ u64 for_each_join(const Search& search, double2 radii, Visit visit) {
    u64 arcs_read = 0;
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
        const u32 n_settled = search.n_settled(side);
        for (u32 first = 0; first < n_settled; first += WARP) {
            u32 size = 0, begin = 0;
            if (first + lane_id() < n_settled) {
                const Settled& node = search.tree(side).settled[first + lane_id()];
                size = arcs_up_to(search.rows(side).lengths, node, 2 * ((side == FROM_SOURCE ? radii.x : radii.y) - node.distance));
                begin = node.begin;
            }
            const u32 end = warp_prefix_sum(size), total = __shfl_sync(WHOLE_WARP, end, WARP - 1);
            arcs_read += total;
            for (u64 done = 0; done < total; done += WARP) {
                const u32 item = u32(min(done + lane_id(), u64(total - 1)));
                u32 owner = 0;
                for (u32 step = HALF; step; step /= 2) owner += __shfl_sync(WHOLE_WARP, end, owner + step - 1) <= item ? step : 0;
                const u32 arc = item + __shfl_sync(WHOLE_WARP, begin - (end - size), owner);
                Link join = {0, 0, 0};
                const bool has_arc = done + lane_id() < total;
                visit(has_arc ? length_over(search, radii.x, side, first + owner, arc, join) : distance_of(NO_OFFER), join);
            }
        }
    }
    return arcs_read;
}

__device__ __forceinline__ double least_over_joins(const Search& search, double2 radii, u64& arcs_read) {
    u64 least = NO_OFFER;
    arcs_read += for_each_join(search, radii, [&](double length, Link) { least = min(least, bits_of(length)); });
    for (int offset = HALF; offset; offset /= 2) least = min(least, __shfl_xor_sync(WHOLE_WARP, least, offset));
    return distance_of(least);
}

// ---- The paths ----

// Tells the host of a searched row whose shortest arc is lost in rounding beside the pair's distance.
__device__ __forceinline__ bool has_lost_length(const Search& search, const Pairs& pairs, double distance) {
    const double mine = search.tree(my_side()).settled[search.sizes.settled - 1].distance;
    const double across = mine + __shfl_xor_sync(WHOLE_WARP, mine, HALF);
    const double lost = 2 * search.lengths.tolerance * max(across, distance);
    if (search.lengths.least > lost) return false;
    bool found = false;
    for (u32 rank = half_lane(); rank < search.sizes.settled && !found; rank += HALF) {
        const Settled& node = search.tree(my_side()).settled[rank];
        found = node.shortest <= lost;
        if (found) atomicMax(&pairs.counters[LOST], search.rows(my_side()).edges[node.begin] + u64(1));
    }
    return __ballot_sync(WHOLE_WARP, found);
}

// Adds the links by which one node is reached. Only a tie takes a look at its row.
__device__ __forceinline__ void link_parents(const Search& search, int side, u32 rank, u32& n_links) {
    const SearchTree tree = search.tree(side);
    const Settled& node = tree.settled[rank];
    const auto link = [&](bool has_one, u32 parent, u32 edge) {
        const u32 near = search.place_of(side, parent), far = search.place_of(side, rank);
        search.add_links(n_links, has_one, side == FROM_SOURCE ? Link{near, far, edge} : Link{far, near, edge});
    };
    if (node.parent != TIED) return link(lane_id() == 0, node.parent, search.rows(side).edges[node.arc]);
    const SortedRows back = search.rows(1 - side);
    const double reach = node.distance * (1 + search.lengths.tolerance);
    const i64 end = back.indptr[node.node + 1];
    for (i64 first = back.indptr[node.node]; first < end && back.lengths[first] <= reach; first += WARP) {
        const i64 arc = min(first + lane_id(), end - 1);
        const u32 parent = first + lane_id() < end ? tree.rank_of(back.ends[arc]) : NO_RANK;
        link(parent < rank && tree.settled[parent].distance + back.lengths[arc] <= reach, parent, back.edges[arc]);
    }
}

// From the joins to one side's root, the farthest node first.
__device__ __forceinline__ void walk_back(const Search& search, int side, u32& n_links) {
    for (u32 above = search.n_settled(side); above > 1 && n_links <= search.workspaces.most_links;) {
        __syncwarp();  // the last node's parents are marked
        const bool is_on_path = lane_id() + 1 < above && search.tree(side).settled[above - 1 - lane_id()].scale >= 0;
        const u32 on_path = __ballot_sync(WHOLE_WARP, is_on_path);
        above -= on_path ? __ffs(on_path) : min(above, u32(WARP));
        if (on_path) link_parents(search, side, above, n_links);
    }
}

// ---- The shares ----

// The links lie as they were found: the joins, those back to the source, and those on to the target.
struct Paths {
    const Search& search;
    u32 n_early, n_links;

    // Each comes after every link into its tail.
    __device__ Link operator[](u32 turn) const { return search.links()[turn < n_early ? n_early - 1 - turn : turn]; }

    // The part of the head's paths that arrive by it.
    __device__ double share(Link link) const {
        const int steps = search.at(link.head).scale - search.at(link.tail).scale;
        return scaled_down(search.values(link.tail).x / search.values(link.head).x, steps);
    }
};

// Calls visit(side, rank) for each node of the paths, each half for its own side.
template <class Visit>
__device__ __forceinline__ void for_each_path_node(const Search& search, Visit visit) {
    __syncwarp();  // what came before is done
    for (u32 rank = half_lane(); rank < search.sizes.settled; rank += HALF) {
        if (search.tree(my_side()).settled[rank].scale >= 0) visit(my_side(), rank);
    }
    __syncwarp();
}

// On one lane, since a link needs those before it. The search took a step for each, and many more.
__device__ __forceinline__ void count_paths(const Paths& paths) {
    const Search& search = paths.search;
    search.values(search.place_of(FROM_SOURCE, 0)).x = 1;
    for (u32 turn = 0; turn < paths.n_links; ++turn) {
        const Link link = paths[turn];
        double &tail = search.values(link.tail).x, &head = search.values(link.head).x;
        int &tail_scale = search.at(link.tail).scale, &head_scale = search.at(link.head).scale;
        if (tail >= SCALE) tail = scaled_down(tail, 1), ++tail_scale;
        const int scale = max(tail_scale, head_scale);
        head = scaled_down(head, scale - head_scale) + scaled_down(tail, scale - tail_scale);
        head_scale = scale;
    }
}

__device__ __forceinline__ void draw_one_path(const Paths& paths, const Pairs& pairs, u32 pair) {
    const Search& search = paths.search;
    __syncwarp();  // the paths are counted
    for (u32 turn = lane_id(); turn < paths.n_links; turn += WARP) {
        const Link link = paths[turn];
        enter_race(search.values(link.head), ticket_of(pairs, pair, search.at(link.tail).node, search.at(link.head).node, paths.share(link)));
    }
    for_each_path_node(search, [&](int side, u32 rank) { end_race(search.values(search.place_of(side, rank))); });
}

// Sends one unit back from the target, and credits edges. The flows times the lengths must make the distance.
__device__ __forceinline__ void spread_flow(const Paths& paths, const Pairs& pairs, Scoring scoring, u32 pair, double distance) {
    const Search& search = paths.search;
    const u32 source = search.place_of(FROM_SOURCE, 0), target = search.place_of(FROM_TARGET, 0);
    double hops = 0, length = 0;
    search.values(target).y = 1;
    for (u32 turn = paths.n_links; turn-- > 0;) {
        const Link link = paths[turn];
        const double2 head = search.values(link.head);
        const double flow = head.y * (pairs.one_path ? double(head.x == search.at(link.tail).node) : paths.share(link));
        search.values(link.tail).y += flow;
        hops += flow;
        length += flow * search.lengths.by_edge[link.edge];
        const bool is_local = link.tail == source || (scoring.exclude_targets && link.head == target);
        if (pairs.to_edges) credit(pairs, pair, pairs.first_edge + link.edge, flow, is_local);
    }
    const double allowed = 1e-9 + 2 * (hops + 1) * search.lengths.tolerance;  // each hop may be a tie
    const bool holds = fabs(length - distance) <= allowed * distance && fabs(search.values(source).y - 1) <= 1e-9;
    atomicAdd(&pairs.counters[WRONG], u64(!holds));
    atomicAdd(&pairs.census[JOINED], u64(1));
    atomicAdd(pairs.mean_hops, hops);
}

__device__ __forceinline__ bool has_arc(const Rows& rows, u32 tail, int head) {
    i64 low = rows.indptr[tail], high = rows.indptr[tail + 1];
    while (low < high) {
        const i64 middle = (low + high) / 2;
        if (rows.indices[middle] == head) return true;
        if (rows.indices[middle] < head) low = middle + 1;
        else high = middle;
    }
    return false;
}

// Returns the links, which may be more than fit. Only if they do fit is anything credited.
__device__ __forceinline__ u32 share_pair(
    const Search& search, const Graph& graph, const Pairs& pairs, Scoring scoring, u32 pair, double2 radii, double distance) {
    Paths paths = {search, 0, 0};
    const double longest = distance * (1 + search.lengths.tolerance);
    for_each_join(search, radii, [&](double length, Link join) { search.add_links(paths.n_links, length <= longest, join); });
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
        paths.n_early = paths.n_links;
        walk_back(search, side, paths.n_links);
    }
    if (paths.n_links > search.workspaces.most_links) return paths.n_links;
    for_each_path_node(search, [&](int side, u32 rank) { search.values(search.place_of(side, rank)) = make_double2(0, 0); });
    if (lane_id() == 0) count_paths(paths);
    if (pairs.one_path) draw_one_path(paths, pairs, pair);
    if (lane_id() == 0) spread_flow(paths, pairs, scoring, pair, distance);
    const u32* ends = ends_of(pairs, pair);
    for_each_path_node(search, [&](int side, u32 rank) {
        if (scoring.edges || !rank) return;
        const u32 place = search.place_of(side, rank), node = search.at(place).node;
        const bool is_local = has_arc(graph.out, ends[0], node) || (scoring.exclude_targets && has_arc(graph.into, ends[1], node));
        credit(pairs, pair, node, search.values(place).y, is_local);
    });
    return paths.n_links;
}

// ---- The search ----

// False if no pair is left.
__device__ __forceinline__ bool begin_search(Search& search, const Pairs& pairs, Cursor& now) {
    const u64 taken = __shfl_sync(WHOLE_WARP, lane_id() ? 0 : atomicAdd(&pairs.counters[TAKEN], u64(1)), 0);
    if (taken >= pairs.n_waiting) return false;
    now = {0, 0, FIRST_LOOK, distance_of(NO_OFFER), {}, pairs.waiting[taken]};
    search.sizes = {0, 0};
    const SearchTree tree = search.tree(my_side());
    const Settled root = arriving_at(search.rows(my_side()), tree, ends_of(pairs, now.pair)[my_side()], 0, 0, 0);
    __syncwarp();  // all have read the table
    settle(tree, search.sizes, root, true);
    return true;
}

__device__ __forceinline__ void end_search(const Search& search, const Pairs& pairs, Cursor& now, bool fits, u32 n_links) {
    const SearchTree tree = search.tree(my_side());
    __syncwarp();  // all have read the table
    for (u32 rank = half_lane(); rank < search.sizes.settled; rank += HALF) tree.table[tree.settled[rank].slot] = VACANT;
    if (lane_id() == 0 && fits) count_finished(pairs, now.offers, now.arcs_read, n_links);
    if (lane_id() == 0 && !fits) count_outgrown(pairs, now.pair);
    now.next_look = 0;
    __syncwarp();  // the tables are vacant
}

// A pair's ends differ, and lie in one component.
extern "C" __global__ void __launch_bounds__(MAX_BLOCK, IN_FLIGHT) score_pairs(
    Graph graph, Scoring scoring, Pairs pairs, Workspaces workspaces, Lengths lengths) {
    if (warp_rank() >= workspaces.n_workspaces) return;
    Cursor* saved = reinterpret_cast<Cursor*>(workspaces.cursors) + warp_rank();
    Cursor now = {saved->offers, saved->arcs_read, saved->next_look, saved->enough, {}, saved->pair};
    Search search = {lengths, workspaces, u32(warp_rank()), saved->sizes[my_side()]};
    const double margin = 1 + MARGIN * lengths.tolerance;
    double reached = 0;
    u64 spent = 0;
    for (; spent < pairs.budget; spent += ARCS_A_STEP) {
        if (!now.next_look) {
            if (!begin_search(search, pairs, now)) break;
            reached = 0;
        }
        const double horizon = within_radius(pairs, now.pair, lengths.horizon), in_sight = horizon * margin;
        const double2 radii = search.radii();
        const double across = radii.x + radii.y;
        if (across < reached && lane_id() == 0) atomicAdd(&pairs.counters[WRONG], u64(1));  // a heap is out of order
        reached = across;
        if (now.offers >= now.next_look || across >= min(now.enough, in_sight)) {
            const u64 read_before = now.arcs_read;
            const double distance = least_over_joins(search, radii, now.arcs_read);
            spent += now.arcs_read - read_before + now.offers;
            now.next_look = now.offers + now.offers / 2;  // so all the looks cost a few times the last
            now.enough = min(now.enough, distance * margin);
            if (across >= min(now.enough, in_sight)) {
                const bool is_joined = distance < horizon;
                const bool is_lost = has_lost_length(search, pairs, is_joined ? now.enough : 0);
                const u32 n_links = is_joined && !is_lost ? share_pair(search, graph, pairs, scoring, now.pair, radii, distance) : 0;
                spent += ARCS_A_STEP * n_links;
                end_search(search, pairs, now, n_links <= workspaces.most_links, n_links);
                continue;
            }
        }
        if (__ballot_sync(WHOLE_WARP, search.sizes.settled == workspaces.most_nodes)) {
            end_search(search, pairs, now, false, 0);
            continue;
        }
        const u32 other_root = ends_of(pairs, now.pair)[1 - my_side()];
        take_offer(search.rows(my_side()), search.tree(my_side()), search.sizes, other_root, lengths.tolerance);
        now.offers += 2;
    }
    __syncwarp();  // all have read the cursor
    if (half_lane() == 0) saved->sizes[my_side()] = search.sizes;
    if (lane_id() != 0) return;
    saved->offers = now.offers, saved->arcs_read = now.arcs_read, saved->next_look = now.next_look;
    saved->enough = now.enough, saved->pair = now.pair;
    atomicAdd(&pairs.counters[SPENT], spent);
}

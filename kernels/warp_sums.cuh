// Adds 32 lanes' shares to rows of sums, in few FP64 instructions: a GeForce takes 16 cycles for one.
//
// Summing each value over the warp by itself takes five additions. Here each exchange carries
// different values in different lanes, so 16 values take 16 additions in all. The order is fixed.
#pragma once
#include "common.cuh"

// Adds up pairs of lanes. Those without `bit` in their number get `low`, and the others `high`.
__device__ __forceinline__ double fold(double low, double high, int bit) {
    const bool is_high = lane_id() & bit;
    return (is_high ? high : low) + __shfl_xor_sync(WHOLE_WARP, is_high ? low : high, bit);
}

// Adds up the lanes that differ only in the bits from `low_bit` to `high_bit`.
__device__ __forceinline__ double add_across(double value, int low_bit, int high_bit) {
#pragma unroll
    for (int bit = low_bit; bit <= high_bit; bit *= 2) value += __shfl_xor_sync(WHOLE_WARP, value, bit);
    return value;
}

// A lane is left with part of the column that the lowest bits of its number name.
template <int COLUMNS>
__device__ __forceinline__ double fold_columns(Credit credit) {
    const double sums = fold(credit.weighted.x, credit.weighted.y, 1);
    if (COLUMNS == 2) return sums;
    const double2 squares = credit.squares();
    return fold(sums, fold(squares.x, squares.y, 1), 2);
}

// No other warp of a launch touches the row. The atomic only spares the wait for its old value.
template <int COLUMNS>
__device__ __forceinline__ void credit_row(double* sums, u64 row, Credit credit) {
    const double total = add_across(fold_columns<COLUMNS>(credit), COLUMNS, 16);
    if (lane_id() < COLUMNS) atomicAdd(&sums[row * COLUMNS + lane_id()], total);
}

// Which of four rows a lane writes.
__device__ __forceinline__ int my_quarter() { return lane_id() / 8; }

// `folded` has each row's fold_columns, and `my_row` is that of this lane's quarter.
template <int COLUMNS>
__device__ __forceinline__ void credit_four_rows(double* sums, u64 my_row, const double (&folded)[4]) {
    const double part = fold(fold(folded[0], folded[1], 8), fold(folded[2], folded[3], 8), 16);
    const double total = add_across(part, COLUMNS, 4);
    const int column = lane_id() % 8;
    // By its bits, since comparing doubles is one more FP64 instruction.
    if (column < COLUMNS && __double_as_longlong(total)) atomicAdd(&sums[my_row * COLUMNS + column], total);
}

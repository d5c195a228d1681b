// Just enough CUDA for g++ to build the kernels. simt.cpp runs each thread as a fibre.
#pragma once
#include <cmath>
#include <cstddef>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
// Blocks run one after another, so one copy serves all. Its own section lets it be poisoned.
#define __shared__ static __attribute__((section("simt_shared"), used))
#define SIMT_ATOMIC __attribute__((no_sanitize_thread, noinline))

struct alignas(16) double2 { double x, y; };
inline double2 make_double2(double x, double y) { return {x, y}; }
struct simt_index { unsigned x; };
extern simt_index threadIdx, blockIdx, blockDim, gridDim;

int simt_barrier(int site, int predicate);
const unsigned long long* simt_exchange(int site, unsigned mask, unsigned long long value);
void simt_maybe_switch();

template <class To, class From> To simt_bits(From value) {
    To bits{};
    __builtin_memcpy(&bits, &value, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
    return bits;
}
template <class T> SIMT_ATOMIC T simt_shuffle(int site, unsigned mask, T value, int lane) {
    unsigned long long bits = 0;
    __builtin_memcpy(&bits, &value, sizeof value);
    __builtin_memcpy(&value, simt_exchange(site, mask, bits) + lane % 32, sizeof value);
    return value;
}
SIMT_ATOMIC inline unsigned simt_ballot(int site, unsigned mask, bool predicate) {
    return unsigned(simt_exchange(site, mask, predicate)[32]);
}

#define __syncthreads() ((void)simt_barrier(__LINE__, 0))
#define __syncthreads_or(predicate) simt_barrier(__LINE__, predicate)
#define __syncwarp() ((void)simt_exchange(__LINE__, 0xffffffffu, 0))
#define __ballot_sync(mask, predicate) simt_ballot(__LINE__, mask, predicate)
#define __shfl_sync(mask, value, lane) simt_shuffle(__LINE__, mask, value, lane)
#define __shfl_up_sync(mask, value, offset) \
    simt_shuffle(__LINE__, mask, value, int(threadIdx.x % 32) - (int(threadIdx.x % 32) >= (offset) ? (offset) : 0))
#define __shfl_xor_sync(mask, value, offset) simt_shuffle(__LINE__, mask, value, threadIdx.x % 32 ^ (offset))

inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline int __ffs(unsigned word) { return __builtin_ffs(word); }
inline int __clz(int word) { return word ? __builtin_clz(word) : 32; }
inline unsigned __float_as_uint(float value) { return simt_bits<unsigned>(value); }
inline float __uint_as_float(unsigned value) { return simt_bits<float>(value); }
inline long long __double_as_longlong(double value) { return simt_bits<long long>(value); }
inline double __longlong_as_double(long long bits) { return simt_bits<double>(bits); }
template <class T> T min(T a, T b) { return b < a ? b : a; }
template <class T> T max(T a, T b) { return a < b ? b : a; }

// Only the overloads that CUDA has. Another thread may run just before, but never in the middle.
#define SIMT_DEFINE(name, T, update)                   \
    SIMT_ATOMIC inline T name(T* address, T value) {   \
        simt_maybe_switch();                           \
        const T old = *address;                        \
        *address = update;                             \
        return old;                                    \
    }
SIMT_DEFINE(atomicAdd, unsigned, old + value)
SIMT_DEFINE(atomicAdd, unsigned long long, old + value)
SIMT_DEFINE(atomicAdd, double, old + value)
SIMT_DEFINE(atomicSub, int, old - value)
SIMT_DEFINE(atomicOr, int, old | value)
SIMT_DEFINE(atomicOr, unsigned, old | value)
SIMT_DEFINE(atomicOr, unsigned long long, old | value)
SIMT_DEFINE(atomicMin, int, value < old ? value : old)
SIMT_DEFINE(atomicMax, int, value > old ? value : old)
SIMT_DEFINE(atomicExch, int, value)
SIMT_DEFINE(atomicMin, unsigned long long, value < old ? value : old)
SIMT_DEFINE(atomicMax, unsigned long long, value > old ? value : old)
SIMT_ATOMIC inline int atomicCAS(int* address, int expected, int value) {
    simt_maybe_switch();
    const int old = *address;
    if (old == expected) *address = value;
    return old;
}

// A parameter's type as JSON. A number is as NumPy spells it, after a * if it is a pointer. A struct
// is an object, which the test equipment spells out with SIMT_FIELD.
template <class T> std::string simt_number() {
    if constexpr (std::is_same_v<T, double2>) return "f8";
    else if constexpr (std::is_same_v<T, bool>) return "b1";
    else return (std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "i" : "u") + std::to_string(sizeof(T));
}
template <class T> std::string simt_type() {
    if constexpr (std::is_pointer_v<T>) return "\"*" + simt_number<std::remove_cv_t<std::remove_pointer_t<T>>>() + "\"";
    else return "\"" + simt_number<T>() + "\"";
}
#define SIMT_FIELD(Struct, field) \
    + "[\"" #field "\"," + std::to_string(offsetof(Struct, field)) + "," + simt_type<decltype(Struct::field)>() + "]"
#define SIMT_STRUCT(Struct, fields)                                                                            \
    template <> std::string simt_type<Struct>() {                                                              \
        return "{\"name\":\"" #Struct "\",\"size\":" + std::to_string(sizeof(Struct)) + ",\"fields\":[" fields + "]}"; \
    }
template <class... Ts> std::string simt_signature(void (*)(Ts...)) { return "[" + ((simt_type<Ts>() + ",") + ...) + "null]"; }

// As the driver does, a launch takes the address of each argument.
template <class... Ts, std::size_t... Is>
__attribute__((no_sanitize_thread)) void simt_call(void (*kernel)(Ts...), unsigned long long* arguments, std::index_sequence<Is...>) {
    kernel(*reinterpret_cast<Ts*>(arguments[Is])...);
}
template <class... Ts> void simt_call(void (*kernel)(Ts...), unsigned long long* arguments) {
    simt_call(kernel, arguments, std::index_sequence_for<Ts...>{});
}

#define SIMT_EXPORT(kernel)                                                                       \
    extern "C" void simt_call_##kernel(unsigned long long* arguments) { simt_call(kernel, arguments); } \
    extern "C" const char* simt_signature_##kernel() {                                            \
        static const std::string signature = simt_signature(kernel);                              \
        return signature.c_str();                                                                 \
    }

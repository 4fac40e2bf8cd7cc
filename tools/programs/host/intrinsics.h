// CUDA's built-in functions in plain C++, as its programming guide defines them.
#include <fenv.h>
#include <limits>
#include <math.h>

typedef unsigned u32;
typedef long long i64;
typedef unsigned long long u64;

template <class T> T min(T a, T b) { return a < b ? a : b; }
template <class T> T max(T a, T b) { return a > b ? a : b; }
template <class T> T __ldg(const T *pointer) { return *pointer; }

// Integers

inline int __mulhi(int a, int b) { return (i64)a * b >> 32; }
inline u32 __umulhi(u32 a, u32 b) { return (u64)a * b >> 32; }
inline i64 __mul64hi(i64 a, i64 b) { return (__int128)a * b >> 64; }
inline u64 __umul64hi(u64 a, u64 b) { return (unsigned __int128)a * b >> 64; }
inline int __mul24(int a, int b) { return (a << 8 >> 8) * (b << 8 >> 8); }
inline u32 __umul24(u32 a, u32 b) { return (a & 0xffffff) * (b & 0xffffff); }
inline u32 __sad(int a, int b, u32 c) { return llabs((i64)a - b) + c; }
inline u32 __usad(u32 a, u32 b, u32 c) { return llabs((i64)a - b) + c; }
inline int __hadd(int a, int b) { return ((i64)a + b) >> 1; }
inline u32 __urhadd(u32 a, u32 b) { return ((u64)a + b + 1) >> 1; }
inline int __popcll(u64 a) { return __builtin_popcountll(a); }
inline int __popc(u32 a) { return __popcll(a); }
inline int __clzll(u64 a) { return a ? __builtin_clzll(a) : 64; }
inline int __clz(u32 a) { return __clzll(a) - 32; }
inline int __ffsll(u64 a) { return __builtin_ffsll(a); }
inline int __ffs(u32 a) { return __ffsll(a); }
inline u64 joined(u32 low, u32 high) { return (u64)high << 32 | low; }
inline u32 __funnelshift_l(u32 low, u32 high, u32 by) { return joined(low, high) << (by & 31) >> 32; }
inline u32 __funnelshift_r(u32 low, u32 high, u32 by) { return joined(low, high) >> (by & 31); }
inline u32 __funnelshift_lc(u32 low, u32 high, u32 by) { return joined(low, high) << min(by, 32u) >> 32; }
inline u32 __funnelshift_rc(u32 low, u32 high, u32 by) { return joined(low, high) >> min(by, 32u); }

inline u64 __brevll(u64 a) {
  u64 result = 0;
  for (int i = 0; i < 64; i++) result = result << 1 | (a >> i & 1);
  return result;
}
inline u32 __brev(u32 a) { return __brevll(a) >> 32; }

inline u32 __byte_perm(u32 a, u32 b, u32 selector) {
  u32 result = 0;
  for (int i = 0; i < 4; i++) result |= (joined(a, b) >> 8 * (selector >> 4 * i & 7) & 0xff) << 8 * i;
  return result;
}

#define PACKED(name, Part, expression)                                                   \
  inline u32 name(u32 left, u32 right) {                                                 \
    u32 result = 0;                                                                      \
    for (u32 shift = 0, bits = 8 * sizeof(Part); shift < 32; shift += bits) {            \
      const int a = (Part)(left >> shift), b = (Part)(right >> shift);                   \
      result |= ((expression) & ((1u << bits) - 1)) << shift;                            \
    }                                                                                    \
    return result;                                                                       \
  }
PACKED(__vadd4, unsigned char, a + b)
PACKED(__vsub2, short, a - b)
PACKED(__vabsdiffu4, unsigned char, abs(a - b))
PACKED(__vmaxs2, short, max(a, b))
PACKED(__vminu4, unsigned char, min(a, b))
PACKED(__vaddus4, unsigned char, min(a + b, 255))
PACKED(__vcmpgtu4, unsigned char, -(a > b))

template <class Left, class Right> u32 dot(u32 a, u32 b, u32 sum) {
  for (u32 i = 0; i < 4 / sizeof(Left); i++) sum += (Left)(a >> 8 * sizeof(Left) * i) * (Right)(b >> 8 * i);
  return sum;
}
inline int __dp4a(int a, int b, int c) { return dot<signed char, signed char>(a, b, c); }
inline u32 __dp4a(u32 a, u32 b, u32 c) { return dot<unsigned char, unsigned char>(a, b, c); }
inline int __dp2a_lo(int a, int b, int c) { return dot<short, signed char>(a, b, c); }
inline int __dp2a_hi(int a, int b, int c) { return __dp2a_lo(a, b >> 16, c); }
inline u32 __vsadu4(u32 a, u32 b) { return __dp4a(__vabsdiffu4(a, b), 0x01010101u, 0u); }

// Floating point. Volatile operands keep the arithmetic between the two changes of rounding mode.

#define ROUNDED_AS(mode, name, In, Out, expression)          \
  inline Out name(In first, In second = 0, In third = 0) {   \
    volatile In a = first, b = second, c = third;            \
    fesetround(mode);                                        \
    volatile Out result = expression;                        \
    fesetround(FE_TONEAREST);                                \
    return result;                                           \
  }
#define ROUNDED(name, ...)                                                                        \
  ROUNDED_AS(FE_TONEAREST, name##_rn, __VA_ARGS__) ROUNDED_AS(FE_TOWARDZERO, name##_rz, __VA_ARGS__) \
  ROUNDED_AS(FE_UPWARD, name##_ru, __VA_ARGS__) ROUNDED_AS(FE_DOWNWARD, name##_rd, __VA_ARGS__)

template <class T> T saturated(long double value) {
  typedef std::numeric_limits<T> Limits;
  return value <= Limits::min() ? Limits::min() : value >= Limits::max() ? Limits::max() : (T)value;
}

ROUNDED(__fadd, float, float, a + b)
ROUNDED(__fmul, float, float, a * b)
ROUNDED(__fdiv, float, float, a / b)
ROUNDED(__fmaf, float, float, fmaf(a, b, c))
ROUNDED(__fsqrt, float, float, sqrtf(a))
ROUNDED(__dadd, double, double, a + b)
ROUNDED(__dmul, double, double, a * b)
ROUNDED(__ddiv, double, double, a / b)
ROUNDED(__fma, double, double, fma(a, b, c))
ROUNDED(__dsqrt, double, double, sqrt(a))
ROUNDED(__double2float, double, float, a)
ROUNDED(__int2float, int, float, a)
ROUNDED(__uint2float, u32, float, a)
ROUNDED(__ll2float, i64, float, a)
ROUNDED(__ull2float, u64, float, (long double)a)
ROUNDED(__ll2double, i64, double, a)
ROUNDED(__ull2double, u64, double, (long double)a)
ROUNDED(__float2int, float, int, saturated<int>(nearbyintl(a)))
ROUNDED(__float2uint, float, u32, saturated<u32>(nearbyintl(a)))
ROUNDED(__float2ll, float, i64, saturated<i64>(nearbyintl(a)))
ROUNDED(__float2ull, float, u64, saturated<u64>(nearbyintl(a)))
ROUNDED(__double2int, double, int, saturated<int>(nearbyintl(a)))
ROUNDED(__double2uint, double, u32, saturated<u32>(nearbyintl(a)))
ROUNDED(__double2ll, double, i64, saturated<i64>(nearbyintl(a)))
ROUNDED(__double2ull, double, u64, saturated<u64>(nearbyintl(a)))

inline float __saturatef(float a) { return a > 1 ? 1 : a > 0 ? a : 0; }
inline float rsqrtf(float a) { return 1 / sqrt((double)a); }
inline double rsqrt(double a) { return 1 / sqrtl(a); }
inline float __fdividef(float a, float b) { return a / b; }
#define __sinf sinf
#define __cosf cosf
#define __expf expf
#define __logf logf

// Half precision. A long double holds any product of two halves plus a third exactly.

typedef _Float16 __half;
struct __half2 { __half x, y; };

ROUNDED(__float2half, float, __half, a)
inline __half __float2half(float a) { return a; }
inline __half __double2half(double a) { return a; }
inline __half __int2half_rn(int a) { return a; }
inline float __half2float(__half a) { return a; }
inline __half __hfma(__half a, __half b, __half c) { return (long double)a * b + c; }
inline __half __hfma_sat(__half a, __half b, __half c) { return __saturatef(__hfma(a, b, c)); }
inline __half __hadd(__half a, __half b) { return (double)a + b; }
inline __half __hsub(__half a, __half b) { return (double)a - b; }
inline __half __hmul(__half a, __half b) { return (double)a * b; }
inline __half __hneg(__half a) { return -a; }
inline bool __hlt(__half a, __half b) { return a < b; }
inline bool __hgeu(__half a, __half b) { return !(a < b); }
inline __half2 __floats2half2_rn(float x, float y) { return {(__half)x, (__half)y}; }
inline __half2 __lowhigh2highlow(__half2 a) { return {a.y, a.x}; }
inline __half2 __high2half2(__half2 a) { return {a.y, a.y}; }
inline __half2 __hneg2(__half2 a) { return {-a.x, -a.y}; }
inline __half2 __habs2(__half2 a) { return __floats2half2_rn(fabsf(a.x), fabsf(a.y)); }
inline __half2 __hadd2(__half2 a, __half2 b) { return {__hadd(a.x, b.x), __hadd(a.y, b.y)}; }
inline __half2 __hsub2(__half2 a, __half2 b) { return {__hsub(a.x, b.x), __hsub(a.y, b.y)}; }
inline __half2 __hmul2(__half2 a, __half2 b) { return {__hmul(a.x, b.x), __hmul(a.y, b.y)}; }
inline __half2 __hfma2(__half2 a, __half2 b, __half2 c) { return {__hfma(a.x, b.x, c.x), __hfma(a.y, b.y, c.y)}; }
inline __half2 __hgt2(__half2 a, __half2 b) { return __floats2half2_rn(a.x > b.x, a.y > b.y); }
inline bool __hble2(__half2 a, __half2 b) { return a.x <= b.x && a.y <= b.y; }
inline float __low2float(__half2 a) { return a.x; }
inline float __high2float(__half2 a) { return a.y; }

// Atomics. Threads change over only where they wait, so a plain update is atomic.

#define ATOMIC(name, update)                                     \
  template <class T, class V> T name(T *pointer, V operand) {    \
    const T old = *pointer, value = operand;                     \
    *pointer = update;                                           \
    return old;                                                  \
  }
ATOMIC(atomicAdd, old + value)
ATOMIC(atomicSub, old - value)
ATOMIC(atomicMin, min(old, value))
ATOMIC(atomicMax, max(old, value))
ATOMIC(atomicAnd, old & value)
ATOMIC(atomicOr, old | value)
ATOMIC(atomicXor, old ^ value)
ATOMIC(atomicExch, value)
ATOMIC(atomicInc, old >= value ? 0 : old + 1)
ATOMIC(atomicDec, old == 0 || old > value ? value : old - 1)

template <class T, class E, class V> T atomicCAS(T *pointer, E expected, V value) {
  return atomicExch(pointer, *pointer == (T)expected ? (T)value : *pointer);
}

// Threads that work together

inline void __threadfence() {}
inline void __nanosleep(u32) { host::giveWay(); }
inline void __syncthreads() { host::barrier(false); }
inline int __syncthreads_count(int vote) { return host::barrier(vote); }
inline int __syncthreads_or(int vote) { return host::barrier(vote) != 0; }
inline int __syncthreads_and(int vote) { return host::barrier(!vote) == 0; }
inline void __syncwarp(u32 mask = ~0u) { host::exchange(mask, 0); }

inline int laneId() { return host::current % host::WARP; }

template <class T> T __shfl_sync(u32 mask, T value, int from, int width = 32) {
  u64 bits = 0;
  memcpy(&bits, &value, sizeof value);
  memcpy(&value, &host::exchange(mask, bits)[laneId() / width * width + (from & width - 1)], sizeof value);
  return value;
}
template <class T> T __shfl_xor_sync(u32 mask, T value, int by) { return __shfl_sync(mask, value, laneId() ^ by); }
template <class T> T __shfl_up_sync(u32 mask, T value, int by, int width = 32) {
  return __shfl_sync(mask, value, laneId() - (laneId() % width >= by ? by : 0), width);
}
template <class T> T __shfl_down_sync(u32 mask, T value, int by, int width = 32) {
  return __shfl_sync(mask, value, laneId() + (laneId() % width + by < width ? by : 0), width);
}

#define ACROSS_LANES(name, Result, initial, update)              \
  template <class T> Result name(u32 mask, T value) {            \
    const u64 *values = host::exchange(mask, value);             \
    Result result = initial;                                     \
    for (int lane = 0; lane < host::WARP; lane++) {              \
      const T other = values[lane];                              \
      if (mask >> lane & 1) result = update;                     \
    }                                                            \
    return result;                                               \
  }
ACROSS_LANES(__ballot_sync, u32, 0, result | (other != 0) << lane)
ACROSS_LANES(__any_sync, int, 0, result || other)
ACROSS_LANES(__all_sync, int, 1, result && other)
ACROSS_LANES(__match_any_sync, u32, 0, result | (other == value) << lane)
ACROSS_LANES(__reduce_add_sync, T, 0, result + other)
ACROSS_LANES(__reduce_xor_sync, T, 0, result ^ other)
ACROSS_LANES(__reduce_min_sync, T, value, min(result, other))
ACROSS_LANES(__reduce_max_sync, T, value, max(result, other))

inline u32 __match_all_sync(u32 mask, u32 value, int *same) {
  *same = __match_any_sync(mask, value) == mask;
  return *same ? mask : 0;
}

// Scalar arithmetic. Each thread takes three operands, and writes one result per `put`.

template <class T> struct Results {
  T *next;
  __device__ Results(T *out) : next(out + blockIdx.x * blockDim.x + threadIdx.x) {}
  __device__ void operator()(T value) {
    *next = value;
    next += gridDim.x * blockDim.x;
  }
};

#define ELEMENTWISE(name, In, Out)                                                   \
  __device__ __forceinline__ void name##_body(In a, In b, In c, Results<Out> put);   \
  extern "C" __global__ void name(const In *in, Out *out) {                          \
    in += 3 * (blockIdx.x * blockDim.x + threadIdx.x);                               \
    name##_body(in[0], in[1], in[2], Results<Out>(out));                             \
  }                                                                                  \
  __device__ __forceinline__ void name##_body(In a, In b, In c, Results<Out> put)

typedef unsigned u32;
typedef long long i64;
typedef unsigned long long u64;

ELEMENTWISE(integer_32, u32, u32) {
  const int x = a, y = b, z = c;
  put(a + b + c), put(a - b), put(c - a - b), put(-a), put(a * b), put(a * b + c), put(c - a * b);
  put(a * 7 + 3), put(a * 100003), put((a << 3) + b), put(b - (a << 5)), put((a >> 7) + b);
  put(__mulhi(x, y)), put(__umulhi(a, b)), put(__umulhi(a, b) + c), put(__mul24(x, y)), put(__umul24(a, b));
  put(min(x, y)), put(max(x, y)), put(min(a, b)), put(max(a, max(b, c))), put(x < 0 ? -a : a);
  put(__sad(x, y, c)), put(__usad(a, b, c)), put(__hadd(x, y)), put(__urhadd(a, b));
  put(x < y), put(a >= b ? -1 : 0), put(x > y && y != z), put(a == b || c < 9), put((x < y) != (y < z));
  put(z > 0 ? a : b), put(z == 0 ? a : 17), put((a & 0xffff) * (b & 0xffff)), put((short)a * (short)b + z);
}

ELEMENTWISE(integer_64, u64, u64) {
  const i64 x = a, y = b;
  put(a + b), put(a - b), put(a + b + c), put(a - b - c), put(-a), put(a * b), put(a * b + c);
  put(a * 12345), put((a << 4) + b), put(b - (a << 2)), put((a << 35) + c), put(a + 0x123456789ull);
  put(__umul64hi(a, b)), put(__mul64hi(x, y)), put((i64)(int)a * (int)b + c), put((u64)(u32)a * (u32)b);
  put(a << (b & 63)), put(a >> (b & 63)), put(x >> (b & 63)), put(x >> 40), put(a >> 9), put(a << 13 | a >> 51);
  put(min(x, y)), put(max(a, b)), put(x < 0 ? -a : a), put(c + (i64)(int)a * 8), put(c + (u64)(u32)a * 4);
  put(x < y), put(x <= y), put(a > b), put(a >= b), put(a == b), put(a != c), put(x > 5 ? b : c);
  put(__popcll(a)), put(__clzll(a)), put(__ffsll(a)), put(__brevll(a)), put((a & ~b) ^ c);
  const unsigned __int128 wide = ((unsigned __int128)a << 64 | b) + (unsigned __int128)c * b;
  put(wide), put(wide >> 64);
}

ELEMENTWISE(division, u64, u64) {
  const u64 divisor = (b >> (c & 63)) | 2;
  const u32 small = ((u32)b >> (c & 31)) | 2;
  const i64 signedDivisor = (c & 64 ? -divisor : divisor) & ~1ull;
  const int signedSmall = (c & 64 ? -small : small) & ~1u;
  put(a / divisor), put(a % divisor), put((i64)a / signedDivisor), put((i64)a % signedDivisor);
  put((u32)a / small), put((u32)a % small), put((int)a / signedSmall), put((int)a % signedSmall);
  put(a / 10), put((i64)a / 7), put((u32)a / 3), put((int)a % 1000), put((int)a / 16), put((i64)a % 8);
  put((unsigned short)a / (unsigned short)(b | 1)), put((short)a % (short)(b | 1));
}

ELEMENTWISE(bit_tricks, u32, u32) {
  const int x = a;
  put(a & b), put(a | ~b), put(~a ^ b), put((a & b) | (~a & c)), put((a ^ b) & 0xff00ff00), put(~(a | b | c));
  put(a << (b & 31)), put(a >> (b & 31)), put(x >> (b & 31)), put(a << 7 | a >> 25), put((a & 4) != 0);
  put(__popc(a)), put(__popc(~a & b)), put(__clz(a)), put(__ffs(a)), put(__brev(a));
  put(__byte_perm(a, b, c & 0x7777)), put(__byte_perm(a, b, 0x5140)), put(a >> 5 & 0x3ff), put((int)(a << 9) >> 20);
  put((a & ~0xff0u) | (b << 4 & 0xff0)), put(a & ((1u << (b & 31)) - 1)), put(a >> (b & 15) & 7);
  put(__funnelshift_l(a, b, c)), put(__funnelshift_r(a, b, c));
  put(__funnelshift_lc(a, b, c & 63)), put(__funnelshift_rc(a, b, c & 63));
  put((signed char)a), put((short)(a >> 16)), put((unsigned char)(a >> 8)), put((signed char)(a >> 16) + (short)b);
}

ELEMENTWISE(single_precision, float, float) {
  put(a + b), put(a - b), put(-fabsf(a) + b), put(__fmul_rn(a, b)), put(fmaf(a, b, c)), put(fmaf(-a, b, -c));
  put(fmaf(a, 1.25f, c)), put(fmaf(a, b, 0.1f)), put(__fmul_rn(a, 3.3f)), put(b + 1e-3f), put(a * 0.5f);
  put(a / b), put(1 / a), put(sqrtf(a)), put(fmodf(a, b)), put(fminf(a, 1.5f)), put(fmaxf(b, -2.f));
  put(copysignf(a, b)), put(floorf(a)), put(ceilf(a)), put(truncf(a)), put(rintf(a)), put(roundf(a));
  put(__saturatef(a)), put(__saturatef(a + b)), put(a < b), put(a >= b ? a : c), put(!(a > b)), put(a != b);
  put(c > 0 ? a : b), put(isnan(a) || isinf(b)), put(a == b || b <= c), put(ldexpf(a, 7));
}

ELEMENTWISE(double_precision, double, double) {
  put(a + b), put(a - b), put(-fabs(a) + b), put(__dmul_rn(a, b)), put(fma(a, b, c)), put(fma(-a, b, -c));
  put(fma(a, 1.25, c)), put(fma(a, b, 0.1)), put(a / b), put(1 / a), put(sqrt(a)), put(fmod(a, b));
  put(fmin(a, 1.5)), put(fmax(b, -2.)), put(copysign(a, b)), put(floor(a)), put(ceil(a)), put(trunc(a));
  put(rint(a)), put(round(a)), put(a < b), put(a >= b ? a : c), put(!(a > b)), put(isnan(a) || isinf(b));
}

#define EACH_ROUNDING(call, ...) \
  put(call##_rn(__VA_ARGS__)), put(call##_rz(__VA_ARGS__)), put(call##_ru(__VA_ARGS__)), put(call##_rd(__VA_ARGS__))

ELEMENTWISE(single_rounding, float, float) {
  EACH_ROUNDING(__fadd, a, b), EACH_ROUNDING(__fmul, a, b), EACH_ROUNDING(__fmaf, a, b, c);
  EACH_ROUNDING(__fdiv, a, b), EACH_ROUNDING(__fsqrt, a);
}

ELEMENTWISE(double_rounding, double, double) {
  EACH_ROUNDING(__dadd, a, b), EACH_ROUNDING(__dmul, a, b), EACH_ROUNDING(__fma, a, b, c);
  EACH_ROUNDING(__double2float, a), put(__ddiv_rz(a, b)), put(__dsqrt_ru(a));
}

ELEMENTWISE(integer_to_float, u64, double) {
  EACH_ROUNDING(__int2float, (int)a), EACH_ROUNDING(__uint2float, (u32)a);
  EACH_ROUNDING(__ll2float, (i64)a), EACH_ROUNDING(__ull2float, a);
  EACH_ROUNDING(__ll2double, (i64)a), EACH_ROUNDING(__ull2double, a);
  put((int)b), put((u32)b), put((float)(short)b), put((float)(unsigned char)(b >> 8)), put((float)(signed char)(c >> 24));
}

// Out-of-range values saturate on the device, and the host reference does the same.
ELEMENTWISE(float_to_integer, double, u64) {
  const float single = a == a ? (float)a : 0;
  const double full = b == b ? b : 0;
  EACH_ROUNDING(__float2int, single), EACH_ROUNDING(__float2uint, single);
  EACH_ROUNDING(__float2ll, single), EACH_ROUNDING(__float2ull, single);
  EACH_ROUNDING(__double2int, full), EACH_ROUNDING(__double2uint, full);
  EACH_ROUNDING(__double2ll, full), EACH_ROUNDING(__double2ull, full);
}

ELEMENTWISE(single_functions, float, float) {
  put(expf(a)), put(exp2f(a)), put(logf(a)), put(log2f(a)), put(log1pf(a)), put(sinf(a)), put(cosf(b));
  put(tanhf(a)), put(atan2f(a, b)), put(powf(a, b)), put(erff(a)), put(cbrtf(a)), put(rsqrtf(a));
}

ELEMENTWISE(double_functions, double, double) {
  put(exp(a)), put(log(a)), put(sin(a)), put(atan2(a, b)), put(pow(a, b)), put(rsqrt(a));
}

// The hardware's own approximations, each moved away from zero so that its error is relative.
ELEMENTWISE(fast_functions, float, float) {
  put(__sinf(a) + 2), put(__cosf(a) + 2), put(__expf(a)), put(__logf(fabsf(b) + 2)), put(__fdividef(a, b));
}

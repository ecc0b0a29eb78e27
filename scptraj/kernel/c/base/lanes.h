/* Four doubles at a time: AVX2 where the compiler may use it, plain C everywhere else. */
#ifndef SCP_LANES_H
#define SCP_LANES_H

#define SCP_WIDTH 4

/* Unlike fmin and fmax these are single instructions, and a NaN in `b` comes through. */
static inline double scp_min(double a, double b) { return a < b ? a : b; }
static inline double scp_max(double a, double b) { return a > b ? a : b; }

#if defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>

typedef __m256d scp_lanes;

static inline scp_lanes scp_load(const double *x) { return _mm256_loadu_pd(x); }
static inline void scp_store(double *x, scp_lanes a) { _mm256_storeu_pd(x, a); }
static inline scp_lanes scp_all(double x) { return _mm256_set1_pd(x); }
static inline scp_lanes scp_plus(scp_lanes a, scp_lanes b) { return _mm256_add_pd(a, b); }
static inline scp_lanes scp_minus(scp_lanes a, scp_lanes b) { return _mm256_sub_pd(a, b); }
static inline scp_lanes scp_times(scp_lanes a, scp_lanes b) { return _mm256_mul_pd(a, b); }
static inline scp_lanes scp_larger(scp_lanes a, scp_lanes b) { return _mm256_max_pd(a, b); }
static inline scp_lanes scp_smaller(scp_lanes a, scp_lanes b) { return _mm256_min_pd(a, b); }
static inline scp_lanes scp_magnitude(scp_lanes a) { return _mm256_andnot_pd(_mm256_set1_pd(-0.0), a); }
static inline scp_lanes scp_plus_product(scp_lanes c, scp_lanes a, scp_lanes b) { return _mm256_fmadd_pd(a, b, c); }
static inline scp_lanes scp_minus_product(scp_lanes c, scp_lanes a, scp_lanes b) { return _mm256_fnmadd_pd(a, b, c); }

/* c - a b, on single numbers */
static inline double scp_less_product(double c, double a, double b) { return __builtin_fma(-a, b, c); }

static inline scp_lanes scp_all_first(scp_lanes a) { return _mm256_permute4x64_pd(a, 0x00); }
static inline scp_lanes scp_all_second(scp_lanes a) { return _mm256_permute4x64_pd(a, 0x55); }
static inline scp_lanes scp_all_third(scp_lanes a) { return _mm256_permute4x64_pd(a, 0xAA); }
static inline scp_lanes scp_all_fourth(scp_lanes a) { return _mm256_permute4x64_pd(a, 0xFF); }

static inline double scp_total(scp_lanes a) {
  const __m128d half = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
  return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

/* The totals of four, side by side. */
static inline scp_lanes scp_totals(scp_lanes a, scp_lanes b, scp_lanes c, scp_lanes d) {
  const __m256d ab = _mm256_hadd_pd(a, b), cd = _mm256_hadd_pd(c, d);
  return _mm256_add_pd(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 0xC));
}

#else
#include <math.h>

typedef struct {
  double v[SCP_WIDTH];
} scp_lanes;

/* The lanes are written out: with loops over them, GCC at -O2 keeps them in memory and not in registers. */
static inline scp_lanes scp_lanes_of(double first, double second, double third, double fourth) {
  const scp_lanes result = {{first, second, third, fourth}};
  return result;
}

#define SCP_EACH_LANE(a, op, b) scp_lanes_of(a.v[0] op b.v[0], a.v[1] op b.v[1], a.v[2] op b.v[2], a.v[3] op b.v[3])

static inline scp_lanes scp_load(const double *x) { return scp_lanes_of(x[0], x[1], x[2], x[3]); }
static inline scp_lanes scp_all(double x) { return scp_lanes_of(x, x, x, x); }
static inline scp_lanes scp_plus(scp_lanes a, scp_lanes b) { return SCP_EACH_LANE(a, +, b); }
static inline scp_lanes scp_minus(scp_lanes a, scp_lanes b) { return SCP_EACH_LANE(a, -, b); }
static inline scp_lanes scp_times(scp_lanes a, scp_lanes b) { return SCP_EACH_LANE(a, *, b); }
static inline scp_lanes scp_larger(scp_lanes a, scp_lanes b) {
  return scp_lanes_of(scp_max(a.v[0], b.v[0]), scp_max(a.v[1], b.v[1]), scp_max(a.v[2], b.v[2]),
                      scp_max(a.v[3], b.v[3]));
}
static inline scp_lanes scp_smaller(scp_lanes a, scp_lanes b) {
  return scp_lanes_of(scp_min(a.v[0], b.v[0]), scp_min(a.v[1], b.v[1]), scp_min(a.v[2], b.v[2]),
                      scp_min(a.v[3], b.v[3]));
}
static inline scp_lanes scp_magnitude(scp_lanes a) {
  return scp_lanes_of(fabs(a.v[0]), fabs(a.v[1]), fabs(a.v[2]), fabs(a.v[3]));
}
static inline scp_lanes scp_plus_product(scp_lanes c, scp_lanes a, scp_lanes b) {
  return scp_lanes_of(c.v[0] + a.v[0] * b.v[0], c.v[1] + a.v[1] * b.v[1], c.v[2] + a.v[2] * b.v[2],
                      c.v[3] + a.v[3] * b.v[3]);
}
static inline scp_lanes scp_minus_product(scp_lanes c, scp_lanes a, scp_lanes b) {
  return scp_lanes_of(c.v[0] - a.v[0] * b.v[0], c.v[1] - a.v[1] * b.v[1], c.v[2] - a.v[2] * b.v[2],
                      c.v[3] - a.v[3] * b.v[3]);
}

static inline double scp_less_product(double c, double a, double b) { return c - a * b; }

static inline scp_lanes scp_all_first(scp_lanes a) { return scp_all(a.v[0]); }
static inline scp_lanes scp_all_second(scp_lanes a) { return scp_all(a.v[1]); }
static inline scp_lanes scp_all_third(scp_lanes a) { return scp_all(a.v[2]); }
static inline scp_lanes scp_all_fourth(scp_lanes a) { return scp_all(a.v[3]); }

static inline void scp_store(double *x, scp_lanes a) {
  x[0] = a.v[0];
  x[1] = a.v[1];
  x[2] = a.v[2];
  x[3] = a.v[3];
}

static inline double scp_total(scp_lanes a) { return (a.v[0] + a.v[2]) + (a.v[1] + a.v[3]); }

static inline scp_lanes scp_totals(scp_lanes a, scp_lanes b, scp_lanes c, scp_lanes d) {
  return scp_lanes_of(scp_total(a), scp_total(b), scp_total(c), scp_total(d));
}

#endif
#endif

/* Helpers on numbers and vectors that every part of the kernel shares. */
#ifndef SCP_BASE_H
#define SCP_BASE_H

#include <math.h>
#include <stddef.h>

#include "lanes.h"
#include "names.h"

#ifndef SCP_API
#define SCP_API
#endif

/* For a function whose loops are unrolled wherever it is called with a constant length. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define SCP_UNROLLED static inline __attribute__((always_inline))
#else
#define SCP_UNROLLED static inline
#endif

#define SCP_INFINITY ((double)INFINITY)

static inline int scp_padded(int length) { return (length + SCP_WIDTH - 1) / SCP_WIDTH * SCP_WIDTH; }

static inline double scp_clip(double x, double low, double high) { return scp_min(high, scp_max(low, x)); }
static inline int scp_larger_count(int a, int b) { return a > b ? a : b; }
static inline int scp_finite(double x) { return fabs(x) < SCP_INFINITY; }

static inline void scp_fill(int n, double value, double *x) {
  for (int i = 0; i < n; ++i) x[i] = value;
}

static inline void scp_copy(int n, const double *from, double *to) {
  for (int i = 0; i < n; ++i) to[i] = from[i];
}

/* From here on, n is a multiple of SCP_WIDTH. */

static inline void scp_add(int n, double factor, const double *x, double *sum) {
  const scp_lanes a = scp_all(factor);
  for (int i = 0; i < n; i += SCP_WIDTH) scp_store(sum + i, scp_plus_product(scp_load(sum + i), a, scp_load(x + i)));
}

static inline double scp_dot(int n, const double *a, const double *b) {
  scp_lanes even = scp_all(0), odd = even;
  int i = 0;
  for (; i + 2 * SCP_WIDTH <= n; i += 2 * SCP_WIDTH) {
    even = scp_plus_product(even, scp_load(a + i), scp_load(b + i));
    odd = scp_plus_product(odd, scp_load(a + i + SCP_WIDTH), scp_load(b + i + SCP_WIDTH));
  }
  if (i < n) even = scp_plus_product(even, scp_load(a + i), scp_load(b + i));
  return scp_total(scp_plus(even, odd));
}

/* max |weight x|; NaN if any of those is not finite. */
static inline double scp_largest(int n, const double *weight, const double *x) {
  scp_lanes most = scp_all(0), poison = most;
  double lane[SCP_WIDTH];
  for (int i = 0; i < n; i += SCP_WIDTH) {
    const scp_lanes v = scp_times(scp_load(weight + i), scp_load(x + i));
    most = scp_larger(most, scp_magnitude(v));
    poison = scp_plus_product(poison, v, scp_all(0));
  }
  scp_store(lane, most);
  return scp_max(scp_max(lane[0], lane[1]), scp_max(lane[2], lane[3])) + scp_total(poison);
}

#endif

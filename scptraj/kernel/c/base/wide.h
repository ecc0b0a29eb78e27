/* One number for each interval of a batch: eight with AVX-512, and else the four of `lanes.h`. */
#ifndef SCP_WIDE_H
#define SCP_WIDE_H

#include "lanes.h"

#define SCP_WIDEST 8 /* for structures, which are the same in every build */

#if defined(__AVX512F__) && defined(__FMA__)
#define SCP_WIDE 8

typedef __m512d scp_wide;

static inline scp_wide scp_wide_load(const double *x) { return _mm512_loadu_pd(x); }
static inline void scp_wide_store(double *x, scp_wide a) { _mm512_storeu_pd(x, a); }
static inline scp_wide scp_wide_all(double x) { return _mm512_set1_pd(x); }
static inline scp_wide scp_wide_plus(scp_wide a, scp_wide b) { return _mm512_add_pd(a, b); }
static inline scp_wide scp_wide_times(scp_wide a, scp_wide b) { return _mm512_mul_pd(a, b); }
static inline scp_wide scp_wide_plus_product(scp_wide c, scp_wide a, scp_wide b) { return _mm512_fmadd_pd(a, b, c); }

#else
#define SCP_WIDE SCP_WIDTH

typedef scp_lanes scp_wide;

static inline scp_wide scp_wide_load(const double *x) { return scp_load(x); }
static inline void scp_wide_store(double *x, scp_wide a) { scp_store(x, a); }
static inline scp_wide scp_wide_all(double x) { return scp_all(x); }
static inline scp_wide scp_wide_plus(scp_wide a, scp_wide b) { return scp_plus(a, b); }
static inline scp_wide scp_wide_times(scp_wide a, scp_wide b) { return scp_times(a, b); }
static inline scp_wide scp_wide_plus_product(scp_wide c, scp_wide a, scp_wide b) { return scp_plus_product(c, a, b); }

#endif

/* Entry i of an array of wide numbers. */
static inline scp_wide scp_wide_at(const double *x, int i) { return scp_wide_load(x + SCP_WIDE * i); }
static inline void scp_wide_set(double *x, int i, scp_wide a) { scp_wide_store(x + SCP_WIDE * i, a); }

/* x[i] += a b */
static inline void scp_wide_gain(double *x, int i, scp_wide a, scp_wide b) {
  scp_wide_set(x, i, scp_wide_plus_product(scp_wide_at(x, i), a, b));
}

#endif

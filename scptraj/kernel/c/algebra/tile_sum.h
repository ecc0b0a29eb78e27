/* A tile that many outer products are added to. With AVX-512 each register holds two of its columns.
 * The arithmetic is the same in every build. */
#ifndef SCP_TILE_SUM_H
#define SCP_TILE_SUM_H

#include "tile.h"

#if defined(__AVX512F__) && defined(__FMA__)

typedef struct {
  __m512d ab, cd;
} scp_tile_sum;

static inline scp_tile_sum scp_load_sum(const double *tile) {
  const scp_tile_sum x = {_mm512_loadu_pd(tile), _mm512_loadu_pd(tile + 8)};
  return x;
}

static inline void scp_store_sum(double *tile, scp_tile_sum x) {
  _mm512_storeu_pd(tile, x.ab);
  _mm512_storeu_pd(tile + 8, x.cd);
}

static inline scp_tile scp_tile_of_sum(scp_tile_sum x) {
  const scp_tile tile = {_mm512_castpd512_pd256(x.ab), _mm512_extractf64x4_pd(x.ab, 1), _mm512_castpd512_pd256(x.cd),
                         _mm512_extractf64x4_pd(x.cd, 1)};
  return tile;
}

/* x - u v' */
static inline scp_tile_sum scp_sum_minus_outer(scp_tile_sum x, scp_lanes u, const double *v) {
  const __m512d u_twice = _mm512_broadcast_f64x4(u), row = _mm512_castpd256_pd512(scp_load(v));
  x.ab = _mm512_fnmadd_pd(u_twice, _mm512_permutexvar_pd(_mm512_setr_epi64(0, 0, 0, 0, 1, 1, 1, 1), row), x.ab);
  x.cd = _mm512_fnmadd_pd(u_twice, _mm512_permutexvar_pd(_mm512_setr_epi64(2, 2, 2, 2, 3, 3, 3, 3), row), x.cd);
  return x;
}

#else

typedef scp_tile scp_tile_sum;

#define scp_load_sum scp_load_tile
#define scp_store_sum scp_store_tile
#define scp_tile_of_sum(x) (x)
#define scp_sum_minus_outer scp_minus_outer

#endif

#endif

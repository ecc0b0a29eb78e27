/* A 4 x 4 matrix in registers. In memory it is stored by columns. */
#ifndef SCP_TILE_H
#define SCP_TILE_H

#include "../base/lanes.h"

#define SCP_TILE (SCP_WIDTH * SCP_WIDTH)

typedef struct {
  scp_lanes a, b, c, d; /* columns */
} scp_tile;

static inline scp_tile scp_load_tile(const double *tile) {
  const scp_tile x = {scp_load(tile), scp_load(tile + 4), scp_load(tile + 8), scp_load(tile + 12)};
  return x;
}

static inline void scp_store_tile(double *tile, scp_tile x) {
  scp_store(tile, x.a);
  scp_store(tile + 4, x.b);
  scp_store(tile + 8, x.c);
  scp_store(tile + 12, x.d);
}

/* x - u v' */
static inline scp_tile scp_minus_outer(scp_tile x, scp_lanes u, const double *v) {
  x.a = scp_minus_product(x.a, u, scp_all(v[0]));
  x.b = scp_minus_product(x.b, u, scp_all(v[1]));
  x.c = scp_minus_product(x.c, u, scp_all(v[2]));
  x.d = scp_minus_product(x.d, u, scp_all(v[3]));
  return x;
}

/* sum - tile x. Of the two forms, the second has x in a register, and the shorter chain of operations from it. */
static inline scp_lanes scp_minus_tile_times(scp_lanes sum, const double *tile, const double *x) {
  for (int c = 0; c < SCP_WIDTH; ++c) sum = scp_minus_product(sum, scp_load(tile + SCP_WIDTH * c), scp_all(x[c]));
  return sum;
}

static inline scp_lanes scp_minus_tile_times_lanes(scp_lanes sum, const double *tile, scp_lanes x) {
  const scp_lanes rest =
      scp_plus_product(scp_times(scp_load(tile + 8), scp_all_third(x)), scp_load(tile + 12), scp_all_fourth(x));
  sum = scp_minus_product(sum, scp_load(tile), scp_all_first(x));
  return scp_minus(scp_minus_product(sum, scp_load(tile + 4), scp_all_second(x)), rest);
}

/* (I + below) x, where `below` has zeros on and above its diagonal. */
static inline scp_lanes scp_triangle_times(const double *below, scp_lanes x) {
  const scp_lanes rest =
      scp_plus_product(scp_times(scp_load(below + 4), scp_all_second(x)), scp_load(below + 8), scp_all_third(x));
  return scp_plus(scp_plus_product(x, scp_load(below), scp_all_first(x)), rest);
}

static inline scp_lanes scp_tile_transposed_times(const double *tile, scp_lanes x) {
  return scp_totals(scp_times(scp_load(tile), x), scp_times(scp_load(tile + 4), x), scp_times(scp_load(tile + 8), x),
                    scp_times(scp_load(tile + 12), x));
}

#endif

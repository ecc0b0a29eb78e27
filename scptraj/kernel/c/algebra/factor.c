/* Each row of tiles waits for the pivots of the one before it, so the speed is set by the length of that chain. */
#include "factor.h"

/* A pivot that has lost all but this share of its diagonal entry is rounding error. */
#define PIVOT_FLOOR 1e-15
#define TINY_PIVOT 1e-150 /* its square does not underflow */

SCP_API void scp_factor_bind(scp_factor *F, const scp_factor_plan *plan, scp_memory *memory) {
  const size_t rows = (size_t)plan->rows, borders = (size_t)plan->border_columns;
  F->rows = plan->rows;
  F->border_start = plan->border_start;
  F->border_columns = plan->border_columns;
  F->panels = plan->first_count;
  F->first = plan->first;
  F->base = plan->base;
  F->tiles = F->panels ? F->base[F->panels - 1] + F->panels : 0;
  F->gram = scp_array(memory, SCP_TILE * (size_t)F->tiles);
  F->lower = scp_array(memory, SCP_TILE * (size_t)F->tiles);
  F->weight = scp_array(memory, (size_t)plan->columns);
  F->inverse_pivot = scp_array(memory, rows);
  F->border = scp_array(memory, rows * borders);
  F->border_top = scp_array(memory, borders);
  F->corner = scp_array(memory, borders * borders);
  F->border_x = scp_array(memory, borders);
  F->row = scp_array(memory, SCP_WIDTH * rows);
  F->x = scp_array(memory, rows);
}

/* tile - the sum of left[k] right[k]' over `count` tiles. */
static inline scp_tile eliminated(const double *tile, int count, const double *left, const double *right) {
  if (count == 0) return scp_load_tile(tile);
  scp_tile_sum x = scp_load_sum(tile);
  for (int k = 0; k < count; ++k, left += SCP_TILE, right += SCP_TILE)
    for (int c = 0; c < SCP_TILE; c += SCP_WIDTH) x = scp_sum_minus_outer(x, scp_load(left + c), right + c);
  return scp_tile_of_sum(x);
}

static inline double least_pivot(double original) { return PIVOT_FLOOR * original + TINY_PIVOT; }

/* The inverse pivots of [a b; b c], whose diagonal was `original` before any elimination. The second is taken from the
 * determinant, so that neither division waits for the other. */
static inline void invert_pivots(double a, double b, double c, const double *original, double *first, double *second) {
  const double pivot = scp_max(a, least_pivot(original[0]));
  const double determinant = scp_less_product(-b * b, -pivot, c);
  *first = 1 / pivot;
  *second = pivot / scp_max(determinant, pivot * least_pivot(original[SCP_WIDTH + 1]));
}

/* What the next row of tiles needs of a diagonal one, as soon as each is known. */
typedef struct {
  double i10, i20, i30, i21, i31, i32; /* the inverse of its unit triangle */
  double p0, p1, p2, p3;               /* the inverses of its pivots */
} diagonal_factor;

/* `original` is the tile before any elimination. */
static inline diagonal_factor factor_diagonal(scp_tile columns, const double *original) {
  double x[SCP_TILE];
  diagonal_factor f;
  scp_store_tile(x, columns);
  invert_pivots(x[0], x[1], x[5], original, &f.p0, &f.p1);
  const double u21 = scp_less_product(x[6], x[2] * x[1], f.p0), u31 = scp_less_product(x[7], x[3] * x[1], f.p0);
  const double u22 = scp_less_product(scp_less_product(x[10], x[2] * x[2], f.p0), u21 * u21, f.p1);
  const double u32 = scp_less_product(scp_less_product(x[11], x[3] * x[2], f.p0), u31 * u21, f.p1);
  const double u33 = scp_less_product(scp_less_product(x[15], x[3] * x[3], f.p0), u31 * u31, f.p1);
  invert_pivots(u22, u32, u33, original + 2 * (SCP_WIDTH + 1), &f.p2, &f.p3);
  const double l31 = u31 * f.p1;
  f.i10 = -x[1] * f.p0;
  f.i21 = -u21 * f.p1;
  f.i32 = -u32 * f.p2;
  f.i20 = scp_less_product(f.i21 * f.i10, x[2], f.p0);
  f.i31 = scp_less_product(-l31, -f.i32, f.i21);
  f.i30 = scp_less_product(scp_less_product(-x[3] * f.p0, l31, f.i10), -f.i32, f.i20);
  return f;
}

static inline void store_diagonal(diagonal_factor f, double *tile, double *inverse_pivot) {
  const double below[SCP_TILE] = {0, f.i10, f.i20, f.i30, 0, 0, f.i21, f.i31, 0, 0, 0, f.i32, 0, 0, 0, 0};
  const double pivots[SCP_WIDTH] = {f.p0, f.p1, f.p2, f.p3};
  scp_store_tile(tile, scp_load_tile(below));
  scp_store(inverse_pivot, scp_load(pivots));
}

static inline diagonal_factor load_diagonal(const double *tile, const double *p) {
  const diagonal_factor f = {tile[1], tile[2], tile[3], tile[6], tile[7], tile[11], p[0], p[1], p[2], p[3]};
  return f;
}

/* From a tile after its eliminations, and the diagonal one above it: stores it as L D and as L, and returns L. */
static inline scp_tile divide_tile(scp_tile x, diagonal_factor f, double *U, double *L) {
  x.d = scp_plus_product(x.d, x.c, scp_all(f.i32));
  x.d = scp_plus_product(scp_plus_product(x.d, x.b, scp_all(f.i31)), x.a, scp_all(f.i30));
  x.c = scp_plus_product(scp_plus_product(x.c, x.b, scp_all(f.i21)), x.a, scp_all(f.i20));
  x.b = scp_plus_product(x.b, x.a, scp_all(f.i10));
  scp_store_tile(U, x);
  x.a = scp_times(x.a, scp_all(f.p0));
  x.b = scp_times(x.b, scp_all(f.p1));
  x.c = scp_times(x.c, scp_all(f.p2));
  x.d = scp_times(x.d, scp_all(f.p3));
  scp_store_tile(L, x);
  return x;
}

/* Panel a of L^-1 x, where x holds the earlier ones. `before` is the last of those. */
static inline scp_lanes forward_panel(const double *row, int first, int a, const double *x, scp_lanes before) {
  scp_lanes sum = scp_load(x + SCP_WIDTH * a);
  for (int k = first; k < a - 1; ++k) sum = scp_minus_tile_times(sum, row + SCP_TILE * k, x + SCP_WIDTH * k);
  if (first < a) sum = scp_minus_tile_times_lanes(sum, row + SCP_TILE * (a - 1), before);
  return scp_triangle_times(row + SCP_TILE * a, sum);
}

static inline void step_forward(const double *row, int first, int a, double *x) {
  scp_lanes sum = scp_load(x + SCP_WIDTH * a);
  for (int k = first; k < a; ++k) sum = scp_minus_tile_times(sum, row + SCP_TILE * k, x + SCP_WIDTH * k);
  scp_store(x + SCP_WIDTH * a, scp_triangle_times(row + SCP_TILE * a, sum));
}

/* Also carries the border, and x if it is not null, through L^-1. That work fills the waits for the pivots. */
static void factor_envelope(const scp_factor *given, double *x) {
  const scp_factor F = *given; /* a copy, which the compiler can keep in registers */
  double *U = F.row;           /* L D, for the row at hand */
  diagonal_factor last = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
  for (int a = 0; a < F.panels; ++a) {
    const int first = F.first[a];
    double *row = F.lower + SCP_TILE * (ptrdiff_t)F.base[a], *diagonal = row + SCP_TILE * a;
    scp_tile own = scp_load_tile(diagonal);
    for (int b = first; b < a; ++b) {
      const int from = scp_larger_count(first, F.first[b]);
      const double *above = F.lower + SCP_TILE * (ptrdiff_t)F.base[b];
      double *tile = row + SCP_TILE * b, *scaled = U + SCP_TILE * (b - first);
      const scp_tile rest = eliminated(tile, b - from, U + SCP_TILE * (from - first), above + SCP_TILE * from);
      const scp_tile L =
          b + 1 == a
              ? divide_tile(rest, last, scaled, tile)
              : divide_tile(rest, load_diagonal(above + SCP_TILE * b, F.inverse_pivot + SCP_WIDTH * b), scaled, tile);
      own = scp_minus_outer(scp_minus_outer(own, L.a, scaled), L.b, scaled + 4);
      own = scp_minus_outer(scp_minus_outer(own, L.c, scaled + 8), L.d, scaled + 12);
    }
    last = factor_diagonal(own, diagonal);
    store_diagonal(last, diagonal, F.inverse_pivot + SCP_WIDTH * a);
    for (int k = 0; k < F.borders; ++k)
      if (a >= F.border_top[k]) step_forward(row, first, a, F.border + (ptrdiff_t)F.rows * k);
    if (x) step_forward(row, first, a, x);
  }
}

static const double *border_column(const scp_factor *F, int k) { return F->border + (ptrdiff_t)F->rows * k; }

/* The sum of x / D times a column of the border. */
static double pivoted_dot(const scp_factor *F, int k, const double *x) {
  const double *column = border_column(F, k);
  scp_lanes sum = scp_all(0);
  for (int i = SCP_WIDTH * (int)F->border_top[k]; i < F->rows; i += SCP_WIDTH)
    sum = scp_plus(sum, scp_times(scp_times(scp_load(column + i), scp_load(F->inverse_pivot + i)), scp_load(x + i)));
  return scp_total(sum);
}

static void factor_corner(const scp_factor *F) {
  for (int i = 0; i < F->borders; ++i)
    for (int j = 0; j <= i; ++j) {
      double *own = F->corner + (ptrdiff_t)i * F->borders, sum = pivoted_dot(F, i, border_column(F, j));
      const double *other = F->corner + (ptrdiff_t)j * F->borders;
      for (int k = 0; k < j; ++k) sum -= own[k] * other[k];
      own[j] = j < i ? sum / other[j] : sqrt(1 + scp_max(0, sum));
    }
}

/* x -= V (I + V' D^-1 V)^-1 V' D^-1 x */
static void remove_border(const scp_factor *F, double *x) {
  const int count = F->borders;
  double *t = F->border_x;
  for (int i = 0; i < count; ++i) {
    const double *own = F->corner + (ptrdiff_t)i * count;
    t[i] = pivoted_dot(F, i, x);
    for (int k = 0; k < i; ++k) t[i] -= own[k] * t[k];
    t[i] /= own[i];
  }
  for (int i = count - 1; i >= 0; --i) {
    const double *own = F->corner + (ptrdiff_t)i * count;
    t[i] /= own[i];
    for (int k = 0; k < i; ++k) t[k] -= own[k] * t[i];
    scp_add(F->rows, -t[i], border_column(F, i), x);
  }
}

/* From x = L^-1 b to the solution. */
static void solve_backward(const scp_factor *given, double *x) {
  const scp_factor F = *given;
  if (!F.panels) return;
  remove_border(given, x);
  for (int i = 0; i < F.rows; i += SCP_WIDTH)
    scp_store(x + i, scp_times(scp_load(x + i), scp_load(F.inverse_pivot + i)));
  scp_lanes next = scp_load(x + F.rows - SCP_WIDTH);
  for (int a = F.panels - 1; a >= 0; --a) {
    const double *row = F.lower + SCP_TILE * (ptrdiff_t)F.base[a];
    const scp_lanes known = scp_plus(next, scp_tile_transposed_times(row + SCP_TILE * a, next));
    const int first = F.first[a];
    scp_store(x + SCP_WIDTH * a, known);
    if (a) next = scp_load(x + SCP_WIDTH * (a - 1));
    if (first < a) next = scp_minus(next, scp_tile_transposed_times(row + SCP_TILE * (a - 1), known));
    for (int k = a - 2; k >= first; --k) {
      double *earlier = x + SCP_WIDTH * k;
      scp_store(earlier, scp_minus(scp_load(earlier), scp_tile_transposed_times(row + SCP_TILE * k, known)));
    }
  }
}

SCP_API void scp_factor_finish(scp_factor *F, const double *b, double *x) {
  if (b) scp_copy(F->rows, b, x);
  factor_envelope(F, b ? x : NULL);
  factor_corner(F);
  if (b) solve_backward(F, x);
}

SCP_API void scp_factor_solve(const scp_factor *given, const double *b, double *x) {
  const scp_factor F = *given;
  scp_lanes before = scp_all(0);
  if (b != x) scp_copy(F.rows, b, x);
  for (int a = 0; a < F.panels; ++a) {
    before = forward_panel(F.lower + SCP_TILE * (ptrdiff_t)F.base[a], F.first[a], a, x, before);
    scp_store(x + SCP_WIDTH * a, before);
  }
  solve_backward(given, x);
}

/* Forming the matrix that is to be factored. Neighbouring columns of one pattern are added in one pass. */
#include "factor.h"

#define MOST_AT_ONCE 8

SCP_API void scp_factor_forget(scp_factor *F) {
  if (!F->panels) return;
  scp_fill(SCP_TILE * F->tiles, 0, F->gram);
  scp_fill(F->border_start, 0, F->weight);
}

/* Columns of H from some `first` on, which have `count` entries each. */
typedef struct {
  int columns, count;
  const int *panel;
  const double *value;
} column_group;

static inline column_group group_at(const scp_matrix *H, int first, int columns) {
  const int entry = H->start[first];
  const column_group group = {columns, H->start[first + 1] - entry, H->panel + entry, H->value + SCP_WIDTH * entry};
  return group;
}

static inline const double *group_entry(column_group group, int column, int entry) {
  return group.value + SCP_WIDTH * (column * group.count + entry);
}

/* Takes from the row of tiles of the group's entry a: the sum of left[j] times the transpose of its column j. */
SCP_UNROLLED void subtract_tile_row(const int *base, double *tiles, column_group group, int a, const scp_lanes *left) {
  const ptrdiff_t row = base[group.panel[a]];
  for (int b = 0; b <= a; ++b) {
    double *tile = tiles + SCP_TILE * (row + group.panel[b]);
    scp_tile_sum sum = scp_load_sum(tile);
    for (int j = 0; j < group.columns; ++j) sum = scp_sum_minus_outer(sum, left[j], group_entry(group, j, b));
    scp_store_sum(tile, sum);
  }
}

SCP_UNROLLED void subtract_weighted(scp_factor *F, column_group group, const double *weight) {
  const int *base = F->base;
  double *gram = F->gram;
  scp_lanes left[MOST_AT_ONCE];
  for (int a = 0; a < group.count; ++a) {
    for (int j = 0; j < group.columns; ++j) left[j] = scp_times(scp_all(weight[j]), scp_load(group_entry(group, j, a)));
    subtract_tile_row(base, gram, group, a, left);
  }
}

static inline int has_pattern_of(const scp_matrix *H, int j, column_group group) {
  const int *panel = H->panel + H->start[j];
  if (H->start[j + 1] - H->start[j] != group.count) return 0;
  for (int e = 0; e < group.count; ++e)
    if (panel[e] != group.panel[e]) return 0;
  return 1;
}

static void update_gram(scp_factor *F, const scp_matrix *H, const double *weight) {
  const int end = F->border_start;
  double *held = F->weight, fall[MOST_AT_ONCE];
  for (int j = 0; j < end;) {
    if (weight[j] == held[j]) {
      ++j;
      continue;
    }
    column_group group = group_at(H, j, 0);
    do {
      fall[group.columns++] = held[j] - weight[j];
      held[j] = weight[j];
    } while (++j < end && group.columns < MOST_AT_ONCE && weight[j] != held[j] && has_pattern_of(H, j, group));
    if (group.columns == 1) { /* the commonest case, which the compiler can then unroll */
      group.columns = 1;
      subtract_weighted(F, group, fall);
    } else {
      subtract_weighted(F, group, fall);
    }
  }
}

static void fill_border(scp_factor *F, const scp_matrix *H, const double *weight) {
  F->borders = 0;
  for (int j = F->border_start; j < F->border_start + F->border_columns; ++j) {
    if (weight[j] == 0 || H->start[j] == H->start[j + 1]) continue;
    F->border_top[F->borders] = H->panel[H->start[j]];
    double *column = F->border + (ptrdiff_t)F->rows * F->borders++;
    const scp_lanes root = scp_all(sqrt(weight[j]));
    scp_fill(F->rows, 0, column);
    for (int e = H->start[j]; e < H->start[j + 1]; ++e)
      scp_store(column + SCP_WIDTH * H->panel[e], scp_times(root, scp_load(H->value + SCP_WIDTH * e)));
  }
}

SCP_API void scp_factor_begin(scp_factor *F, const scp_matrix *H, const double *weight) {
  update_gram(F, H, weight);
  scp_copy(SCP_TILE * F->tiles, F->gram, F->lower);
  fill_border(F, H, weight);
}

/* `part` is some of the block's columns, from its column `first` on. */
SCP_UNROLLED void add_block_part(scp_factor *F, column_group block, column_group part, int first, scp_bent_diagonal J,
                                 double scale) {
  const int *base = F->base;
  double *lower = F->lower;
  scp_lanes left[MOST_AT_ONCE];
  for (int a = 0; a < block.count; ++a) {
    scp_lanes minus = scp_all(0), plus = minus;
    for (int j = 0; j < block.columns; ++j) {
      const scp_lanes entry = scp_load(group_entry(block, j, a));
      minus = scp_plus_product(minus, scp_all(J.minus[j]), entry);
      plus = scp_plus_product(plus, scp_all(J.plus[j]), entry);
    }
    for (int j = 0; j < part.columns; ++j) {
      scp_lanes sum = scp_times(scp_all(J.diagonal[first + j]), scp_load(group_entry(part, j, a)));
      sum = scp_minus_product(sum, scp_all(J.minus[first + j]), minus);
      left[j] = scp_times(scp_all(-scale), scp_plus_product(sum, scp_all(J.plus[first + j]), plus));
    }
    subtract_tile_row(base, lower, part, a, left);
  }
}

SCP_API void scp_factor_add_block(scp_factor *F, const scp_matrix *H, int start, int length, scp_bent_diagonal J,
                                  double scale) {
  if (length == 3) { /* a vector in space: this copy is unrolled */
    add_block_part(F, group_at(H, start, 3), group_at(H, start, 3), 0, J, scale);
    return;
  }
  for (int first = 0; first < length; first += MOST_AT_ONCE) {
    const int columns = length - first < MOST_AT_ONCE ? length - first : MOST_AT_ONCE;
    add_block_part(F, group_at(H, start, length), group_at(H, start + first, columns), first, J, scale);
  }
}

/* The sensitivities S and the Hessian of a batch, by the method of shooting.c.
 *
 * A slot that the dynamics do not depend on has no column.
 * Rows of S are worked on four columns at a time, which stay in registers while a sparse row of factors is applied. */
#include "batch.h"

#include "rk4.h"

typedef struct {
  scp_wide a, b, c, d;
} four_columns;

/* What the steps below need to know of the phase's model. */
typedef struct {
  const scp_model *model;
  int states, flown, columns, stride;
  const int *slot_of, *column_of;
  const scp_nonzero *slope, *curve; /* the patterns of the Jacobian and of the Hessian */
  int slopes, curves;
  int state_slopes, state_curves; /* the leading ones, which are by the states alone */
  const scp_sparse_row *rate_row, *curved_row, *crossed_row;
  int curved_rows, crossed_rows;
  const scp_sparse_factor *factor;
} batch_shape;

static batch_shape shape_of_batch(const scp_batch *batch) {
  const scp_batched_model *batched = batch->plan.model + batch->phase;
  const scp_model *model = &batch->grid->phase[batch->phase].model;
  const scp_family *family = scp_family_of(batch->functions, model->dynamics);
  batch_shape shape;
  shape.model = model;
  shape.states = model->states;
  shape.flown = model->states + batch->grid->integrals;
  shape.columns = batched->columns;
  shape.stride = scp_padded(batched->columns);
  shape.slot_of = batch->plan.slot + batched->first_slot;
  shape.column_of = shape.slot_of + batched->columns;
  shape.slope = scp_jacobian_pattern(batch->functions, model->dynamics);
  shape.curve = scp_hessian_pattern(batch->functions, model->dynamics);
  shape.slopes = family->jacobian_count;
  shape.curves = family->hessian_count;
  shape.state_slopes = batched->state_slopes;
  shape.state_curves = batched->state_curves;
  shape.rate_row = batch->plan.row + batched->first_row;
  shape.curved_row = shape.rate_row + shape.flown;
  shape.crossed_row = shape.curved_row + batched->curved_rows;
  shape.curved_rows = batched->curved_rows;
  shape.crossed_rows = batched->crossed_rows;
  shape.factor = batch->plan.factor;
  return shape;
}

static inline four_columns load_four(const double *x) {
  const four_columns found = {scp_wide_at(x, 0), scp_wide_at(x, 1), scp_wide_at(x, 2), scp_wide_at(x, 3)};
  return found;
}

static inline four_columns four_zeros(void) {
  const four_columns found = {scp_wide_all(0), scp_wide_all(0), scp_wide_all(0), scp_wide_all(0)};
  return found;
}

static inline void store_four(double *x, four_columns value) {
  scp_wide_set(x, 0, value.a);
  scp_wide_set(x, 1, value.b);
  scp_wide_set(x, 2, value.c);
  scp_wide_set(x, 3, value.d);
}

static inline four_columns plus_four(four_columns sum, scp_wide factor, four_columns x) {
  sum.a = scp_wide_plus_product(sum.a, factor, x.a);
  sum.b = scp_wide_plus_product(sum.b, factor, x.b);
  sum.c = scp_wide_plus_product(sum.c, factor, x.c);
  sum.d = scp_wide_plus_product(sum.d, factor, x.d);
  return sum;
}

/* sum + a sparse row, whose values are among `nonzeros`, times four columns of S. */
static inline four_columns plus_row_times(four_columns sum, const batch_shape *shape, scp_sparse_row row,
                                          const double *nonzeros, const double *S) {
  for (const scp_sparse_factor *factor = shape->factor + row.first; factor < shape->factor + row.end; ++factor)
    sum = plus_four(sum, scp_wide_at(nonzeros, factor->nonzero), load_four(S + SCP_WIDE * factor->place));
  return sum;
}

static void find_batch_adjoints(const scp_batch *batch, batch_shape shape) {
  double *costate = batch->costate, *pulled = batch->pulled;
  for (int j = batch->longest - 1; j >= 0; --j) {
    const scp_wide h = scp_wide_load(scp_stage_of_batch(batch, shape.model, j, 0).length);
    for (int i = 0; i < 4; ++i) {
      double *adjoint = scp_stage_of_batch(batch, shape.model, j, i).adjoint;
      const scp_wide weight = scp_wide_times(h, scp_wide_all(scp_rk4_weight(i)));
      for (int c = 0; c < shape.flown; ++c) scp_wide_set(adjoint, c, scp_wide_times(weight, scp_wide_at(costate, c)));
    }
    for (int i = 3; i >= (j == 0); --i) { /* nothing comes before the first stage of all */
      const scp_batch_stage stage = scp_stage_of_batch(batch, shape.model, j, i);
      const scp_wide step = scp_wide_times(h, scp_wide_all(scp_rk4_node(i)));
      double *earlier = i ? scp_stage_of_batch(batch, shape.model, j, i - 1).adjoint : pulled;
      for (int k = 0; k < shape.state_slopes;) {
        const int column = shape.slope[k].column;
        scp_wide sum = scp_wide_all(0);
        for (; k < shape.state_slopes && shape.slope[k].column == column; ++k)
          sum =
              scp_wide_plus_product(sum, scp_wide_at(stage.slopes, k), scp_wide_at(stage.adjoint, shape.slope[k].row));
        scp_wide_gain(costate, column, scp_wide_all(1), sum);
        scp_wide_gain(earlier, column, step, sum);
      }
    }
  }
}

/* Where the sensitivity of a stage's rate goes: into the substep's end, and into the next stage's state. */
typedef struct {
  scp_wide weight, step;
  double *next; /* null after the last stage */
} stage_uses;

/* The share of the Jacobian's nonzeros from `first` on, for variables whose own sensitivity is one. */
static void push_directly(const scp_batch *batch, const batch_shape *shape, const double *slopes, int first,
                          stage_uses uses) {
  for (int k = first; k < shape->slopes; ++k) {
    const int place = shape->slope[k].row * shape->stride + shape->column_of[shape->slope[k].column];
    scp_wide_gain(batch->sensitivity, place, uses.weight, scp_wide_at(slopes, k));
    if (uses.next) scp_wide_gain(uses.next, place, uses.step, scp_wide_at(slopes, k));
  }
}

/* The share of the states, whose sensitivity is S. */
static inline void push_through_states(const scp_batch *batch, batch_shape shape, const double *slopes, const double *S,
                                       stage_uses uses) {
  double *sensitivity = batch->sensitivity;
  const double *at_start = batch->at_start;
  for (int row = 0; row < shape.flown; ++row)
    for (int column = 0; column < shape.stride; column += 4) {
      const int place = SCP_WIDE * (row * shape.stride + column);
      const four_columns rate =
          plus_row_times(four_zeros(), &shape, shape.rate_row[row], slopes, S + SCP_WIDE * column);
      store_four(sensitivity + place, plus_four(load_four(sensitivity + place), uses.weight, rate));
      if (uses.next) store_four(uses.next + place, plus_four(load_four(at_start + place), uses.step, rate));
    }
}

/* hessian += the lower triangle of S' bent, over the curved rows. Blocks on the diagonal are added whole, at half. */
static void add_lower_product(const scp_batch *batch, batch_shape shape, const double *S) {
  const int row_length = SCP_WIDE * shape.stride;
  for (int a = 0; a < shape.columns; a += 2)
    for (int b = 0; b <= a; b += 4) {
      const scp_wide share = scp_wide_all(b + 4 > a ? 0.5 : 1);
      double *upper = batch->hessian + a * row_length + SCP_WIDE * b, *lower = upper + row_length;
      four_columns first = four_zeros(), second = first;
      for (int r = 0; r < shape.curved_rows; ++r) {
        const double *left = S + shape.curved_row[r].row * row_length;
        const four_columns right = load_four(batch->bent + r * row_length + SCP_WIDE * b);
        first = plus_four(first, scp_wide_at(left, a), right);
        second = plus_four(second, scp_wide_at(left, a + 1), right);
      }
      store_four(upper, plus_four(load_four(upper), share, first));
      store_four(lower, plus_four(load_four(lower), share, second));
    }
}

/* Adds Z' W Z, as some M with M + M' the whole. S is null while it is still the identity. */
static void add_batch_curvature(const scp_batch *batch, batch_shape shape, scp_batch_stage stage, const double *S) {
  const double *W = batch->curvature;
  scp_invoke_at_stage(batch, stage, SCP_HESSIAN, batch->curvature);
  for (int k = S ? shape.state_curves : 0; k < shape.curves; ++k) {
    const scp_nonzero at = shape.curve[k];
    if (S && at.column < shape.states) continue;
    scp_wide_gain(batch->hessian, shape.column_of[at.row] * shape.stride + shape.column_of[at.column], scp_wide_all(1),
                  scp_wide_at(W, k));
  }
  if (!S) return;
  for (int r = 0; r < shape.crossed_rows; ++r)
    for (int column = 0; column < shape.stride; column += 4) {
      double *sum = batch->hessian + SCP_WIDE * (shape.column_of[shape.crossed_row[r].row] * shape.stride + column);
      store_four(sum, plus_row_times(load_four(sum), &shape, shape.crossed_row[r], W, S + SCP_WIDE * column));
    }
  for (int r = 0; r < shape.curved_rows; ++r)
    for (int column = 0; column < shape.stride; column += 4)
      store_four(batch->bent + SCP_WIDE * (r * shape.stride + column),
                 plus_row_times(four_zeros(), &shape, shape.curved_row[r], W, S + SCP_WIDE * column));
  if (shape.curved_rows) add_lower_product(batch, shape, S);
}

/* The lower triangle becomes that of M + M'. */
static void fold_hessian(const scp_batch *batch, batch_shape shape) {
  for (int a = 0; a < shape.columns; ++a)
    for (int b = 0; b <= a; ++b)
      scp_wide_gain(batch->hessian, a * shape.stride + b, scp_wide_all(1), scp_wide_at(batch->hessian, b * shape.stride + a));
}

SCP_API void scp_differentiate_batch(scp_batch *batch, int wants_hessian) {
  const batch_shape shape = shape_of_batch(batch);
  const int length = SCP_WIDE * shape.flown * shape.stride, is_curved = wants_hessian && shape.curves;
  if (wants_hessian) scp_fill(SCP_WIDE * shape.stride * shape.stride, 0, batch->hessian);
  if (is_curved) find_batch_adjoints(batch, shape);
  scp_fill(length, 0, batch->sensitivity);
  for (int c = 0; c < shape.columns && shape.slot_of[c] < shape.states; ++c)
    scp_wide_set(batch->sensitivity, shape.slot_of[c] * shape.stride + c, scp_wide_all(1));
  for (int j = 0; j < batch->longest; ++j) {
    const double *S = j ? batch->at_start : NULL;
    scp_copy(length, batch->sensitivity, batch->at_start);
    for (int i = 0; i < 4; ++i) {
      const scp_batch_stage stage = scp_stage_of_batch(batch, shape.model, j, i);
      const scp_wide h = scp_wide_load(stage.length);
      const stage_uses uses = {scp_wide_times(h, scp_wide_all(scp_rk4_weight(i))),
                               scp_wide_times(h, scp_wide_all(scp_rk4_node(i + 1))),
                               i < 3 ? batch->tangent[i % 2] : NULL};
      if (is_curved) add_batch_curvature(batch, shape, stage, S);
      if (S)
        push_through_states(batch, shape, stage.slopes, S, uses);
      else
        scp_copy(length, batch->at_start, uses.next);
      push_directly(batch, &shape, stage.slopes, S ? shape.state_slopes : 0, uses);
      S = uses.next;
    }
  }
  if (is_curved) fold_hessian(batch, shape);
}

SCP_API void scp_read_derivatives(const scp_batch *batch, int lane, double *dense, double *hessian) {
  const scp_batched_model *batched = batch->plan.model + batch->phase;
  const scp_model *model = &batch->grid->phase[batch->phase].model;
  const int columns = batched->columns, stride = scp_stride(model), flown = model->states + batch->grid->integrals;
  const int *slot_of = batch->plan.slot + batched->first_slot, row_length = SCP_WIDE * scp_padded(columns);
  scp_fill(flown * stride, 0, dense);
  for (int c = 0; c < model->states; ++c) dense[c * (stride + 1)] = 1;
  for (int c = 0; c < columns; ++c) {
    const double *from = batch->sensitivity + SCP_WIDE * c + lane;
    double *to = dense + slot_of[c];
    for (int row = 0; row < flown; ++row) to[row * stride] = from[row * row_length];
  }
  if (!hessian) return;
  scp_fill(model->slots * stride, 0, hessian);
  for (int a = 0; a < columns; ++a) {
    const double *from = batch->hessian + a * row_length + lane;
    double *row = hessian + slot_of[a] * stride, *column = hessian + slot_of[a];
    for (int b = 0; b <= a; ++b) row[slot_of[b]] = column[slot_of[b] * stride] = from[SCP_WIDE * b];
  }
}

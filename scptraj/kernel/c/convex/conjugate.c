#include "conjugate.h"

SCP_API void scp_find_first_rows(scp_qcp *qcp) {
  const scp_matrix *H = &qcp->H;
  scp_forget_solutions(&qcp->conjugate.kept);
  for (int j = 0; j < qcp->n; ++j) {
    int at = SCP_WIDTH * H->start[j];
    const int end = SCP_WIDTH * H->start[j + 1];
    while (at < end && H->value[at] == 0) ++at;
    qcp->conjugate.first_value[j] = at < end ? at : -1;
  }
}

static int row_of_value(const scp_matrix *H, int at) { return SCP_WIDTH * H->panel[at / SCP_WIDTH] + at % SCP_WIDTH; }

/* The diagonal of the projection's Jacobian, times `factor`. */
static void jacobian_diagonal(const scp_sets *sets, const double *factor, double *out) {
  for (int j = 0; j < sets->size; ++j) out[j] = sets->diagonal[j] * factor[j];
  for (int b = 0; b < sets->blocks; ++b)
    for (int k = 0, j = sets->block[b].start; sets->bent[b] != 0 && k < sets->block[b].length; ++k, ++j)
      out[j] = scp_max(0, out[j] + factor[j] * (sets->plus[j] * sets->plus[j] - sets->minus[j] * sets->minus[j]));
}

static void add_squares(const scp_matrix *H, int j, double weight, double *sums) {
  for (int e = H->start[j]; e < H->start[j + 1]; ++e) {
    const scp_lanes value = scp_load(H->value + SCP_WIDTH * e);
    double *sum = sums + SCP_WIDTH * H->panel[e];
    scp_store(sum, scp_plus_product(scp_load(sum), scp_times(scp_all(weight), value), value));
  }
}

/* Each row takes the strongest of the columns that begin in it. */
static void choose_triangle(scp_qcp *qcp, const double *weight) {
  scp_conjugate_work *work = &qcp->conjugate;
  const scp_matrix *H = &qcp->H;
  scp_fill(qcp->m, 0, work->pivot);
  scp_fill(qcp->m, -1, work->column);
  for (int j = 0; j < qcp->n; ++j) {
    const int at = (int)work->first_value[j];
    if (at < 0) continue;
    const int i = row_of_value(H, at);
    const double strength = weight[j] * H->value[at] * H->value[at];
    if (strength > work->pivot[i]) work->pivot[i] = strength, work->column[i] = j;
  }
}

/* The preconditioner is L diag(pivot) L'. L is one on its diagonal, and below that it is the row's own column of H
 * times `passed`. What a column does not pass on in that way stays on the later rows' diagonal. */
SCP_API void scp_prepare_sweeps(scp_qcp *qcp) {
  scp_conjugate_work *work = &qcp->conjugate;
  const scp_matrix *H = &qcp->H;
  double *weight = qcp->ascent.column_weight, *rest = qcp->ascent.row_diagonal;
  jacobian_diagonal(&qcp->D, qcp->ascent.inverse_p, weight);
  jacobian_diagonal(&qcp->C, qcp->ascent.inverse_pull, rest);
  scp_add(qcp->m, 1, qcp->give, rest);
  choose_triangle(qcp, weight);
  for (int j = 0; j < qcp->n; ++j) {
    const int at = (int)work->first_value[j];
    if (at >= 0 && weight[j] > 0 && work->column[row_of_value(H, at)] != j) add_squares(H, j, weight[j], rest);
  }
  for (int i = 0; i < qcp->m; ++i) {
    const int j = (int)work->column[i];
    double *within = work->within + SCP_WIDTH * i;
    work->pivot[i] += rest[i];
    work->passed[i] = work->later[i] = work->end[i] = 0;
    scp_fill(SCP_WIDTH, 0, within);
    if (j < 0) continue;
    const int at = (int)work->first_value[j], entry = at / SCP_WIDTH;
    work->passed[i] = weight[j] * H->value[at] / work->pivot[i];
    work->later[i] = entry + 1;
    work->end[i] = H->start[j + 1];
    scp_store(within, scp_times(scp_all(work->passed[i]), scp_load(H->value + SCP_WIDTH * entry)));
    add_squares(H, j, weight[j] * rest[i] / work->pivot[i], rest);
  }
  scp_outdate_images(&work->kept);
  qcp->factored = 1;
}

static inline void pass_down(const scp_conjugate_work *work, const scp_matrix *H, int i, double value, double *x) {
  const scp_lanes factor = scp_all(value * work->passed[i]);
  for (int e = (int)work->later[i], end = (int)work->end[i]; e < end; ++e) {
    double *sum = x + SCP_WIDTH * H->panel[e];
    scp_store(sum, scp_minus_product(scp_load(sum), factor, scp_load(H->value + SCP_WIDTH * e)));
  }
}

static inline scp_lanes gather_up(const scp_conjugate_work *work, const scp_matrix *H, int i, const double *x) {
  scp_lanes sum = scp_all(0);
  for (int e = (int)work->later[i], end = (int)work->end[i]; e < end; ++e)
    sum = scp_plus_product(sum, scp_load(H->value + SCP_WIDTH * e), scp_load(x + SCP_WIDTH * H->panel[e]));
  return sum;
}

/* x = the preconditioner's inverse times the residual, a panel of four rows at a time. */
static void sweep(const scp_qcp *qcp, double *x) {
  const scp_conjugate_work work = qcp->conjugate;
  const scp_matrix H = qcp->H;
  const int m = qcp->m;
  scp_copy(m, work.residual, x);
  for (int i = 0; i < m; i += SCP_WIDTH) {
    const double *L = work.within + SCP_WIDTH * i;
    double *own = x + i;
    own[1] -= L[1] * own[0];
    own[2] -= L[2] * own[0] + L[6] * own[1];
    own[3] -= L[3] * own[0] + L[7] * own[1] + L[11] * own[2];
    for (int lane = 0; lane < SCP_WIDTH; ++lane) pass_down(&work, &H, i + lane, own[lane], x);
  }
  for (int i = 0; i < m; ++i) x[i] /= work.pivot[i];
  for (int i = m - SCP_WIDTH; i >= 0; i -= SCP_WIDTH) {
    const double *L = work.within + SCP_WIDTH * i;
    double *own = x + i;
    const scp_lanes later = scp_totals(gather_up(&work, &H, i, x), gather_up(&work, &H, i + 1, x),
                                       gather_up(&work, &H, i + 2, x), gather_up(&work, &H, i + 3, x));
    scp_store(own, scp_minus_product(scp_load(own), later, scp_load(work.passed + i)));
    own[2] -= L[11] * own[3];
    own[1] -= L[7] * own[3] + L[6] * own[2];
    own[0] -= L[3] * own[3] + L[2] * own[2] + L[1] * own[1];
  }
}

static void multiply_by_metric(scp_qcp *qcp, const double *x, double *out) {
  const scp_conjugate_work *work = &qcp->conjugate;
  const int n = qcp->n, m = qcp->m;
  double *restrict pushed = work->pushed, *restrict slack = work->slack;
  scp_multiply_transposed(&qcp->H, x, pushed);
  for (int j = 0; j < n; ++j) pushed[j] *= qcp->ascent.inverse_p[j];
  scp_apply_jacobian(&qcp->D, pushed);
  scp_multiply(&qcp->H, pushed, out);
  for (int i = 0; i < m; ++i) slack[i] = x[i] * qcp->ascent.inverse_pull[i];
  scp_apply_jacobian(&qcp->C, slack);
  for (int i = 0; i < m; ++i) out[i] += slack[i] + qcp->give[i] * x[i];
}

static void update_kept_images(scp_qcp *qcp) {
  scp_recycled *kept = &qcp->conjugate.kept;
  for (int k = 0; k < kept->count; ++k)
    if (scp_is_outdated(kept, k)) multiply_by_metric(qcp, scp_kept_solution(kept, k), scp_kept_image(kept, k));
  scp_accept_images(kept);
}

SCP_API void scp_begin_conjugate(scp_qcp *qcp, const double *b, double *x) {
  scp_conjugate_work *work = &qcp->conjugate;
  scp_copy(qcp->m, b, work->residual);
  scp_fill(qcp->m, 0, x);
  update_kept_images(qcp);
  scp_start_from_solutions(&work->kept, x, work->residual);
  sweep(qcp, work->direction);
  work->first_fit = work->fit = scp_dot(qcp->m, work->residual, work->direction);
  scp_deflate(&work->kept, work->direction);
  work->iterations = 0;
}

SCP_API int scp_step_conjugate(scp_qcp *qcp, double *x) {
  scp_conjugate_work *work = &qcp->conjugate;
  const int m = qcp->m;
  double *restrict direction = work->direction, *restrict image = work->image;
  ++work->iterations;
  multiply_by_metric(qcp, direction, image);
  const double before = work->fit, length = before / scp_dot(m, direction, image);
  if (!(length > 0 && scp_finite(length))) return 0;
  scp_add(m, length, direction, x);
  scp_add(m, -length, image, work->residual);
  sweep(qcp, image);
  work->fit = scp_dot(m, work->residual, image);
  scp_deflate(&work->kept, image);
  const double memory = work->fit / before;
  for (int i = 0; i < m; ++i) direction[i] = image[i] + memory * direction[i];
  return 1;
}

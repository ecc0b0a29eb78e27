/* FDFBS in the active metric, which makes each step a semismooth Newton step. The metric is factored. */
#include "qcp.h" /* which declares this method */

#include "ascent.h"

static void add_set_curvature(scp_qcp *qcp, const double *t) {
  const scp_sets *C = &qcp->C;
  scp_factor *F = &qcp->factor;
  for (int b = 0; b < C->blocks; ++b) {
    const int start = C->block[b].start, length = C->block[b].length, end = start + length;
    const double softness = 1 / qcp->pull[start];
    if (SCP_IS(SCP_SEMIDEFINITE, C->block[b].kind)) {
      double *column = F->x;
      scp_project_semidefinite(length, t + start, column, C->scratch);
      for (int j = start; j < end; ++j) {
        scp_semidefinite_jacobian(length, C->scratch, j - start, column);
        C->diagonal[j] = 0;
        for (int i = j; i < end; ++i) *scp_factor_entry(F, i, j) += softness * column[i - start];
      }
    } else if (C->bent[b] != 0) {
      for (int j = start; j < end; ++j)
        for (int i = j; i < end; ++i)
          *scp_factor_entry(F, i, j) += softness * (C->plus[i] * C->plus[j] - C->minus[i] * C->minus[j]);
    }
  }
}

/* With the Jacobians that the sets hold. The slacks' were taken at t. If it `aims`, it also solves for Newton's step.
 */
static void factor_metric(scp_qcp *qcp, int aims) {
  const scp_sets *D = &qcp->D;
  scp_factor *F = &qcp->factor;
  double *weight = qcp->ascent.column_weight, *diagonal = qcp->ascent.row_diagonal;
  for (int j = 0, n = qcp->n; j < n; ++j) weight[j] = D->diagonal[j] * qcp->ascent.inverse_p[j];
  for (int b = 0; b < D->blocks; ++b)
    for (int k = 0; D->bent[b] != 0 && k < D->block[b].length; ++k) weight[D->block[b].start + k] = 0;
  scp_factor_begin(F, &qcp->H, weight);
  for (int b = 0; b < D->blocks; ++b) {
    if (D->bent[b] == 0) continue;
    const int start = D->block[b].start;
    const scp_bent_diagonal J = {D->diagonal + start, D->minus + start, D->plus + start};
    scp_factor_add_block(F, &qcp->H, start, D->block[b].length, J, qcp->ascent.inverse_p[start]);
  }
  add_set_curvature(qcp, qcp->ascent.t);
  for (int i = 0, m = qcp->m; i < m; ++i) diagonal[i] = qcp->C.diagonal[i] * qcp->ascent.inverse_pull[i] + qcp->give[i];
  for (int i = 0; i < qcp->m; i += SCP_WIDTH) {
    double *tile = scp_factor_entry(F, i, i);
    for (int c = 0; c < SCP_WIDTH; ++c) tile[c * (SCP_WIDTH + 1)] += diagonal[i + c];
  }
  scp_factor_finish(F, aims ? qcp->ascent.gradient : NULL, qcp->ascent.dy);
  qcp->factored = 1;
}

/* Returns the count of steps that it took. */
static int begin_run(scp_qcp *qcp, int limit) {
  scp_begin_ascent(qcp);
  if (!qcp->guessed || limit <= 0) {
    scp_project_ascent(qcp);
    return 0;
  }
  scp_linearize_sets_at_guess(qcp);
  factor_metric(qcp, 1);
  scp_take_whole_step(qcp);
  return 1;
}

SCP_API int scp_active_run(scp_qcp *qcp, int limit, double tolerance) {
  int count = qcp->paused_at ? scp_resume_run(qcp) : begin_run(qcp, limit);
  for (; scp_needs_step(qcp, tolerance) && count < limit; ++count) {
    if (scp_pauses(qcp, count)) return count;
    if (count > 0 || !qcp->reuses) {
      scp_linearize_sets(qcp);
      factor_metric(qcp, 1);
    } else {
      scp_factor_solve(&qcp->factor, qcp->ascent.gradient, qcp->ascent.dy);
    }
    scp_take_newton_step(qcp);
  }
  qcp->reuses = 0;
  if (!qcp->factored) {
    scp_linearize_sets(qcp);
    factor_metric(qcp, 0);
  }
  scp_end_ascent(qcp);
  return count;
}

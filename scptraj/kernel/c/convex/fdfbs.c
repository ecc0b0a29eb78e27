/* Fast dual forward-backward splitting in a fixed metric L (Giselsson and Boyd, Automatica 62, 2015). */
#include "qcp.h"

/* On the diagonal of a factored metric, this takes a row out of the system. */
#define LEFT_OUT 1e100

static int is_equality(const scp_qcp *qcp, int i) { return qcp->C.lower[i] == qcp->C.upper[i]; }

SCP_API void scp_fdfbs_prepare(scp_qcp *qcp) {
  double *softness = qcp->first_order.point;
  for (int j = 0; j < qcp->n; ++j) softness[j] = qcp->D.lower[j] == qcp->D.upper[j] ? 0 : 1 / qcp->p[j];
  scp_factor_begin(&qcp->factor, &qcp->H, softness);
  for (int i = 0; i < qcp->m; ++i) {
    double *entry = scp_factor_entry(&qcp->factor, i, i);
    const double slack = is_equality(qcp, i) ? 0 : SCP_METHOD(qcp) == SCP_FULL ? 1 / qcp->pull[i] : LEFT_OUT;
    *entry += qcp->give[i] + slack + (*entry > 0 ? 1e-13 * *entry : 1); /* rows may repeat, or be empty */
  }
  scp_factor_finish(&qcp->factor, NULL, NULL);
}

/* z = the minimizer of the Lagrangian at the multipliers y, and Hz its rows. */
static void minimize(scp_qcp *qcp, const double *y, double *Hz) {
  const double *p = qcp->p, *q = qcp->q;
  double *restrict u = qcp->first_order.point;
  scp_multiply_transposed(&qcp->H, y, u);
  for (int j = 0, n = qcp->n; j < n; ++j) u[j] = -(q[j] + u[j]) / p[j];
  scp_project(&qcp->D, u, qcp->z);
  scp_multiply(&qcp->H, qcp->z, Hz);
}

static double dual_gradient(const scp_qcp *qcp, int i, double Hz, double s, double y) {
  return Hz - qcp->h[i] - s - qcp->give[i] * (y - qcp->y_centre[i]);
}

/* Each leaves in `next` the multipliers one step on from v, and in `force` L (next - v). */

static void step_in_full_metric(scp_qcp *qcp, const double *v, double *next, double *force) {
  const int m = qcp->m;
  minimize(qcp, v, force);
  for (int i = 0; i < m; ++i) next[i] = qcp->s_centre[i] + v[i] / qcp->pull[i];
  scp_project(&qcp->C, next, qcp->s);
  for (int i = 0; i < m; ++i) force[i] = dual_gradient(qcp, i, force[i], qcp->s[i], v[i]);
  scp_factor_solve(&qcp->factor, force, next);
  scp_add(m, 1, v, next);
}

static void step_in_diagonal_metric(scp_qcp *qcp, double *v, double *next, double *force) {
  const int m = qcp->m;
  const double *step = qcp->step;
  minimize(qcp, v, force);
  if (SCP_METHOD(qcp) == SCP_ELIMINATING) { /* the dual is quadratic in the equalities' multipliers */
    for (int i = 0; i < m; ++i)
      force[i] = is_equality(qcp, i) ? dual_gradient(qcp, i, force[i], qcp->C.lower[i], v[i]) : 0;
    scp_factor_solve(&qcp->factor, force, force);
    scp_add(m, 1, force, v);
    minimize(qcp, v, force);
  }
  for (int i = 0; i < m; ++i) force[i] = v[i] + step[i] * force[i];
  scp_dual_step(qcp, force, next);
  for (int i = 0; i < m; ++i) force[i] = (next[i] - v[i]) / step[i];
}

SCP_API int scp_fdfbs_run(scp_qcp *qcp, int limit, double tolerance) {
  const int m = qcp->m;
  double *y = qcp->y, *v = qcp->y_lead, *next = qcp->first_order.multipliers,
         *force = qcp->first_order.force, *restrict move = qcp->first_order.move;
  int count = scp_resume_run(qcp);
  while (count < limit && !scp_pauses(qcp, count)) {
    if (SCP_METHOD(qcp) == SCP_FULL)
      step_in_full_metric(qcp, v, next, force);
    else
      step_in_diagonal_metric(qcp, v, next, force);
    ++count;
    qcp->residual = scp_largest(m, qcp->row_weight, force);
    if (!(qcp->residual > tolerance)) { /* z belongs to v, so v is the answer */
      scp_copy(m, v, y);
      qcp->momentum = 1;
      break;
    }
    for (int i = 0; i < m; ++i) move[i] = next[i] - y[i];
    /* Momentum that points downhill is dropped (O'Donoghue and Candes, 2015). */
    if (!qcp->accelerate || (qcp->restart && scp_dot(m, force, move) < 0)) qcp->momentum = 1;
    const double theta = (1 + sqrt(1 + 4 * qcp->momentum * qcp->momentum)) / 2;
    scp_copy(m, next, y);
    scp_copy(m, next, v);
    scp_add(m, (qcp->momentum - 1) / theta, move, v);
    qcp->momentum = theta;
  }
  return count;
}

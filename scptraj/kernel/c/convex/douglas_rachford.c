/* Primal-dual Douglas-Rachford splitting (O'Connor and Vandenberghe, SIAM J. Imaging Sciences, 2014).
 *
 * The optimality conditions are split into the two proximal operators and the skew part
 * [0 H'; -H 0]. The primal step tau starts as lambda. The dual step is omega / tau, so a change of
 * their balance leaves the factorization as it is. */
#include "qcp.h"

SCP_API void scp_douglas_rachford_prepare(scp_qcp *qcp) {
  double *weight = qcp->first_order.point;
  scp_fill(qcp->n, qcp->omega, weight);
  scp_factor_begin(&qcp->factor, &qcp->H, weight);
  for (int i = 0; i < qcp->m; ++i) *scp_factor_entry(&qcp->factor, i, i) += 1;
  scp_factor_finish(&qcp->factor, NULL, NULL);
}

/* The point whose resolvents are z and y, if those are optimal. */
SCP_API void scp_douglas_rachford_start(scp_qcp *qcp) {
  double *pushed = qcp->first_order.pushed, *rows = qcp->first_order.force;
  scp_multiply_transposed(&qcp->H, qcp->y, pushed);
  scp_multiply(&qcp->H, qcp->z, rows);
  const double tau = qcp->lambda / sqrt(qcp->balance), sigma = qcp->omega / tau;
  for (int j = 0; j < qcp->n; ++j) qcp->z_lead[j] = qcp->z[j] - tau * pushed[j];
  for (int i = 0; i < qcp->m; ++i) qcp->y_lead[i] = qcp->y[i] + sigma * rows[i];
  scp_fill(qcp->m, sigma, qcp->step);
  qcp->step_ratio = sigma / tau;
}

SCP_API int scp_douglas_rachford_run(scp_qcp *qcp, int limit, double tolerance) {
  const int n = qcp->n, m = qcp->m;
  double *z = qcp->z, *y = qcp->y, *a = qcp->z_lead, *b = qcp->y_lead;
  double *u = qcp->first_order.point, *pushed = qcp->first_order.pushed, *v = qcp->first_order.multipliers;
  int count = 0;
  while (count < limit) {
    if (scp_rebalance(qcp)) scp_douglas_rachford_start(qcp);
    const double tau = qcp->lambda / sqrt(qcp->balance), sigma = qcp->omega / tau;
    for (int j = 0; j < n; ++j) u[j] = (a[j] - tau * qcp->q[j]) / (1 + tau * qcp->p[j]);
    scp_project(&qcp->D, u, z);
    scp_dual_step(qcp, b, y);
    /* Solve [I, tau H'; -sigma H, I] (u, v) = (2z - a, 2y - b). */
    for (int j = 0; j < n; ++j) u[j] = 2 * z[j] - a[j];
    scp_multiply(&qcp->H, u, v);
    for (int i = 0; i < m; ++i) v[i] = 2 * y[i] - b[i] + sigma * v[i];
    scp_factor_solve(&qcp->factor, v, v);
    scp_multiply_transposed(&qcp->H, v, pushed);
    for (int j = 0; j < n; ++j) u[j] -= tau * pushed[j] + z[j];
    scp_add(m, -1, y, v);
    scp_add(n, qcp->relaxation, u, a);
    scp_add(m, qcp->relaxation, v, b);
    ++count;
    qcp->residual = scp_largest(n, qcp->z_weight, u) / tau + scp_largest(m, qcp->row_weight, v) / sigma;
    if (!(qcp->residual > tolerance)) break;
  }
  return count;
}

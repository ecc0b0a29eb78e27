#include "qcp.h"

#include "conjugate.h"

/* The balance of a primal-dual method's two steps */
#define FIRST_BALANCE 100 /* iterations before it is first looked at */
#define BALANCE_SPACING 1.6
#define BALANCE_RATE 0.5
#define BALANCE_BIAS 1.0

static void bind_ascent_work(scp_ascent_work *work, size_t n, size_t m, scp_memory *memory) {
  work->inverse_p = scp_array(memory, n);
  work->v = scp_array(memory, n);
  work->dv = scp_array(memory, n);
  work->pushed = scp_array(memory, n);
  work->trial_v = scp_array(memory, n);
  work->column_weight = scp_array(memory, n);
  work->inverse_pull = scp_array(memory, m);
  work->t = scp_array(memory, m);
  work->gradient = scp_array(memory, m);
  work->dy = scp_array(memory, m);
  work->dt = scp_array(memory, m);
  work->trial_t = scp_array(memory, m);
  work->row_diagonal = scp_array(memory, m);
}

static void bind_conjugate_work(scp_conjugate_work *work, size_t n, size_t m, scp_memory *memory) {
  work->first_value = scp_array(memory, n);
  work->pushed = scp_array(memory, n);
  work->column = scp_array(memory, m);
  work->within = scp_array(memory, SCP_WIDTH * m);
  work->later = scp_array(memory, m);
  work->end = scp_array(memory, m);
  work->pivot = scp_array(memory, m);
  work->passed = scp_array(memory, m);
  work->residual = scp_array(memory, m);
  work->direction = scp_array(memory, m);
  work->image = scp_array(memory, m);
  work->slack = scp_array(memory, m);
  scp_recycled_bind(&work->kept, (int)m, memory);
}

static void bind_first_order_work(scp_first_order_work *work, size_t n, size_t m, scp_memory *memory) {
  work->point = scp_array(memory, n);
  work->pushed = scp_array(memory, n);
  work->multipliers = scp_array(memory, m);
  work->force = scp_array(memory, m);
  work->move = scp_array(memory, m);
  work->slack_step = scp_array(memory, m);
  work->slack_target = scp_array(memory, m);
}

static void bind_power_work(scp_power_work *work, size_t n, size_t m, scp_memory *memory) {
  work->column = scp_array(memory, n);
  work->top_vector = scp_array(memory, m);
  work->bottom_vector = scp_array(memory, m);
  work->image = scp_array(memory, m);
}

SCP_API void scp_qcp_bind(scp_qcp *qcp, const scp_qcp_plan *plan, scp_memory *memory) {
  const size_t n = (size_t)plan->H.columns, m = (size_t)plan->H.rows;
  memory->owner = "qcp";
  qcp->n = plan->H.columns;
  qcp->m = plan->H.rows;
  scp_matrix_bind(&qcp->H, &plan->H, memory, "H");
  scp_sets_bind(&qcp->D, &plan->D, memory, "D");
  scp_sets_bind(&qcp->C, &plan->C, memory, "C");
  scp_factor_bind(&qcp->factor, &plan->factor, memory);
  qcp->p = scp_shared_array(memory, "p", n);
  qcp->q = scp_shared_array(memory, "q", n);
  qcp->z = scp_shared_array(memory, "z", n);
  qcp->normal = scp_shared_array(memory, "normal", n);
  qcp->z_weight = scp_shared_array(memory, "z_weight", n);
  qcp->column_scale = scp_shared_array(memory, "column_scale", n);
  qcp->h = scp_shared_array(memory, "h", m);
  qcp->give = scp_shared_array(memory, "give", m);
  qcp->y_centre = scp_shared_array(memory, "y_centre", m);
  qcp->pull = scp_shared_array(memory, "pull", m);
  qcp->s_centre = scp_shared_array(memory, "s_centre", m);
  qcp->s = scp_shared_array(memory, "s", m);
  qcp->y = scp_shared_array(memory, "y", m);
  qcp->row_weight = scp_shared_array(memory, "row_weight", m);
  qcp->row_scale = scp_shared_array(memory, "row_scale", m);
  qcp->step = scp_shared_array(memory, "step", m);
  qcp->z_lead = scp_array(memory, n);
  qcp->z_mark = scp_array(memory, n);
  qcp->y_lead = scp_array(memory, m);
  qcp->y_mark = scp_array(memory, m);
  bind_ascent_work(&qcp->ascent, n, m, memory);
  if (plan->has_sweeps) bind_conjugate_work(&qcp->conjugate, n, m, memory);
  bind_first_order_work(&qcp->first_order, n, m, memory);
  bind_power_work(&qcp->power, n, m, memory);
}

SCP_API void scp_qcp_defaults(scp_qcp *qcp) {
  qcp->method = SCP_ACTIVE;
  qcp->accelerate = qcp->restart = 1;
  qcp->sigma_max = qcp->sigma_min = qcp->lambda = qcp->omega = qcp->momentum = qcp->balance = 1;
  qcp->relaxation = 1.6;
  qcp->residual = 0;
  qcp->factored = qcp->reuses = qcp->guessed = qcp->pause_at = qcp->paused_at = 0;
}

SCP_API void scp_qcp_prepare(scp_qcp *qcp) {
  scp_factor_forget(&qcp->factor);
  qcp->factored = 0;
  if (SCP_METHOD(qcp) == SCP_NEWTON_PIPG) scp_find_first_rows(qcp);
  if (SCP_METHOD(qcp) == SCP_FULL || SCP_METHOD(qcp) == SCP_ELIMINATING) scp_fdfbs_prepare(qcp);
  if (SCP_METHOD(qcp) == SCP_DOUGLAS_RACHFORD) scp_douglas_rachford_prepare(qcp);
}

SCP_API void scp_qcp_start(scp_qcp *qcp) {
  scp_copy(qcp->n, qcp->z, qcp->z_lead);
  scp_copy(qcp->m, qcp->y, qcp->y_lead);
  scp_copy(qcp->n, qcp->z, qcp->z_mark);
  scp_copy(qcp->m, qcp->y, qcp->y_mark);
  qcp->momentum = 1;
  qcp->age = 0;
  qcp->next_balance = FIRST_BALANCE;
  if (SCP_METHOD(qcp) == SCP_DOUGLAS_RACHFORD) scp_douglas_rachford_start(qcp);
}

SCP_API int scp_qcp_run(scp_qcp *qcp, int limit, double tolerance) {
  switch (SCP_METHOD(qcp)) {
    case SCP_ACTIVE:
      return scp_active_run(qcp, limit, tolerance);
    case SCP_PIPG:
      return scp_pipg_run(qcp, limit, tolerance);
    case SCP_NEWTON_PIPG:
      return scp_newton_pipg_run(qcp, limit, tolerance);
    case SCP_DOUGLAS_RACHFORD:
      return scp_douglas_rachford_run(qcp, limit, tolerance);
    default:
      return scp_fdfbs_run(qcp, limit, tolerance);
  }
}

SCP_API void scp_active_response(scp_qcp *qcp, const double *push, double *dz, double *dy) {
  const int n = qcp->n;
  for (int j = 0; j < n; ++j) dz[j] = push[j] * qcp->ascent.inverse_p[j];
  scp_apply_jacobian(&qcp->D, dz);
  scp_multiply(&qcp->H, dz, dy);
  if (SCP_METHOD(qcp) == SCP_NEWTON_PIPG)
    scp_solve_without_factor(qcp, dy);
  else
    scp_factor_solve(&qcp->factor, dy, dy);
  scp_multiply_transposed(&qcp->H, dy, dz);
  for (int j = 0; j < n; ++j) dz[j] = (push[j] - dz[j]) * qcp->ascent.inverse_p[j];
  scp_apply_jacobian(&qcp->D, dz);
}

SCP_API int scp_rebalance(scp_qcp *qcp) {
  if (!qcp->restart || qcp->age > 1 << 29 || ++qcp->age < qcp->next_balance) return 0;
  scp_add(qcp->n, -1, qcp->z, qcp->z_mark);
  scp_add(qcp->m, -1, qcp->y, qcp->y_mark);
  const double wanted = scp_dot(qcp->m, qcp->y_mark, qcp->y_mark) / scp_dot(qcp->n, qcp->z_mark, qcp->z_mark);
  if (wanted > 0 && scp_finite(wanted))
    qcp->balance = scp_clip(
        qcp->balance * scp_clip(pow(BALANCE_BIAS * wanted / qcp->step_ratio, BALANCE_RATE), 0.1, 10), 1e-8, 1e10);
  scp_copy(qcp->n, qcp->z, qcp->z_mark);
  scp_copy(qcp->m, qcp->y, qcp->y_mark);
  qcp->next_balance = (int)(BALANCE_SPACING * qcp->age);
  return 1;
}

/* Without the slack, y = (v + step (d y0 - h)) / (1 + step d). A slack takes k s off that, with
 * k = step / (1 + step d), and is itself the projection of (e s0 + y) / (e + k). */
SCP_API void scp_dual_step(scp_qcp *qcp, const double *v, double *y) {
  const int m = qcp->m;
  const double *step = qcp->step, *give = qcp->give, *pull = qcp->pull;
  const double *h = qcp->h, *y_centre = qcp->y_centre, *s_centre = qcp->s_centre;
  double *restrict k = qcp->first_order.slack_step, *restrict target = qcp->first_order.slack_target;
  const double *s = qcp->s;
  for (int i = 0; i < m; ++i) k[i] = step[i] / (1 + step[i] * give[i]);
  for (int i = 0; i < m; ++i) y[i] = v[i] + k[i] * (give[i] * (y_centre[i] - v[i]) - h[i]);
  for (int i = 0; i < m; ++i) target[i] = (pull[i] * s_centre[i] + y[i]) / (pull[i] + k[i]);
  scp_project(&qcp->C, target, qcp->s);
  for (int i = 0; i < m; ++i) y[i] -= k[i] * s[i];
}

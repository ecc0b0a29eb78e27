#include "subproblem.h"

#include "tuning.h"

SCP_API void scp_step_bind(scp_step *step, scp_lengths lengths, scp_memory *memory) {
  step->d = scp_array(memory, (size_t)lengths.n);
  step->normal = scp_array(memory, (size_t)lengths.n);
  step->curved = scp_array(memory, (size_t)lengths.n);
  step->y = scp_array(memory, (size_t)lengths.m);
  step->moved = scp_array(memory, (size_t)lengths.m);
}

SCP_API void scp_subproblem_bind(scp_subproblem *subproblem, const scp_sets_plan *D, scp_memory *memory) {
  const size_t n = (size_t)subproblem->qcp->n;
  scp_sets_bind(&subproblem->centred, D, memory, NULL);
  subproblem->damping = scp_array(memory, n);
  subproblem->caution = scp_array(memory, n);
  subproblem->p = scp_array(memory, n);
  subproblem->inverse_root = scp_array(memory, n);
  subproblem->by_variable = scp_array(memory, n);
  subproblem->by_row = scp_array(memory, (size_t)subproblem->qcp->m);
}

/* A global variable acts at many nodes, so it is held back harder than a node's own. */
static double global_trust(int kind) { return kind == SCP_DURATION ? DURATION_TRUST : 1; }

/* On an uneven grid, each node is held back for the time that it stands for. */
static void weigh_by_intervals(const scp_grid *grid, const scp_phase *phase, double *damping) {
  const int *tick = grid->node_tick + phase->first_node, last = phase->intervals;
  const int nx = phase->model.states, size = nx + phase->model.controls;
  for (int k = 0; k <= last && tick[last] != last; ++k) {
    const int before = k > 0 ? k - 1 : k, after = k < last ? k + 1 : k, *node = scp_node(grid, phase, k);
    const double share = (double)(tick[after] - tick[before]) / (after - before) * last / tick[last];
    for (int c = k == 0 ? nx : 0; c < (k == last && !phase->hold ? nx : size); ++c) damping[node[c]] *= share;
  }
}

static void choose_diagonal(scp_subproblem *subproblem, double trust) {
  const scp_scales *scales = subproblem->scales;
  const scp_grid *grid = scales->grid;
  const int n = subproblem->qcp->n, nodes = grid->node_tick_count;
  const double per_node = trust * scales->objective / nodes;
  const double *scale = scales->of_variable, *curvature = subproblem->linear->hessian.diagonal;
  double *damping = subproblem->damping, *p = subproblem->p;
  for (int j = 0; j < n; ++j) damping[j] = per_node * subproblem->caution[j] / (scale[j] * scale[j]);
  for (int i = 0; i < grid->phase_count; ++i) weigh_by_intervals(grid, grid->phase + i, damping);
  for (int i = 0; i < grid->globals_count; ++i)
    damping[grid->first_global + i] *= global_trust(grid->globals[i].kind) * nodes / grid->phase_count;
  for (int j = 0; j < n; ++j) p[j] = damping[j] + scp_max(curvature[j], -CONCAVE_SHARE * curvature[j]);
  scp_level_blocks(&subproblem->constraints->D, p);
}

SCP_API void scp_unbend(scp_subproblem *subproblem, double kept, const double *y) {
  const double *gradient = subproblem->linear->gradient, *inverse_root = subproblem->inverse_root;
  double *q = subproblem->qcp->q;
  for (int j = 0, n = subproblem->qcp->n; j < n; ++j)
    q[j] = (1 - kept) * gradient[j] * inverse_root[j] + (kept > 0 ? kept * q[j] : 0);
  for (int i = 0, m = subproblem->qcp->m; i < m; ++i) subproblem->qcp->y[i] = y[i] / subproblem->qcp->row_scale[i];
}

/* `to` becomes the sets as seen from z. The subproblem's variable is the step, so that a far origin costs no digits. */
static void centre_sets(const scp_sets *from, const double *z, scp_sets *to) {
  scp_copy(from->data_length, from->data, to->data);
  scp_add(from->size, -1, z, to->lower);
  scp_add(from->size, -1, z, to->upper);
  for (int b = 0; b < from->blocks; ++b)
    for (int j = from->block[b].start; j < from->block[b].start + from->block[b].length; ++j) {
      if (from->block[b].kind == SCP_HALF_SPACE)
        to->radius[b] -= from->anchor[j] * z[j];
      else
        to->anchor[j] -= z[j];
    }
}

static void pose_variables(scp_subproblem *subproblem) {
  scp_qcp *qcp = subproblem->qcp;
  const scp_iterate *iterate = subproblem->iterate;
  const scp_grid *grid = subproblem->scales->grid;
  const int n = qcp->n;
  const double *root = qcp->column_scale, *inverse_root = subproblem->inverse_root;
  centre_sets(&subproblem->constraints->D, iterate->point.z, &subproblem->centred);
  scp_scale_sets(&subproblem->centred, root, &qcp->D);
  scp_fill(n, 0, qcp->z);
  /* A long step could leave an angle a whole turn from its neighbours, and that is a local minimum. */
  for (const int *j = subproblem->angle; j < subproblem->angle + subproblem->angles; ++j) {
    qcp->D.lower[*j] = scp_max(qcp->D.lower[*j], -LONGEST_TURN * root[*j]);
    qcp->D.upper[*j] = scp_min(qcp->D.upper[*j], LONGEST_TURN * root[*j]);
  }
  /* A duration near zero leaves the controls no hold on the states, and the loop may never get away from there. */
  for (int i = 0, j = grid->first_global; i < grid->globals_count; ++i, ++j)
    if (grid->globals[i].kind == SCP_DURATION)
      qcp->D.lower[j] = scp_max(qcp->D.lower[j], -MOST_SHORTENING * root[j] * iterate->point.z[j]);
  for (int j = 0; j < n; ++j) qcp->normal[j] = iterate->normal[j] * inverse_root[j];
  for (int j = 0; j < n; ++j) qcp->z_weight[j] = inverse_root[j] / subproblem->scales->of_variable[j];
}

/* Whether a greater penalty could make most of them no stiffer. Other rows do not count: an idle probe's is empty. */
static int has_spent_defects(const scp_subproblem *subproblem) {
  const scp_rows *rows = subproblem->scales->rows;
  int balance = 0;
  for (int i = 0; i < rows->total; ++i)
    if (rows->component[i] >= 0) balance += subproblem->qcp->give[i] == LEAST_GIVE ? 1 : -1;
  return balance > 0;
}

static void pose_rows(scp_subproblem *subproblem, scp_weights weights) {
  scp_qcp *qcp = subproblem->qcp;
  const scp_scales *scales = subproblem->scales;
  const int m = qcp->m;
  const double *E = qcp->row_scale, *reach = scales->reach, softness = 1 / (weights.penalty * scales->objective);
  double *g = subproblem->by_row;
  scp_scale_sets(&subproblem->constraints->C, E, &qcp->C);
  for (int i = 0; i < m; ++i) g[i] = E[i] * subproblem->iterate->point.g[i];
  for (int i = 0; i < m; ++i) qcp->h[i] = -g[i];
  scp_project(&qcp->C, g, qcp->s_centre);
  scp_fill(m, scp_clip(PULL_PER_TRUST * weights.trust, LEAST_PULL, 1), qcp->pull);
  for (int i = 0; i < m; ++i) qcp->row_weight[i] = 1 / (E[i] * reach[i]);
  for (int i = 0; i < m; ++i) {
    const int is_soft = scp_is_soft(scales, i);
    qcp->give[i] = scp_max(LEAST_GIVE, E[i] * reach[i] * E[i] * reach[i] * (is_soft ? 1 : softness));
    qcp->y_centre[i] = is_soft ? 0 : qcp->y[i];
  }
  subproblem->penalty_is_spent = has_spent_defects(subproblem) || weights.penalty > MOST_PENALTY;
}

SCP_API void scp_pose(scp_subproblem *subproblem, scp_weights weights) {
  scp_qcp *qcp = subproblem->qcp;
  choose_diagonal(subproblem, weights.trust);
  scp_hypersphere(qcp, subproblem->p, subproblem->linear->H.value, subproblem->inverse_root);
  scp_unbend(subproblem, 0, subproblem->iterate->y);
  pose_variables(subproblem);
  pose_rows(subproblem, weights);
  qcp->guessed = 1;
  if (SCP_METHOD(qcp) == SCP_NEWTON_PIPG) {
    scp_power_iteration(qcp, POWER_LIMIT, POWER_ACCURACY);
    qcp->sigma_max *= POWER_MARGIN;
  }
  scp_qcp_prepare(qcp);
}

SCP_API void scp_pose_correction(scp_subproblem *subproblem, const scp_point *point) {
  scp_qcp *qcp = subproblem->qcp;
  double *scaled = subproblem->by_variable;
  for (int j = 0; j < qcp->n; ++j) scaled[j] = qcp->column_scale[j] * (point->z[j] - subproblem->iterate->point.z[j]);
  scp_multiply(&qcp->H, scaled, qcp->h);
  for (int i = 0; i < qcp->m; ++i) qcp->h[i] -= qcp->row_scale[i] * point->g[i];
}

SCP_API double scp_inner_tolerance(double step_size, double infeasibility, double feasibility_tolerance) {
  const double coming_violation = scp_max(infeasibility, INNER_CURVATURE * step_size * step_size);
  const double wanted = scp_min(scp_min(step_size, 0.1), coming_violation);
  return scp_max(INNER_ACCURACY * wanted, 0.1 * feasibility_tolerance);
}

SCP_API int scp_solve_subproblem(scp_subproblem *subproblem) {
  const int limit = SCP_METHOD(subproblem->qcp) == SCP_ACTIVE ? NEWTON_LIMIT : FIRST_ORDER_LIMIT;
  if (!subproblem->qcp->paused_at) scp_qcp_start(subproblem->qcp);
  return scp_qcp_run(subproblem->qcp, limit, subproblem->tolerance);
}

SCP_API void scp_read_move(const scp_subproblem *subproblem, double *d) {
  const double *scaled = subproblem->qcp->z;
  for (int j = 0, n = subproblem->qcp->n; j < n; ++j) d[j] = scaled[j] * subproblem->inverse_root[j];
}

static void measure_step(const scp_subproblem *subproblem, scp_step *step) {
  const int n = subproblem->qcp->n;
  double *damped = subproblem->by_variable;
  for (int j = 0; j < n; ++j) damped[j] = subproblem->damping[j] * step->d[j];
  step->slope = scp_dot(n, step->d, subproblem->linear->gradient);
  step->curvature = 0.5 * scp_dot(n, step->d, step->curved);
  step->cost = 0.5 * scp_dot(n, step->d, damped);
}

SCP_API void scp_read_step(const scp_subproblem *subproblem, scp_step *step) {
  const scp_qcp *qcp = subproblem->qcp;
  const scp_linearization *linear = subproblem->linear;
  const int n = qcp->n, m = qcp->m;
  const double *g = subproblem->iterate->point.g;
  double *terms = subproblem->by_row;
  scp_read_move(subproblem, step->d);
  scp_multiply(&linear->H, step->d, step->moved);
  for (int j = 0; j < n; ++j) step->normal[j] = qcp->normal[j] * qcp->column_scale[j];
  for (int i = 0; i < m; ++i) { /* what the solver left undone is priced by its multipliers */
    const double y = qcp->y[i], swing = y - qcp->y_centre[i], slack = qcp->s[i] - qcp->s_centre[i];
    const double pulled = qcp->pull[i] * slack; /* all the multiplier of an inactive row, and no estimate */
    terms[i] = y * (qcp->row_scale[i] * (g[i] + step->moved[i]) - qcp->s[i]) +
               0.5 * (pulled * slack - qcp->give[i] * swing * swing);
    step->y[i] = fabs(y - pulled) > 1e-9 * fabs(y) ? qcp->row_scale[i] * (y - pulled) : 0;
  }
  if (scp_is_newton_method(subproblem))
    scp_hessian_product(linear, step->d, step->curved);
  else
    for (int j = 0; j < n; ++j) step->curved[j] = (subproblem->p[j] - subproblem->damping[j]) * step->d[j];
  measure_step(subproblem, step);
  step->model = step->slope + step->curvature + step->cost;
  for (int i = 0; i < m; ++i) step->model += terms[i];
}

static void move_towards(int n, double share, const double *to, double *x) {
  for (int i = 0; i < n; ++i) x[i] += share * (to[i] - x[i]);
}

SCP_API void scp_blend_steps(const scp_subproblem *subproblem, scp_step *step, const scp_step *other, double share) {
  const int n = subproblem->qcp->n, m = subproblem->qcp->m;
  move_towards(n, share, other->d, step->d);
  move_towards(n, share, other->curved, step->curved);
  move_towards(n, share, other->normal, step->normal);
  move_towards(m, share, other->y, step->y);
  move_towards(m, share, other->moved, step->moved);
  measure_step(subproblem, step);
}

/* That gradient is P d. */
SCP_API double scp_stationarity(const scp_subproblem *subproblem, const scp_step *step) {
  const int n = subproblem->qcp->n;
  const double *scale = subproblem->scales->of_variable;
  double *pressure = subproblem->by_variable;
  for (int j = 0; j < n; ++j) pressure[j] = subproblem->p[j] * fabs(step->d[j]);
  return scp_dot(n, pressure, scale) / subproblem->scales->objective;
}

#include "ascent.h"

/* The line search stops where the slope, as a share of its first value, is within these. */
#define SLOPE_SHORT 0.2
#define SLOPE_PAST 0.012
/* After a step shorter than BLUR_BELOW, the metric is blurred over this multiple of the residual. */
#define BLUR_BELOW 0.8
#define FIRST_BLUR 0.9
#define MOST_BLUR 70.0
#define LEAST_BLUR 1e-4
#define BLUR_GROWTH 1.5
#define BLUR_DECAY 0.6
#define GUESS_BLUR 0.14 /* the same for the first step, whose active sets are only a guess */
#define LINE_SEARCH_STEPS 40
#define FUTILE_STEPS 8 /* whole steps that change nothing: the residual is rounding error */

SCP_API void scp_begin_ascent(scp_qcp *qcp) {
  const int n = qcp->n, m = qcp->m;
  scp_ascent_work *work = &qcp->ascent;
  work->blur = work->step = work->last_residual = 0;
  work->futile_steps = 0;
  for (int j = 0; j < n; ++j) work->inverse_p[j] = 1 / qcp->p[j];
  for (int i = 0; i < m; ++i) work->inverse_pull[i] = 1 / qcp->pull[i];
  scp_multiply_transposed(&qcp->H, qcp->y, work->v);
  for (int j = 0; j < n; ++j) work->v[j] = -(qcp->q[j] + work->v[j]) * work->inverse_p[j];
  for (int i = 0; i < m; ++i) work->t[i] = qcp->s_centre[i] + qcp->y[i] * work->inverse_pull[i];
}

SCP_API void scp_project_ascent(scp_qcp *qcp) {
  scp_project(&qcp->D, qcp->ascent.v, qcp->z);
  scp_project(&qcp->C, qcp->ascent.t, qcp->s);
}

static void measure_gradient(scp_qcp *qcp, const double *z) {
  const double *h = qcp->h, *s = qcp->s, *give = qcp->give, *y = qcp->y, *y_centre = qcp->y_centre;
  double *restrict gradient = qcp->ascent.gradient;
  scp_multiply(&qcp->H, z, gradient);
  for (int i = 0, m = qcp->m; i < m; ++i) gradient[i] -= h[i] + s[i] + give[i] * (y[i] - y_centre[i]);
}

/* How many whole steps in a row have changed nothing, the last one included. */
static int count_futile_steps(const scp_qcp *qcp) {
  const scp_ascent_work *work = &qcp->ascent;
  const int is_futile = work->step == 1 && fabs(qcp->residual - work->last_residual) < 0.01 * work->last_residual;
  return is_futile ? work->futile_steps + 1 : 0;
}

SCP_API int scp_needs_step(scp_qcp *qcp, double tolerance) {
  measure_gradient(qcp, qcp->z);
  qcp->residual = scp_largest(qcp->m, qcp->row_weight, qcp->ascent.gradient);
  return qcp->residual > tolerance && count_futile_steps(qcp) < FUTILE_STEPS;
}

/* Where too many sets are active, the metric is nearly singular, and a step ends as soon as one
 * lets go. So a set that is pressed only lightly, against `blur`, counts as partly let go already. */
static void blur_jacobian(const scp_sets *sets, const double *v, const double *projected, double blur, double *share) {
  const int n = sets->size;
  const double *lower = sets->lower, *upper = sets->upper;
  double *diagonal = sets->diagonal;
  for (int j = 0; j < n; ++j) share[j] = fabs(v[j] - projected[j]);
  scp_level_blocks(sets, share);
  for (int j = 0; j < n; ++j) {
    const double root = blur / (blur + share[j]);
    share[j] = lower[j] < upper[j] ? root * root : 0;
    diagonal[j] += share[j] * (1 - diagonal[j]);
  }
  for (int b = 0; b < sets->blocks; ++b) {
    if (sets->bent[b] == 0) continue;
    const int start = sets->block[b].start;
    const double kept = sqrt(1 - share[start]);
    for (int j = start; j < start + sets->block[b].length; ++j) {
      sets->minus[j] *= kept;
      sets->plus[j] *= kept;
    }
  }
}

/* Over this multiple of the residual. The Jacobian of D was taken at v. */
static void blur_metric(scp_qcp *qcp, const double *v, double multiple) {
  scp_ascent_work *work = &qcp->ascent;
  const double blur = multiple * sqrt(scp_dot(qcp->m, work->gradient, work->gradient) / qcp->m);
  if (!(blur > 0)) return;
  blur_jacobian(&qcp->D, v, qcp->z, blur, work->column_weight);
  blur_jacobian(&qcp->C, work->t, qcp->s, blur, work->row_diagonal);
}

SCP_API void scp_linearize_sets(scp_qcp *qcp) {
  scp_ascent_work *work = &qcp->ascent;
  scp_project_with_jacobian(&qcp->D, work->v, qcp->z);
  scp_project_with_jacobian(&qcp->C, work->t, qcp->s);
  if (work->blur > 0) blur_metric(qcp, work->v, work->blur);
}

SCP_API void scp_linearize_sets_at_guess(scp_qcp *qcp) {
  const int n = qcp->n;
  scp_ascent_work *work = &qcp->ascent;
  double *guess = qcp->normal, *linearized = work->dv;
  scp_add(n, 1, qcp->z, guess);
  scp_project_with_jacobian(&qcp->D, guess, qcp->z);
  scp_project_with_jacobian(&qcp->C, work->t, qcp->s);
  for (int j = 0; j < n; ++j) linearized[j] = work->v[j] - guess[j];
  scp_apply_jacobian(&qcp->D, linearized);
  scp_add(n, 1, qcp->z, linearized);
  measure_gradient(qcp, linearized);
  if (scp_dot(qcp->m, qcp->y, qcp->y) > 0) blur_metric(qcp, guess, GUESS_BLUR); /* else nothing is pressed yet */
  qcp->guessed = 0;
}

/* Per unit of step y moves by dy, v by dv and t by dt. */
static void follow_direction(scp_qcp *qcp) {
  const scp_ascent_work *work = &qcp->ascent;
  double *restrict dv = work->dv, *restrict dt = work->dt;
  scp_multiply_transposed(&qcp->H, work->dy, work->pushed);
  for (int j = 0, n = qcp->n; j < n; ++j) dv[j] = -work->pushed[j] * work->inverse_p[j];
  for (int i = 0, m = qcp->m; i < m; ++i) dt[i] = work->dy[i] * work->inverse_pull[i];
}

/* v and t move along with y and are never formed again. Where P is small, q + H'y is a small
 * difference of large numbers, and its rounding error would change at every step. */
static void move(scp_qcp *qcp, double a) {
  const scp_ascent_work *work = &qcp->ascent;
  scp_add(qcp->n, a, work->dv, work->v);
  scp_add(qcp->m, a, work->dt, work->t);
  scp_add(qcp->m, a, work->dy, qcp->y);
}

/* The dual's slope at the step a is offset + pushed'z - dy's - a stiffness. */
typedef struct {
  double offset, stiffness;
} ray;

/* Leaves z and s at the step a, and returns the dual's slope there. */
static double slope_at(scp_qcp *qcp, ray r, double a) {
  const scp_ascent_work *work = &qcp->ascent;
  double *restrict v = work->trial_v, *restrict t = work->trial_t;
  for (int j = 0, n = qcp->n; j < n; ++j) v[j] = work->v[j] + a * work->dv[j];
  for (int i = 0, m = qcp->m; i < m; ++i) t[i] = work->t[i] + a * work->dt[i];
  scp_project(&qcp->D, v, qcp->z);
  scp_project(&qcp->C, t, qcp->s);
  return r.offset + scp_dot(qcp->n, work->pushed, qcp->z) - scp_dot(qcp->m, work->dy, qcp->s) - a * r.stiffness;
}

/* A step near the maximum along the ray, where z and s are left. The slope falls, piecewise
 * linearly for boxes, and often over many orders of magnitude of the step. */
static double line_search(scp_qcp *qcp) {
  const scp_ascent_work *work = &qcp->ascent;
  const int n = qcp->n, m = qcp->m;
  double *given = work->trial_t; /* free until the first trial */
  for (int i = 0; i < m; ++i) given[i] = qcp->give[i] * work->dy[i];
  const double slope = scp_dot(m, work->gradient, work->dy), slack = scp_dot(m, work->dy, qcp->s);
  const double noise =
      1e-15 * (sqrt(scp_dot(n, work->pushed, work->pushed) * scp_dot(n, qcp->z, qcp->z)) + fabs(slack));
  const ray r = {slope - scp_dot(n, work->pushed, qcp->z) + slack, scp_dot(m, given, work->dy)};
  double low = 0, at_low = slope, high = 0, at_high = 0, a = 1;
  for (int k = 1; k < LINE_SEARCH_STEPS; ++k) {
    const double here = slope_at(qcp, r, a);
    double next; /* two points on one side give the secant of their own piece */
    if (here > SLOPE_SHORT * slope + noise) {
      next = at_low > here ? a + here * (a - low) / (at_low - here) : SCP_INFINITY;
      low = a, at_low = here;
    } else if (here < -SLOPE_PAST * slope - noise) {
      next = high > 0 && at_high < here ? a + here * (high - a) / (here - at_high) : -1;
      high = a, at_high = here;
    } else {
      return a;
    }
    const double chord = low + at_low * (high - low) / (at_low - at_high);
    if (high == 0)
      a = scp_min(next, 100 * a);
    else if (next > low && next < high)
      a = next;
    else
      a = k == 1 ? chord : low > 0 ? sqrt(low * high) : scp_min(chord, high / 8);
  }
  slope_at(qcp, r, a);
  return a;
}

SCP_API void scp_take_whole_step(scp_qcp *qcp) {
  follow_direction(qcp);
  move(qcp, 1);
  scp_project_ascent(qcp);
}

SCP_API double scp_search_along(scp_qcp *qcp) {
  follow_direction(qcp);
  const double step = line_search(qcp);
  move(qcp, step);
  return step;
}

SCP_API void scp_take_newton_step(scp_qcp *qcp) {
  scp_ascent_work *work = &qcp->ascent;
  const double blur = work->blur;
  work->futile_steps = count_futile_steps(qcp);
  work->last_residual = qcp->residual;
  work->step = scp_search_along(qcp);
  if (work->step < BLUR_BELOW) work->blur = blur > 0 ? scp_min(BLUR_GROWTH * blur, MOST_BLUR) : FIRST_BLUR;
  if (work->step > 0.9) work->blur = blur > LEAST_BLUR ? BLUR_DECAY * blur : 0;
}

SCP_API void scp_end_ascent(scp_qcp *qcp) {
  for (int j = 0, n = qcp->n; j < n; ++j) qcp->normal[j] = qcp->ascent.v[j] - qcp->z[j];
}

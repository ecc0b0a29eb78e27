/* Linearizing at the iterate, with the integrator and the scales brought up to date. */
#include "seco.h"
#include "tuning.h"

#define UNSTABLE_GROWTH 2.0
#define MOST_RETREATS 8
#define RUNAWAY_GROWTH 1e20 /* of a variable's scale, before the iterates count as running away */

static int needs_fine_integration(const scp_seco *s) {
  if (scp_is_sketching(s)) return 0;
  return s->iterate.infeasibility <= FINE_BELOW || s->recovery.wants_fine_integration;
}

SCP_API int scp_seco_choose_substeps(scp_seco *s, double tolerance) {
  const scp_integration_goal goal = {tolerance, s->accuracy.refinements > 0 && !s->shooting.offsets,
                                     needs_fine_integration(s), s->freshness.doubts_stability};
  s->freshness.integrated_to = tolerance;
  s->freshness.since_substeps = 0;
  return scp_choose_substeps(&s->chooser, &s->iterate.point, goal);
}

/* Whether one step of RK4 has grown a state's own error severalfold, as it does when the dynamics are stiff. */
static int may_be_unstable(const scp_seco *s, double growth) {
  const scp_matrix *H = &s->linearization.H;
  for (int j = 0; j < s->grid.variables; ++j)
    for (int e = H->start[j]; e < H->start[j + 1]; ++e)
      for (int lane = 0; lane < SCP_WIDTH; ++lane) {
        const int is_own = s->rows.component[SCP_WIDTH * H->panel[e] + lane] == s->grid.component[j];
        if (is_own && fabs(H->value[SCP_WIDTH * e + lane]) > growth) return 1;
      }
  return 0;
}

/* A first look at the problem, for the scales that all else depends on. */
SCP_API void scp_seco_look_first(scp_seco *s) {
  const scp_point *guess = &s->iterate.point;
  scp_differentiate(&s->linearization, &s->iterate, SCP_NEW_HESSIAN);
  if (!scp_linearization_is_finite(&s->linearization, guess) || may_be_unstable(s, UNSTABLE_GROWTH)) {
    s->freshness.doubts_stability = 1;
    if (scp_seco_choose_substeps(s, ROUGH_INTEGRATION))
      scp_differentiate(&s->linearization, &s->iterate, SCP_NEW_HESSIAN);
  }
  scp_choose_first_scales(&s->first_scales, &s->scales, guess, &s->linearization.H, &s->constraints.D);
  scp_copy(s->grid.groups, s->scales.of_group, s->functions.size); /* triggers are weighed against limits by these */
  s->freshness.integrated_to = SCP_INFINITY;
}

/* Far from feasibility, the first multipliers mean nothing. */
static int is_too_early_for_hessian(const scp_seco *s) {
  return s->linearizations > 0 && s->linearizations < 10 && s->iterate.infeasibility > CURVED_BELOW;
}

/* The old one serves if the iterate has stayed near, and the model has just proved good. */
static int old_hessian_serves(const scp_seco *s) {
  const double patience = s->is_warm ? WARM_HESSIAN : 1;
  if (scp_is_unfactored(&s->subproblem)) return 0;
  return !s->corners.are_met && s->freshness.since_hessian < patience * HESSIAN_TRAVEL &&
         fabs(s->trial.attempt.ratio - 1) < patience * HESSIAN_RATIO;
}

static int choose_curvature(scp_seco *s) {
  if (is_too_early_for_hessian(s)) {
    s->freshness.since_hessian = SCP_INFINITY;
    return SCP_NO_HESSIAN;
  }
  if (old_hessian_serves(s)) {
    s->freshness.since_hessian += HESSIAN_TRAVEL / 3; /* small steps may still move the multipliers far */
    return SCP_OLD_HESSIAN;
  }
  const int has_multipliers = s->linearizations > 0 || s->scales.are_known;
  s->freshness.since_hessian = has_multipliers ? 0 : SCP_INFINITY;
  return SCP_NEW_HESSIAN;
}

/* The sum of the rows' violations, in the scales of the iterate. */
static double total_violation(scp_seco *s, const double *g) {
  scp_violations(&s->constraints.C, g, s->trial.violation);
  return scp_dot(s->iterate.lengths.m, s->trial.violation, s->scales.row_weight);
}

/* Replaces a straight line by the flight of its controls, if that is far nearer to feasible. Returns whether it did. */
static int prefer_flown_guess(scp_seco *s) {
  scp_point *flown = &s->trial.point;
  s->may_fly_guess = 0;
  scp_copy(s->iterate.lengths.n, s->iterate.point.z, s->trial.unprojected);
  scp_fly_guess(&s->shooting, &s->constraints.D, s->trial.unprojected);
  scp_project(&s->constraints.D, s->trial.unprojected, flown->z);
  scp_evaluate(&s->evaluator, flown);
  if (!(total_violation(s, flown->g) < FLOWN_IF_UNDER * total_violation(s, s->iterate.point.g))) return 0;
  scp_copy(s->iterate.lengths.n, flown->z, s->iterate.point.z);
  scp_seco_begin_afresh(s, SCP_FROM_GUESS);
  s->guess_was_flown = 1;
  return 1;
}

/* A point can have values but no slopes, or none under finer substeps. Then the last step is taken back by halves.
 * Returns whether the linearization is finite in the end. */
static int step_back_until_sound(scp_seco *s) {
  double *z = s->iterate.point.z;
  for (int k = 0; !scp_linearization_is_finite(&s->linearization, &s->iterate.point); ++k) {
    if (k == MOST_RETREATS || !s->has_previous) return 0;
    for (int j = 0; j < s->iterate.lengths.n; ++j) z[j] = 0.5 * (z[j] + s->trial.point.z[j]);
    scp_seco_choose_substeps(s, s->freshness.integrated_to);
    scp_differentiate(&s->linearization, &s->iterate, SCP_NEW_HESSIAN);
    s->weights.trust *= TRUST_IF_POOR;
  }
  return 1;
}

static int has_implicit_intervals(const scp_seco *s) {
  for (int k = 0; k < s->grid.intervals; ++k)
    if (s->shooting.method[k] == SCP_RADAU) return 1;
  return 0;
}

/* The integrator need only be as good as the iterate. It is looked at again when that has come far. */
static int update_substeps(scp_seco *s) {
  const int has_steps = s->shooting.offsets != NULL; /* any move may bring one's band into another interval */
  const int is_fine = needs_fine_integration(s) || has_implicit_intervals(s) || has_steps;
  const double wanted = is_fine ? s->accuracy.integration : ROUGH_INTEGRATION;
  const double travel = has_steps                   ? STEP_RECHECK_TRAVEL
                        : has_implicit_intervals(s) ? STIFF_RECHECK_TRAVEL
                                                    : RECHECK_TRAVEL;
  if (!(s->freshness.since_substeps > travel || wanted < s->freshness.integrated_to)) return 0;
  return scp_seco_choose_substeps(s, s->accuracy.refinements ? s->accuracy.integration : wanted);
}

/* Slopes that are far too steep may be RK4's own, after a step into stiffer dynamics. */
static void check_stability(scp_seco *s) {
  if (s->is_warm || s->freshness.since_substeps == 0 || !may_be_unstable(s, SUSPECT_GROWTH)) return;
  s->freshness.doubts_stability = 1;
  if (scp_seco_choose_substeps(s, s->freshness.integrated_to))
    scp_differentiate(&s->linearization, &s->iterate, SCP_NEW_HESSIAN);
}

static void linearize_here(scp_seco *s) {
  scp_iterate *iterate = &s->iterate;
  int is_stale = s->scales.are_known || s->has_triggers;
  if (!s->scales.are_known) scp_seco_look_first(s);
  if (s->linearizations == 0 && scp_has_likely_corners(&s->functions)) {
    scp_seco_round_corners(s, s->scales.are_known ? WARM_ROUNDING : COLD_ROUNDING);
    is_stale = 1;
  }
  is_stale |= update_substeps(s);
  if (is_stale) scp_differentiate(&s->linearization, iterate, choose_curvature(s));
  check_stability(s);
  const int is_sound = step_back_until_sound(s);
  s->freshness.has_moved = 0;
  ++s->linearizations;
  if (!is_sound || !(s->scales.growth < RUNAWAY_GROWTH)) {
    s->status = SCP_NUMERICAL_ERROR;
    return;
  }
  scp_violations(&s->constraints.C, iterate->point.g, iterate->violation);
  scp_update_scales(&s->scales, iterate, &s->linearization, &s->constraints);
  iterate->infeasibility = scp_worst_violation(&s->scales, iterate->violation);
}

static void linearize_on_this_grid(scp_seco *s) {
  if (!s->freshness.has_moved) return;
  linearize_here(s);
  if (s->status == SCP_RUNNING && s->may_fly_guess && prefer_flown_guess(s)) linearize_here(s);
  if (s->status == SCP_RUNNING) scp_seco_note_best(s);
}

SCP_API void scp_seco_linearize(scp_seco *s) {
  if (s->sketch.stage == SCP_SKETCHING) {
    linearize_on_this_grid(s);
    scp_seco_check_sketch(s);
    if (s->sketch.stage == SCP_SKETCHING) return;
  }
  if (scp_is_sketching(s)) scp_seco_leave_sketch(s);
  linearize_on_this_grid(s);
}

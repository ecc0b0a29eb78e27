/* Setting up: the workspace, the sets for given parameters, and the first iterate. */
#include "seco.h"

#include "tuning.h"

static void bind_problem(scp_seco *s, const scp_mission_plan *plan, scp_memory *memory) {
  const scp_evaluator evaluator = {&s->grid, &s->rows, &s->functions, &s->shooting, plan->goal};
  s->grid = plan->grid;
  s->rows = plan->rows;
  s->sense = plan->goal.sense;
  s->has_triggers = plan->has_triggers;
  s->has_linear_dynamics = plan->has_linear_dynamics;
  s->evaluator = evaluator;
  if (s->recovery.is_restoring) s->evaluator.goal.sense = 0;
  scp_functions_bind(&s->functions, &plan->functions, &s->grid, memory);
  scp_constraints_bind(&s->constraints, &plan->constraints, &plan->qcp, memory);
  scp_probes_bind(&s->probes, plan->qcp.H.rows, plan->flight.is_continuous, memory);
}

static void bind_iteration(scp_seco *s, const scp_mission_plan *plan, scp_memory *memory) {
  const scp_lengths lengths = {plan->qcp.H.columns, plan->qcp.H.rows, s->grid.integrals};
  scp_subproblem *subproblem = &s->subproblem;
  scp_iterate_bind(&s->iterate, lengths, memory);
  scp_linearization_bind(&s->linearization, &s->evaluator, &plan->qcp.H, memory);
  scp_scales_bind(&s->scales, &s->grid, &s->rows, lengths, memory);
  scp_first_scales_bind(&s->first_scales, &s->grid, memory);
  scp_qcp_bind(&s->qcp, &plan->qcp, memory);
  subproblem->qcp = &s->qcp;
  subproblem->iterate = &s->iterate;
  subproblem->linear = &s->linearization;
  subproblem->scales = &s->scales;
  subproblem->constraints = &s->constraints;
  subproblem->angle = plan->angle;
  subproblem->angles = plan->angle_count;
  scp_subproblem_bind(subproblem, &plan->qcp.D, memory);
  scp_bend_bind(&s->bend, lengths, memory);
  scp_trial_bind(&s->trial, subproblem, memory);
}

static void bind_parts(scp_seco *s, const scp_mission_plan *plan, scp_memory *memory) {
  bind_problem(s, plan, memory);
  bind_iteration(s, plan, memory);
  scp_flight_bind(&s->flight, &plan->flight, &s->evaluator, memory);
  scp_shooting_bind(&s->shooting, &s->grid, &s->functions, &s->probes, s->scales.of_variable, plan->most_substeps,
                    memory);
  scp_batch_bind(&s->shooting.batch, &plan->batches, &s->grid, &s->functions, memory);
  scp_substep_chooser_bind(&s->chooser, &s->shooting, &s->flight.stepper, memory);
  scp_keepsake_bind(&s->best, memory);
  scp_keepsake_bind(&s->stationary, memory);
}

/* Returns the memory that is left after it. */
static scp_memory bind_to_home(scp_seco *s, scp_home home) {
  scp_mission_plan plan;
  scp_read_mission_plan(home.plan, &plan);
  home.memory.announce = NULL;
  bind_parts(s, &plan, &home.memory);
  return home.memory;
}

/* The two grids share the parameters and the constants. */
SCP_API void scp_seco_move_home(scp_seco *s) {
  double *parameter = s->functions.parameter, *constant = s->functions.constant;
  bind_to_home(s, scp_is_sketching(s) ? s->sketch.coarse : s->sketch.own);
  s->functions.parameter = parameter;
  s->functions.constant = constant;
}

SCP_API const int *scp_seco_bind(scp_seco *s, const int *numbers, scp_memory *memory) {
  scp_mission_plan plan;
  const int *end = scp_read_mission_plan(numbers, &plan);
  const scp_home own = {numbers, *memory};
  scp_home coarse = {plan.sketch_count ? plan.sketch : NULL, scp_memory_measuring()};
  if (coarse.plan) coarse.memory = bind_to_home(s, coarse);
  bind_parts(s, &plan, memory);
  scp_memory_place(&coarse.memory, scp_array(memory, scp_memory_measured(&coarse.memory)));
  s->sketch.own = own;
  s->sketch.coarse = coarse;
  s->sketch.own_intervals = plan.grid.intervals;
  if (memory->arena && scp_is_sketching(s)) scp_seco_move_home(s);
  return end;
}

static int status_of_fault(scp_fault fault) {
  if (fault.kind == SCP_NO_FAULT) return SCP_RUNNING;
  return fault.kind == SCP_CONSTANT_IS_NAN ? SCP_NUMERICAL_ERROR : SCP_INFEASIBLE;
}

SCP_API void scp_seco_configure(scp_seco *s) {
  scp_work_out_constants(&s->functions);
  scp_fill_sets(&s->constraints, &s->grid, &s->rows, &s->functions);
  s->status = status_of_fault(s->constraints.fault);
}

SCP_API void scp_seco_round_corners(scp_seco *s, double rounding) {
  scp_round_corners(&s->corners, rounding, &s->grid, &s->functions, &s->iterate.point, s->scales.of_group);
  if (s->shooting.offsets) s->freshness.since_substeps = SCP_INFINITY; /* a step's band has another width */
  /* Linearizing works out the rest afresh, but needs the integrals first. A flight needs all of it. */
  if (s->grid.integrals || s->corners.are_met || s->status != SCP_RUNNING)
    scp_evaluate(&s->evaluator, &s->iterate.point);
  s->freshness.has_moved = 1;
}

static void start_inner_solver(scp_qcp *qcp) {
  scp_fill(qcp->m, 0, qcp->power.top_vector);
  scp_fill(qcp->m, 0, qcp->power.bottom_vector);
  scp_fill(qcp->n, 0, qcp->normal);
  qcp->lambda = qcp->balance = 1;
  qcp->residual = 0;
}

SCP_API void scp_seco_move_to_iterate(scp_seco *s) {
  double *unprojected = s->trial.point.z;
  scp_copy(s->iterate.lengths.n, s->iterate.point.z, unprojected);
  scp_project(&s->constraints.D, unprojected, s->iterate.point.z);
  s->iterate.infeasibility = s->stationarity = s->freshness.since_hessian = SCP_INFINITY;
  s->freshness.has_moved = 1;
  s->has_previous = 0;
  scp_forget_stall(&s->stall);
}

SCP_API void scp_seco_begin_afresh(scp_seco *s, int start) {
  const scp_corners sharp = {0, 0, 0, 0, 0};
  const scp_attempt expected = {start == SCP_WARM ? WARM_STEP : 1, 1, 0, 0, 0};
  s->is_warm = start == SCP_WARM;
  if (!s->is_warm) {
    scp_fill(s->iterate.lengths.n, 0, s->iterate.normal);
    scp_fill(s->iterate.lengths.m, 0, s->iterate.y);
  }
  scp_seco_move_to_iterate(s);
  s->linearizations = 0;
  scp_fill(s->iterate.lengths.n, 1, s->subproblem.caution);
  s->bend.reach = BEND_RADIUS;
  s->weights = scp_first_weights(start, s->grid.intervals);
  if (s->has_linear_dynamics) s->weights.trust = scp_min(s->weights.trust, LINEAR_TRUST);
  s->trial.attempt = expected;
  s->freshness.since_substeps = s->freshness.integrated_to = 0;
  s->corners = sharp;
  s->recovery.funnel = FUNNEL;
  s->recovery.wants_fine_integration = 0;
  start_inner_solver(&s->qcp);
  scp_start_scales(&s->scales, s->is_warm || (s->recovery.is_restoring && s->scales.are_known), s->iterate.point.z);
  scp_seco_round_corners(s, 0);
}

/* The largest defect, in its state's scale, of a point that is first moved into D. */
static double largest_defect(scp_seco *s, const double *z) {
  double largest = 0;
  scp_project(&s->constraints.D, z, s->trial.point.z);
  scp_evaluate(&s->evaluator, &s->trial.point);
  for (int i = 0; i < s->rows.total; ++i) {
    if (s->rows.component[i] < 0) continue;
    const double share = fabs(s->trial.point.g[i]) / s->scales.of_component[s->rows.component[i]];
    largest = scp_max(largest, scp_finite(share) ? share : SCP_INFINITY);
  }
  return largest;
}

/* The shake is made gentler until the dynamics can bear it: it may push a launcher underground, for one. */
SCP_API void scp_seco_shake(scp_seco *s, int seed, double amplitude, double stretch) {
  const int n = s->iterate.lengths.n;
  double *shaken = s->trial.unprojected;
  for (int i = 0; i < s->grid.phase_count; ++i) s->iterate.point.z[s->grid.first_global + i] *= stretch;
  if (!s->scales.are_known) scp_seco_look_first(s);
  const double bearable = WILD_DEFECT * scp_max(1, largest_defect(s, s->iterate.point.z));
  for (int k = 0; k < SHAKE_HALVINGS; ++k, amplitude /= 2) {
    scp_copy(n, s->iterate.point.z, shaken);
    scp_shake(&s->scales, &s->constraints.D, seed, amplitude, shaken);
    if (largest_defect(s, shaken) <= bearable) break;
  }
  scp_copy(n, shaken, s->iterate.point.z);
  s->may_fly_guess = 0;
  scp_seco_begin_afresh(s, SCP_FROM_GUESS);
}

SCP_API void scp_seco_fly_guess(scp_seco *s) {
  for (int pass = 0; pass < 2; ++pass) { /* the second has the substeps that the first one's path needs */
    scp_seco_choose_substeps(s, 0.01 * ROUGH_INTEGRATION);
    scp_fly_guess(&s->shooting, &s->constraints.D, s->iterate.point.z);
  }
  s->may_fly_guess = 0;
  scp_seco_begin_afresh(s, SCP_FROM_GUESS);
}

static void start_on_this_grid(scp_seco *s, int start) {
  const scp_recovery optimizing = {0, 0, 0, 0, 0, 0, 0, 0, 0};
  scp_iterate *iterate = &s->iterate;
  scp_seco_configure(s);
  if (start == SCP_FROM_GUESS) {
    scp_fill(iterate->lengths.n, 0, iterate->point.z);
    scp_draw_guess(&s->grid, s->functions.constant, iterate->point.z);
  }
  if (start != SCP_WARM) {
    scp_withdraw_probes(&s->probes);
    scp_fill(s->grid.intervals, 1, s->shooting.substeps);
    scp_fill(s->grid.intervals, SCP_RK4, s->shooting.method);
  }
  if (s->shooting.offsets) scp_fill(s->grid.intervals * scp_grid_extent(&s->grid).flown, 0, s->shooting.offsets);
  scp_fill(iterate->lengths.m, 0, iterate->point.g); /* the padding is never written again */
  scp_fill(iterate->lengths.m, 0, s->trial.point.g);
  scp_seco_move_to_iterate(s);
  scp_set_sizes_of_guess(&s->scales.sizes, &s->functions, iterate->point.z);
  scp_check_pinned(&s->constraints, &s->grid, &s->functions, iterate->point.z);
  s->status = status_of_fault(s->constraints.fault);
  s->freshness.doubts_stability = 0;
  s->iteration = s->escapes = s->shows_best = s->guess_was_flown = s->has_left_plateau = 0;
  s->best.is_filled = s->stationary.is_filled = 0;
  s->may_fly_guess = start == SCP_FROM_GUESS;
  s->recovery = optimizing;
  s->scales.all_rows_are_soft = 0;
  s->evaluator.goal.sense = s->sense;
  s->accuracy.feasibility = FEASIBLE;
  s->accuracy.integration = s->flight.plan.is_continuous ? PROBED_INTEGRATION : FINE_INTEGRATION;
  s->accuracy.rounding = LEAST_ROUNDING;
  s->accuracy.refinements = 0;
  scp_seco_begin_afresh(s, start);
}

SCP_API void scp_seco_start(scp_seco *s, int start) {
  const int was_sketching = scp_is_sketching(s);
  s->sketch.stage = SCP_ON_OWN_GRID;
  s->sketch.has_served = 0;
  if (was_sketching) scp_seco_move_home(s);
  if (start == SCP_BY_SKETCH && s->sketch.coarse.plan) {
    s->sketch.stage = SCP_SKETCHING;
    scp_seco_move_home(s);
  }
  start_on_this_grid(s, start == SCP_BY_SKETCH ? SCP_FROM_GUESS : start);
  if (scp_is_sketching(s) && s->status != SCP_RUNNING) scp_seco_start(s, SCP_FROM_GUESS); /* which names the fault */
}

/* Undoes scp_seco_fly_best. */
static void return_to_last_iterate(scp_seco *s) {
  if (!s->shows_best) return;
  scp_exchange_with(&s->best);
  scp_evaluate(&s->evaluator, &s->iterate.point);
  s->shows_best = 0;
}

SCP_API void scp_seco_resume(scp_seco *s) {
  return_to_last_iterate(s);
  if (s->corners.before_flight > 0) scp_seco_round_corners(s, s->corners.before_flight);
}

SCP_API void scp_seco_resume_changed(scp_seco *s) {
  if (scp_is_sketching(s)) scp_seco_leave_sketch(s);
  const scp_weights before = s->weights;
  const int was_restoring = s->recovery.is_restoring; /* then its multipliers are not the objective's */
  return_to_last_iterate(s);
  scp_seco_start(s, was_restoring ? SCP_FROM_POINT : SCP_WARM);
  s->weights.trust = scp_max(s->weights.trust, before.trust);
  s->weights.penalty = scp_min(s->weights.penalty, before.penalty);
}

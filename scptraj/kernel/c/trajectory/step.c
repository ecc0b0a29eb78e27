/* One step from a linearization: proposing it, judging it, and taking it. */
#include "seco.h"
#include "tuning.h"

static int is_first_warm_step(const scp_seco *s) { return s->is_warm && s->linearizations == 1; }

SCP_API void scp_seco_pose(scp_seco *s) {
  if (is_first_warm_step(s) && scp_is_unfactored(&s->subproblem))
    s->weights.trust = scp_max(s->weights.trust, UNFACTORED_WARM_TRUST);
  s->subproblem.tolerance =
      scp_inner_tolerance(s->trial.attempt.size, s->iterate.infeasibility, s->accuracy.feasibility);
  scp_pose(&s->subproblem, s->weights);
  s->posed_trust = s->weights.trust;
  s->trial.most_infeasibility =
      s->recovery.is_restoring ? SCP_INFINITY : scp_max(s->recovery.funnel, s->iterate.infeasibility);
  s->bend.is_posed = s->bend.is_complete = s->bend.is_held_back = 0;
  s->trial.corrections = s->trial.is_polishing = s->trial.attempt.is_corrected = 0;
}

SCP_API int scp_seco_solve(scp_seco *s) { return scp_solve_subproblem(&s->subproblem); }

/* The whole Hessian needs good multipliers: those near feasibility, or a warm start's. */
static int bending_is_worthwhile(const scp_seco *s) {
  const double near = is_first_warm_step(s) && !scp_is_unfactored(&s->subproblem) ? WARM_BENT_BELOW : BENT_BELOW;
  const int has_multipliers =
      s->recovery.is_restoring ? s->recovery.since_progress > 0 : s->iterate.infeasibility <= near;
  return scp_is_newton_method(&s->subproblem) && has_multipliers &&
         s->stationarity > s->accuracy.optimality * s->scales.worth / s->scales.objective;
}

SCP_API int scp_seco_bend(scp_seco *s) {
  scp_read_step(&s->subproblem, &s->trial.step);
  s->stationarity = scp_stationarity(&s->subproblem, &s->trial.step);
  if (bending_is_worthwhile(s)) scp_pose_bend(&s->bend, &s->subproblem, &s->trial.step);
  return s->bend.is_posed;
}

/* What the substeps were last chosen for. */
static double integration_tolerance(const scp_seco *s) {
  return scp_clip(s->freshness.integrated_to, s->accuracy.integration, ROUGH_INTEGRATION);
}

SCP_API void scp_seco_judge(scp_seco *s) {
  if (s->trial.corrections) {
    scp_try_correction(&s->trial);
    return;
  }
  const double share = s->bend.is_posed ? scp_take_bent_step(&s->trial) : 1;
  if (share < 1) {
    scp_unbend(&s->subproblem, share, s->trial.step.y);
    s->bend.is_complete = s->bend.is_held_back = 0;
  }
  scp_try_step(&s->trial, s->weights);
  if (scp_mend_schemes(&s->trial, &s->chooser, integration_tolerance(s))) scp_try_step(&s->trial, s->weights);
}

static scp_evidence gather_evidence(const scp_seco *s) {
  const scp_attempt *attempt = &s->trial.attempt;
  scp_evidence evidence;
  evidence.stationarity = s->stationarity;
  evidence.idle_steps = s->stall.idle_steps;
  evidence.idle_travel = s->stall.idle_travel;
  evidence.worth = s->scales.worth / s->scales.objective;
  evidence.gain = fabs(attempt->predicted) / s->scales.worth;
  evidence.ratio = attempt->ratio;
  evidence.is_whole = scp_is_whole_step(attempt);
  evidence.is_newton = s->bend.is_complete && s->trial.step.cost <= 0.1 * attempt->predicted;
  evidence.is_gathering = s->stall.is_gathering;
  evidence.meets_corners = s->corners.are_met;
  return evidence;
}

/* A first correction may rescue a poor step. */
static int wants_rescue(const scp_seco *s) {
  return s->trial.corrections == 0 && s->trial.attempt.ratio < (s->is_warm ? WARM_CORRECT_BELOW : CORRECT_BELOW);
}

/* Up to two may close the last small gaps of a final step, at less cost than an iteration. */
static int wants_polish(const scp_seco *s, double violation) {
  const scp_evidence evidence = gather_evidence(s);
  const int may_go_on = s->trial.corrections == 0 || (s->trial.corrections == 1 && s->trial.attempt.is_corrected);
  const int is_close = violation > s->accuracy.feasibility && violation < POLISH_BELOW * s->accuracy.feasibility;
  return scp_is_newton_method(&s->subproblem) && may_go_on && is_close && !s->recovery.is_restoring &&
         s->corners.rounding <= s->accuracy.rounding && scp_is_optimal(&evidence, s->accuracy.optimality);
}

SCP_API int scp_seco_correct(scp_seco *s) {
  scp_trial *trial = &s->trial;
  const double violation = scp_trial_infeasibility(trial);
  if (trial->attempt.length < 1 || !scp_finite(violation)) return 0;
  trial->is_polishing = wants_polish(s, violation);
  if (!trial->is_polishing && !wants_rescue(s)) return 0;
  if (trial->is_polishing) s->subproblem.tolerance = scp_min(s->subproblem.tolerance, 0.3 * s->accuracy.feasibility);
  s->qcp.reuses = trial->is_polishing;
  scp_pose_correction(&s->subproblem, &trial->point);
  ++trial->corrections;
  return 1;
}

static void take_step(scp_seco *s) {
  const double distance = s->trial.attempt.length * s->trial.attempt.size;
  scp_accept(&s->trial, &s->iterate);
  s->freshness.since_substeps += distance;
  s->freshness.since_hessian += distance;
  s->freshness.has_moved = s->has_previous = 1;
}

/* When only the least violation is sought, none at all is an optimum. */
static int has_no_violation_left(const scp_seco *s) {
  const double worst = scp_largest(s->iterate.lengths.m, s->scales.row_weight, s->iterate.violation);
  return s->evaluator.goal.sense == 0 && worst <= s->accuracy.feasibility;
}

/* Feasibility and stationarity together, once the corners are as sharp as they get. */
static int has_converged(scp_seco *s) {
  const scp_evidence evidence = gather_evidence(s);
  const double rounding = s->corners.rounding;
  if (rounding > s->accuracy.rounding) {
    if (scp_may_sharpen(&evidence, s->iterate.infeasibility, rounding))
      scp_seco_round_corners(s, scp_max(s->accuracy.rounding, ROUNDING_DECAY * rounding));
    return 0;
  }
  if (!(s->iterate.infeasibility <= s->accuracy.feasibility)) return 0;
  return has_no_violation_left(s) || scp_is_optimal(&evidence, s->accuracy.optimality);
}

static void break_cycle(scp_seco *s) {
  if (!scp_has_come_round(&s->stall, s->iterate.point.objective, s->iterate.infeasibility)) return;
  if (s->iterate.infeasibility <= s->accuracy.feasibility) return;
  s->weights.trust = scp_max(s->weights.trust, CYCLE_TRUST * s->stationarity / s->trial.attempt.size);
  s->freshness.since_hessian = SCP_INFINITY;
}

static void watch_for_corners(scp_seco *s) {
  if (!scp_is_jammed(&s->corners, s->trial.attempt.length, s->trial.attempt.size) || s->corners.has_jammed) return;
  const int has_sharp_ones = s->corners.rounding < JAMMED_ROUNDING && s->functions.plan.corner_count;
  s->corners.has_jammed = s->corners.are_met = 1;
  if (!has_sharp_ones || (s->corners.rounding > 0 && s->accuracy.refinements)) return; /* those have been through it */
  scp_seco_round_corners(s, JAMMED_ROUNDING);
  s->weights.trust = scp_min(s->weights.trust, 1);
}

SCP_API int scp_seco_advance(scp_seco *s) {
  scp_attempt *attempt = &s->trial.attempt;
  scp_closure closure;
  closure.before = s->iterate.infeasibility;
  closure.left = scp_linearized_infeasibility(&s->trial);
  closure.worth = s->scales.worth / s->scales.objective;
  closure.tolerance = s->accuracy.feasibility;
  closure.is_finished = s->qcp.residual <= s->subproblem.tolerance;
  closure.penalty_is_spent = s->subproblem.penalty_is_spent;
  if (s->recovery.is_restoring) closure.left = 0; /* no penalty is to close the gaps */
  closure.has_local_fault = scp_adapt_caution(&s->trial, s->subproblem.caution);
  scp_backtrack(&s->trial);
  if (attempt->ratio > 0) take_step(s);
  if (attempt->length < 1) s->freshness.since_substeps += SHORTENED_TRAVEL; /* the integration may be to blame */
  s->weights = scp_next_weights(s->weights, attempt, &closure);
  scp_adapt_bend(&s->bend, attempt);
  if (!scp_finite(attempt->size)) attempt->size = 1;
  ++s->iteration;
  if (s->patience > 0 && s->shooting.work > s->patience) s->status = SCP_STALLED;
  if (scp_is_sketching(s)) {
    scp_seco_watch_sketch(s, &closure);
    return 0;
  }
  if (s->recovery.is_restoring) {
    scp_seco_watch_restoration(s);
    return 0;
  }
  const double margin = s->accuracy.optimality * s->scales.worth;
  if (scp_is_whole_step(attempt)) scp_note_whole_step(&s->stall, attempt, s->iterate.point.objective, margin);
  if (has_converged(s)) return !scp_seco_escape(s);
  watch_for_corners(s);
  if (scp_is_whole_step(attempt)) break_cycle(s);
  scp_seco_watch_optimization(s, &closure);
  return 0;
}

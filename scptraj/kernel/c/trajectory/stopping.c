#include "stopping.h"

#include "tuning.h"

static int is_stationary(const scp_evidence *evidence, double tolerance) {
  return evidence->stationarity <= tolerance * evidence->worth;
}

/* Near an optimum the gain is of second order in the slope. So a slope a little over the tolerance will do, once the
 * steps gain next to nothing. */
static int gains_are_spent(const scp_evidence *evidence, double tolerance) {
  return evidence->stationarity <= LOOSELY_STATIONARY * tolerance && evidence->gain <= SPENT_GAIN * tolerance;
}

/* A Newton step has taken all the gain that its model saw. What remains is about the model's error. */
static int newton_step_has_finished(const scp_evidence *evidence, double tolerance) {
  const double model_error = evidence->gain * scp_max(fabs(1 - evidence->ratio), LEAST_MODEL_ERROR);
  return evidence->is_newton && evidence->stationarity <= NEWTON_STATIONARY * tolerance &&
         model_error <= NEWTON_GAIN * tolerance;
}

/* The steps may go on for ever, and gain nothing that counts. */
static int has_stopped_gaining(const scp_evidence *evidence, double tolerance) {
  return evidence->idle_steps >= IDLE_STEPS && evidence->stationarity <= IDLE_STATIONARY * tolerance * evidence->worth;
}

/* At a corner the slope need not vanish, so there the gain decides. */
static int rests_on_corner(const scp_evidence *evidence, double tolerance) {
  return evidence->stationarity < CORNER_STATIONARY && evidence->gain <= CORNER_GAIN * tolerance;
}

/* Long steps that gain nothing are no sign of the end: a flat valley may fall again further on. */
static int is_crossing_valley(const scp_evidence *evidence) {
  return evidence->idle_travel > VALLEY_TRAVEL && evidence->idle_steps < VALLEY_STEPS;
}

SCP_API int scp_is_optimal(const scp_evidence *evidence, double tolerance) {
  if (evidence->is_gathering && evidence->idle_steps < VALLEY_STEPS) return 0; /* steps towards a minimum shrink */
  if (is_stationary(evidence, tolerance)) return 1;
  if (!evidence->is_whole) return 0; /* the other rules trust the model, which a failed step belies */
  if (is_crossing_valley(evidence)) tolerance *= VALLEY_TOLERANCE;
  return gains_are_spent(evidence, tolerance) || has_stopped_gaining(evidence, tolerance) ||
         newton_step_has_finished(evidence, tolerance) ||
         (evidence->meets_corners && rests_on_corner(evidence, tolerance));
}

SCP_API int scp_may_sharpen(const scp_evidence *evidence, double infeasibility, double rounding) {
  return evidence->is_whole && infeasibility <= rounding && rests_on_corner(evidence, rounding);
}

SCP_API void scp_forget_stall(scp_stall *stall) {
  stall->least_infeasibility = SCP_INFINITY;
  stall->count = stall->idle_steps = stall->is_gathering = 0;
  stall->idle_travel = 0;
  stall->objective = stall->last_length = SCP_INFINITY;
  scp_fill(SCP_LONGEST_CYCLE, SCP_INFINITY, stall->past_objective);
  scp_fill(SCP_LONGEST_CYCLE, SCP_INFINITY, stall->past_infeasibility);
}

SCP_API void scp_note_whole_step(scp_stall *stall, const scp_attempt *attempt, double objective, double margin) {
  stall->is_gathering = attempt->ratio > GATHERING_RATIO && attempt->size > scp_max(GATHERING_STEP, stall->last_length);
  stall->last_length = attempt->size;
  if (fabs(objective - stall->objective) <= IDLE_GAIN * margin) {
    ++stall->idle_steps;
    stall->idle_travel += attempt->size;
  } else {
    stall->objective = objective;
    stall->idle_steps = 0;
    stall->idle_travel = 0;
  }
}

SCP_API int scp_has_come_round(scp_stall *stall, double objective, double infeasibility) {
  double *objectives = stall->past_objective, *infeasibilities = stall->past_infeasibility;
  const double objective_margin = SAME_POINT * fabs(objective - objectives[0]);
  const double infeasibility_margin = SAME_POINT * fabs(infeasibility - infeasibilities[0]);
  int is_back = 0;
  for (int k = SCP_LONGEST_CYCLE - 1; k > 0; --k) {
    is_back |= fabs(objective - objectives[k]) < objective_margin &&
               fabs(infeasibility - infeasibilities[k]) < infeasibility_margin;
    objectives[k] = objectives[k - 1];
    infeasibilities[k] = infeasibilities[k - 1];
  }
  objectives[0] = objective;
  infeasibilities[0] = infeasibility;
  return is_back;
}

static int is_stuck(const scp_closure *closure, scp_weights weights) {
  const int sees_no_way = closure->is_finished && !(closure->left <= 0.5 * closure->before);
  return sees_no_way || weights.trust > STUCK_TRUST;
}

SCP_API int scp_has_stalled(scp_stall *stall, double infeasibility, const scp_closure *closure, scp_weights weights) {
  const double all_but_feasible = 10 * closure->tolerance;
  if (infeasibility < 0.9 * stall->least_infeasibility || infeasibility < all_but_feasible) {
    stall->least_infeasibility = scp_max(infeasibility, all_but_feasible);
    stall->count = 0;
    return 0;
  }
  return is_stuck(closure, weights) && ++stall->count > STALLS;
}

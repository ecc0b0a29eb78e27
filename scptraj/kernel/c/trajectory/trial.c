#include "trial.h"

#include "tuning.h"

#define GAIN_NOISE 1e-11 /* gains below this share of the objective's scale cannot be told apart */
#define HOPELESS_RATIO (-1e9)

SCP_API void scp_trial_bind(scp_trial *trial, const scp_subproblem *subproblem, scp_memory *memory) {
  const scp_lengths lengths = subproblem->iterate->lengths;
  trial->subproblem = subproblem;
  scp_merit_bind(&trial->merit, &subproblem->constraints->C, memory);
  scp_step_bind(&trial->step, lengths, memory);
  scp_step_bind(&trial->rival, lengths, memory);
  scp_point_bind(&trial->point, lengths, memory);
  trial->unprojected = scp_array(memory, (size_t)lengths.n);
  trial->inverse_scale = scp_array(memory, (size_t)lengths.n);
  trial->linearized = scp_array(memory, (size_t)lengths.m);
  trial->violation = scp_array(memory, (size_t)lengths.m);
}

/* The share of the way from the plain step to the bent one at which the model is least; negative if it is concave. */
static double best_blend(const scp_trial *trial) {
  const scp_step *plain = &trial->step, *bent = &trial->rival;
  const double *damping = trial->subproblem->damping;
  const int n = trial->subproblem->qcp->n;
  double *apart = trial->subproblem->by_variable, *pushed = trial->unprojected;
  for (int j = 0; j < n; ++j) apart[j] = bent->d[j] - plain->d[j];
  for (int j = 0; j < n; ++j) pushed[j] = bent->curved[j] - plain->curved[j] + damping[j] * apart[j];
  const double curvature = scp_dot(n, apart, pushed);
  return curvature > 0 ? 0.5 - (bent->model - plain->model) / curvature : -1;
}

SCP_API double scp_take_bent_step(scp_trial *trial) {
  const scp_step plain = trial->step;
  scp_read_step(trial->subproblem, &trial->rival);
  /* A bend that has run into other constraints may overshoot. Both steps obey them all, and so does any between. */
  const double share = best_blend(trial);
  if (share > LEAST_BLEND && share < MOST_BLEND) {
    scp_blend_steps(trial->subproblem, &trial->step, &trial->rival, share);
    return share;
  }
  if (!(trial->rival.model <= plain.model + BEND_SLACK * plain.cost)) return 0;
  /* A bend on the wrong active sets may only cancel the step, and would do so for ever. */
  if (trial->rival.cost < CANCELLED_COST * plain.cost) return 0;
  trial->step = trial->rival;
  trial->rival = plain;
  return 1;
}

static const double *linearized_rows(const scp_trial *trial, double length) {
  const scp_iterate *iterate = trial->subproblem->iterate;
  for (int i = 0, m = iterate->lengths.m; i < m; ++i)
    trial->linearized[i] = iterate->point.g[i] + length * trial->step.moved[i];
  return trial->linearized;
}

static double gain_ratio(double gain, double predicted, double noise) {
  if (!scp_finite(gain)) return HOPELESS_RATIO;
  if (!(predicted + noise > 0)) return gain > 0 ? 0.5 : -1;
  const double ratio = (gain + noise) / (predicted + noise);
  return scp_finite(ratio) ? ratio : HOPELESS_RATIO;
}

static double predicted_gain(const scp_trial *trial, double length) {
  const scp_step *step = &trial->step;
  const double of_rows = trial->merit.at_iterate - scp_row_merit(&trial->merit, linearized_rows(trial, length));
  return of_rows - length * (step->slope + length * step->curvature);
}

/* A gain far over the predicted one that comes with wider gaps is a windfall from their prices, and no progress. */
static int violates_too_much(const scp_trial *trial) {
  const double now = scp_max(trial->subproblem->iterate->infeasibility, ALL_BUT_FEASIBLE);
  const double most = scp_min(trial->most_infeasibility,
                              trial->attempt.ratio > WINDFALL_RATIO ? WINDFALL_VIOLATION * now : SCP_INFINITY);
  return scp_finite(most) && scp_trial_infeasibility(trial) > most;
}

/* Evaluates the step at its present length. A correction bends its path, to second order. */
static void try_point(scp_trial *trial) {
  const scp_subproblem *subproblem = trial->subproblem;
  const scp_evaluator *evaluator = subproblem->linear->evaluator;
  const scp_point *now = &subproblem->iterate->point;
  const scp_step *step = &trial->step;
  const scp_merit *merit = &trial->merit;
  const int n = subproblem->iterate->lengths.n;
  const double a = trial->attempt.length;
  double *z = trial->unprojected;
  const double predicted = predicted_gain(trial, a);
  for (int j = 0; j < n; ++j) z[j] = now->z[j] + a * step->d[j];
  for (int j = 0; trial->attempt.is_corrected && j < n; ++j) z[j] += a * a * (trial->rival.d[j] - step->d[j]);
  scp_project(&subproblem->constraints->D, z,
              trial->point.z); /* once more in SI, so that bounds hold to the last digit */
  scp_evaluate(evaluator, &trial->point);
  const double gain = evaluator->goal.sense * (now->objective - trial->point.objective) + merit->at_iterate -
                      scp_row_merit(merit, trial->point.g);
  trial->attempt.predicted = predicted;
  trial->attempt.ratio = gain_ratio(gain, predicted, GAIN_NOISE * subproblem->scales->objective);
  if (violates_too_much(trial)) trial->attempt.ratio = scp_min(trial->attempt.ratio, 0);
}

SCP_API void scp_try_step(scp_trial *trial, scp_weights weights) {
  const int n = trial->subproblem->iterate->lengths.n;
  double firmness = 1;
  scp_choose_merit(&trial->merit, trial->subproblem, &trial->step, weights, firmness);
  /* Where closing the gaps goes uphill on the Lagrangian, the merit must think more of them. */
  while (firmness < MOST_FIRMNESS && predicted_gain(trial, 1) < LEAST_PREDICTED * fabs(trial->step.curvature)) {
    firmness *= 10;
    scp_choose_merit(&trial->merit, trial->subproblem, &trial->step, weights, firmness);
  }
  for (int j = 0; j < n; ++j) trial->inverse_scale[j] = 1 / trial->subproblem->scales->of_variable[j];
  trial->attempt.size = scp_largest(n, trial->inverse_scale, trial->step.d);
  trial->attempt.length = scp_min(1, LONGEST_STEP / trial->attempt.size);
  try_point(trial);
}

/* A correction is judged against the first step's prediction. One that polishes may cost a little. */
SCP_API void scp_try_correction(scp_trial *trial) {
  const double before = trial->attempt.ratio;
  scp_read_move(trial->subproblem, trial->rival.d);
  trial->attempt.is_corrected = 1;
  try_point(trial);
  if (trial->attempt.ratio >= before - (trial->is_polishing ? 0.1 : 0)) return;
  trial->attempt.is_corrected = 0;
  if (before > ENOUGH_GAIN)
    try_point(trial);
  else
    trial->attempt.ratio = before; /* backtracking will evaluate a point of its own */
}

SCP_API void scp_backtrack(scp_trial *trial) {
  scp_attempt *attempt = &trial->attempt;
  for (int k = 0; k < BACKTRACKS && attempt->ratio <= ENOUGH_GAIN; ++k) {
    attempt->length *= scp_clip(1 / (2 - 2 * attempt->ratio), SHARPEST_BACKTRACK, 0.5); /* to a parabola's minimum */
    try_point(trial);
  }
}

static double infeasibility_of(const scp_trial *trial, const double *g) {
  scp_violations(trial->merit.C, g, trial->violation);
  return scp_worst_violation(trial->subproblem->scales, trial->violation);
}

SCP_API double scp_trial_infeasibility(const scp_trial *trial) { return infeasibility_of(trial, trial->point.g); }

SCP_API double scp_linearized_infeasibility(const scp_trial *trial) {
  return infeasibility_of(trial, linearized_rows(trial, 1));
}

SCP_API void scp_accept(const scp_trial *trial, scp_iterate *iterate) {
  const scp_step *step = &trial->step;
  const double rest = 1 - trial->attempt.length;
  scp_copy(iterate->lengths.n, iterate->point.z, trial->unprojected);
  scp_copy_point(iterate->lengths, &trial->point, &iterate->point);
  scp_copy(iterate->lengths.n, trial->unprojected, trial->point.z);
  for (int i = 0; i < iterate->lengths.m; ++i) iterate->y[i] = step->y[i] + rest * (iterate->y[i] - step->y[i]);
  scp_copy(iterate->lengths.n, step->normal, iterate->normal);
  scp_violations(trial->merit.C, iterate->point.g, iterate->violation);
  iterate->infeasibility = scp_worst_violation(trial->subproblem->scales, iterate->violation);
}

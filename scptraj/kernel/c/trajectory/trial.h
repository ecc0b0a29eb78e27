/* Trying a step on the true problem: whole, with a second-order correction, or shortened. */
#ifndef SCP_TRIAL_H
#define SCP_TRIAL_H

#include "merit.h"

typedef struct {
  const scp_subproblem *subproblem;
  scp_merit merit;
  scp_step step;
  scp_step rival; /* a bent step, until one of the two is chosen; then `d` is the corrected one */
  scp_point point;
  scp_attempt attempt;
  double most_infeasibility; /* a point beyond it is refused, whatever its merit */
  int corrections;           /* that have been posed in this iteration */
  int is_polishing;          /* whether the last of them is to close a final step's gaps */
  /* Scratch */
  double *unprojected, *inverse_scale, *linearized, *violation;
} scp_trial;

SCP_API void scp_trial_bind(scp_trial *trial, const scp_subproblem *subproblem, scp_memory *memory);
/* Reads the subproblem's new answer, and moves the step towards it as far as that improves the model. Returns the
 * share of the way that it went. */
SCP_API double scp_take_bent_step(scp_trial *trial);
SCP_API void scp_try_step(scp_trial *trial, scp_weights weights);
/* Tries the subproblem's new answer as a correction, and drops it if it does worse. */
SCP_API void scp_try_correction(scp_trial *trial);
/* Shortens the step until it gains enough, or for a few tries. */
SCP_API void scp_backtrack(scp_trial *trial);
/* The worst violation at the trial's point, and the one that the linearization expects after the whole step. */
SCP_API double scp_trial_infeasibility(const scp_trial *trial);
SCP_API double scp_linearized_infeasibility(const scp_trial *trial);
/* Moves the iterate to the trial's point, whose z then holds the iterate before. */
SCP_API void scp_accept(const scp_trial *trial, scp_iterate *iterate);

#endif

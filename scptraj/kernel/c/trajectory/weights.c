#include "weights.h"

#include "mission_plan.h"
#include "tuning.h"

SCP_API scp_weights scp_first_weights(int start, int intervals) {
  scp_weights weights;
  weights.trust = start == SCP_WARM ? WARM_TRUST : COLD_TRUST;
  weights.penalty = (start == SCP_FROM_GUESS ? COLD_PENALTY : WARM_PENALTY) * intervals;
  weights.least_penalty = COLD_PENALTY * intervals;
  return weights;
}

static double trust_factor(const scp_attempt *attempt) {
  const double ratio = attempt->ratio;
  if (!(ratio > 0)) return TRUST_IF_REJECTED;
  if (attempt->length < 1) return pow(attempt->length, -TRUST_IF_SHORTENED);
  if (fabs(ratio - 1) < 0.1 && !attempt->is_corrected) return TRUST_IF_EXACT;
  if (ratio > WILD_RATIO) return 1; /* the model is as wrong as if it had gained too little */
  if (ratio > 0.75) return TRUST_IF_GOOD;
  if (ratio > 0.5) return TRUST_IF_FAIR;
  return ratio < 0.25 ? TRUST_IF_POOR : 1;
}

/* Whether a whole step, solved to the end, leaves more than this share of the violation. */
static int leaves_gaps(const scp_attempt *attempt, const scp_closure *closure, double share) {
  return closure->is_finished && scp_is_whole_step(attempt) &&
         closure->left > scp_max(share * closure->before, closure->tolerance);
}

SCP_API scp_weights scp_next_weights(scp_weights weights, const scp_attempt *attempt, const scp_closure *closure) {
  double factor = closure->has_local_fault ? sqrt(trust_factor(attempt)) : trust_factor(attempt);
  if (!closure->is_finished) factor = scp_max(factor, TRUST_IF_UNFINISHED);
  /* Once rho can rise no further, only a less uneven P lets the gaps close. */
  if (closure->penalty_is_spent && leaves_gaps(attempt, closure, 0.5)) factor = scp_max(factor, TRUST_IF_REJECTED);
  weights.trust = scp_clip(weights.trust * factor, LEAST_TRUST * closure->worth, MOST_TRUST);
  if (!closure->penalty_is_spent && leaves_gaps(attempt, closure, PENALTY_TEST)) weights.penalty *= PENALTY_GROWTH;
  /* A step that overreaches to close the gaps should leave more of them to later ones. */
  if (!scp_is_whole_step(attempt) && closure->before > RELENT_ABOVE)
    weights.penalty = scp_max(weights.least_penalty, PENALTY_DECAY * weights.penalty);
  return weights;
}

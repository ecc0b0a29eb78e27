/* A stationary point is an answer only if it is a minimum. The loop steps off a saddle, a maximum or a plateau, and
 * comes back to it only if what it then finds is no better. */
#include "seco.h"
#include "tuning.h"

#define MOST_ESCAPES 4

/* The Hessian must be that of the final multipliers. A loop that stops at once has not worked it out. */
static void refresh_hessian(scp_seco *s) {
  const int is_newton = scp_is_newton_method(&s->subproblem);
  if (is_newton && scp_finite(s->freshness.since_hessian) && s->linearizations > 1) return;
  scp_differentiate(&s->linearization, &s->iterate, SCP_NEW_HESSIAN);
}

static int step_off(scp_seco *s) {
  const scp_standing standing = scp_seco_standing(s);
  double *unwrapped = s->trial.unprojected;
  refresh_hessian(s);
  scp_copy(s->iterate.lengths.n, s->iterate.point.z, unwrapped);
  if (scp_unwrap_angles(&s->grid, &s->constraints.D,
                        unwrapped)) { /* spinning round within one interval is a minimum too */
    scp_keep(&s->stationary, standing);
    scp_copy(s->iterate.lengths.n, unwrapped, s->iterate.point.z);
    scp_seco_move_to_iterate(s);
  } else if (scp_is_newton_method(&s->subproblem) &&
             scp_find_negative_curvature(&s->bend, &s->subproblem, s->posed_trust)) {
    scp_keep(&s->stationary, standing);
    scp_add(s->iterate.lengths.n, ESCAPE_STEP, s->bend.unscaled, s->iterate.point.z);
    scp_seco_move_to_iterate(s);
  } else if (s->escapes == 0 && scp_is_on_plateau(&s->subproblem, s->scales.need)) {
    scp_keep(&s->stationary, standing);
    s->has_left_plateau = 1;
    scp_seco_shake(s, SCP_STEADY_SHAKE, PLATEAU_SHAKE, 1);
  } else {
    return 0;
  }
  s->weights.trust = ESCAPE_TRUST;
  ++s->escapes;
  return 1;
}

SCP_API int scp_seco_return_to_stationary(scp_seco *s) {
  if (!s->stationary.is_filled || s->accuracy.refinements) return 0;
  scp_recall(&s->stationary);
  s->stationary.is_filled = 0;
  if (s->escapes == 1) s->has_left_plateau = 0;
  s->escapes = MOST_ESCAPES;
  scp_seco_begin_afresh(s, SCP_WARM);
  return 1;
}

SCP_API int scp_seco_escape(scp_seco *s) {
  const double margin = 10 * s->accuracy.optimality * s->scales.objective;
  if (s->escapes >= MOST_ESCAPES || s->sense == 0 || s->accuracy.refinements) return 0;
  if (s->stationary.is_filled) {
    const double gain = s->stationary.standing.objective - scp_seco_standing(s).objective;
    if (gain < margin && s->escapes == 1) s->has_left_plateau = 0;
    if (gain < -margin) return scp_seco_return_to_stationary(s);
    s->stationary.is_filled = 0;
    if (gain < margin) return 0;
  }
  return step_off(s);
}

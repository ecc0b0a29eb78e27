/* PIPG, with Newton steps between its rounds. It factors no matrix.
 *
 * PIPG soon settles what is local, such as which sets are active. But it carries an error only one stage further in
 * each iteration, and needs thousands to finish. Once the active sets are given, its fixed point is the solution of
 * a linear system (Luo, Yu, Fazel and Acikmese, arXiv:2503.22131). Here conjugate gradients solve that system roughly.
 * The first Newton step is taken whole. Each round and each later one only proposes a direction for the multipliers,
 * and the line search on the dual decides how far to go.
 *
 * An iteration is one of PIPG or of the conjugate gradients: either multiplies by H and by H' once. */
#include "qcp.h" /* which declares this method */

#include "ascent.h"
#include "conjugate.h"

#define ROUND 8              /* iterations of PIPG */
#define ROUND_AFTER_STEP 0.5 /* a Newton step shorter than this met other sets, which a round sorts out */
#define GUESS_ACCURACY 0.03  /* these three: the share of its first residual that a linear system is left with */
#define STEP_ACCURACY 0.1
#define RESPONSE_ACCURACY 5e-5
#define WORTH_KEEPING 6  /* iterations that a solution took. A kept one costs a product with each new metric */
#define STEADY_BLUR 5.0  /* at least. It lifts the metric's near-null directions, which cost the most iterations */
#define MOST_PER_ROW 2.0 /* conjugate gradients for one system; without rounding, one for each row would solve it */

enum { SCP_AIMING_FROM_GUESS, SCP_BEFORE_ROUND, SCP_IN_ROUND, SCP_BEFORE_AIMING, SCP_AIMING };

static int is_aimed(const scp_qcp *qcp, double accuracy, double tolerance) {
  const scp_conjugate_work *work = &qcp->conjugate;
  return !(work->fit > accuracy * accuracy * work->first_fit) || work->iterations >= MOST_PER_ROW * qcp->m ||
         !(scp_largest(qcp->m, qcp->row_weight, work->residual) > 0.5 * tolerance);
}

static void keep_if_costly(scp_qcp *qcp, const double *solution) {
  if (qcp->conjugate.iterations >= WORTH_KEEPING) scp_keep_solution(&qcp->conjugate.kept, solution);
}

static void begin_aiming(scp_qcp *qcp, int stage) {
  scp_prepare_sweeps(qcp);
  scp_begin_conjugate(qcp, qcp->ascent.gradient, qcp->ascent.dy);
  qcp->stage = stage;
}

static void aim_further(scp_qcp *qcp, double tolerance) {
  const int is_from_guess = qcp->stage == SCP_AIMING_FROM_GUESS;
  const double accuracy = is_from_guess ? GUESS_ACCURACY : STEP_ACCURACY;
  if (scp_step_conjugate(qcp, qcp->ascent.dy) && !is_aimed(qcp, accuracy, tolerance)) return;
  keep_if_costly(qcp, qcp->ascent.dy);
  if (is_from_guess)
    scp_take_whole_step(qcp);
  else
    scp_take_newton_step(qcp);
  qcp->stage = is_from_guess || qcp->ascent.step < ROUND_AFTER_STEP ? SCP_BEFORE_ROUND : SCP_BEFORE_AIMING;
}

static void go_on_with_round(scp_qcp *qcp) {
  double *dy = qcp->ascent.dy;
  scp_pipg_iterate(qcp);
  if (++qcp->age < ROUND) return;
  for (int i = 0; i < qcp->m; ++i) dy[i] = qcp->y[i] - qcp->y_mark[i];
  scp_copy(qcp->m, qcp->y_mark, qcp->y);
  scp_project_ascent(qcp);
  if (scp_dot(qcp->m, dy, qcp->ascent.gradient) > 0) scp_search_along(qcp);
  qcp->stage = SCP_BEFORE_AIMING;
}

static void begin_hybrid(scp_qcp *qcp) {
  scp_begin_ascent(qcp);
  scp_choose_pipg_steps(qcp);
  qcp->stage = SCP_BEFORE_AIMING;
  if (qcp->guessed) {
    scp_linearize_sets_at_guess(qcp);
    begin_aiming(qcp, SCP_AIMING_FROM_GUESS);
  } else {
    scp_project_ascent(qcp);
  }
}

SCP_API int scp_newton_pipg_run(scp_qcp *qcp, int limit, double tolerance) {
  if (!qcp->paused_at) begin_hybrid(qcp);
  int count = scp_resume_run(qcp);
  for (;; ++count) {
    const int is_at_iterate = qcp->stage == SCP_BEFORE_ROUND || qcp->stage == SCP_BEFORE_AIMING;
    if (is_at_iterate && !(scp_needs_step(qcp, tolerance) && count < limit)) break;
    if (scp_pauses(qcp, count)) return count;
    if (qcp->stage == SCP_BEFORE_ROUND) {
      scp_qcp_start(qcp);
      qcp->stage = SCP_IN_ROUND;
    } else if (qcp->stage == SCP_BEFORE_AIMING) {
      qcp->ascent.blur = scp_max(qcp->ascent.blur, STEADY_BLUR);
      scp_linearize_sets(qcp);
      begin_aiming(qcp, SCP_AIMING);
    }
    if (qcp->stage == SCP_IN_ROUND)
      go_on_with_round(qcp);
    else
      aim_further(qcp, tolerance);
  }
  scp_end_ascent(qcp);
  return count;
}

SCP_API void scp_solve_without_factor(scp_qcp *qcp, double *x) {
  if (!qcp->factored) {
    scp_project_with_jacobian(&qcp->D, qcp->ascent.v, qcp->z);
    scp_project_with_jacobian(&qcp->C, qcp->ascent.t, qcp->s);
    scp_prepare_sweeps(qcp);
  }
  scp_begin_conjugate(qcp, x, x);
  while (scp_step_conjugate(qcp, x) && !is_aimed(qcp, RESPONSE_ACCURACY, 0)) continue;
  keep_if_costly(qcp, x);
}

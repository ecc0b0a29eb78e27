/* The cone program that every method iterates on, after preconditioning:
 *
 *   minimize  z'Pz/2 + q'z + sum_i [ e_i (s_i - s0_i)^2 / 2 + y0_i r_i + r_i^2 / (2 d_i) ]
 *   with      r = H z - h - s,   z in D,   s in C.
 *
 * P is diagonal. With e = d = 0 this is the plain constraint H z - h in C. Otherwise it is a
 * proximal step from the slacks s0 and the multipliers y0, which is never infeasible.
 * P, e and d are each constant on a block of their sets. */
#ifndef SCP_QCP_H
#define SCP_QCP_H

#include "../algebra/factor.h"
#include "recycle.h"
#include "sets.h"

/* An export fixes the method, and the compiler then drops the others. */
#ifndef SCP_METHOD
#define SCP_METHOD(qcp) ((qcp)->method)
#endif

/* The scratch of `ascent.h`. At the multipliers y, z and s are the projections of v and t. */
typedef struct {
  double *inverse_p, *inverse_pull;
  double *v, *t, *gradient;
  double *dy, *dv, *dt, *pushed;        /* a direction of y, what it does to v and t, and H' dy */
  double *trial_v, *trial_t;            /* along that direction */
  double *column_weight, *row_diagonal; /* of the metric */
  double blur, step, last_residual;     /* what a paused run goes on with */
  int futile_steps;
} scp_ascent_work;

/* The scratch of `conjugate.h`. */
typedef struct {
  double *first_value; /* where H keeps each column's first nonzero, or -1 */
  double *column;      /* of the triangle, for each row, or -1 */
  double *within;      /* that column of L within the row's own panel, */
  double *later, *end; /* and the range of its entries of H in later panels */
  double *pivot, *passed;
  double *residual, *direction, *image, *slack, *pushed;
  scp_recycled kept;
  double fit, first_fit; /* the residual times its sweep, now and at the start */
  int iterations;
} scp_conjugate_work;

/* The scratch that FDFBS in a fixed metric, PIPG and Douglas-Rachford share. Only one of them runs on a problem. */
typedef struct {
  double *point, *pushed;             /* the variables before their projection, and H' times multipliers */
  double *multipliers, *force, *move; /* the next ones, the metric times the step to them, and their momentum */
  double *slack_step, *slack_target;  /* of scp_dual_step */
} scp_first_order_work;

/* The power iterations' warm starts, and their scratch. */
typedef struct {
  double *top_vector, *bottom_vector;
  double *column, *image;
} scp_power_work;

typedef struct {
  int n, m; /* both padded */
  scp_matrix H;
  scp_sets D, C;
  scp_factor factor;
  double *p, *q, *h;
  double *give, *y_centre;          /* d and y0 */
  double *pull, *s_centre;          /* e and s0 */
  double *z, *s, *y;                /* the warm start, and then the answer */
  double *column_scale, *row_scale; /* z and the rows are the given ones times these */
  double *z_weight, *row_weight;    /* turn residuals into the units of the tolerance */
  double *step;                     /* of each row's multiplier, in a diagonal metric */
  double *normal;                   /* of D at z; it tells a warm start which sets are active */
  double *z_lead, *y_lead;          /* extrapolated iterates */
  double *z_mark, *y_mark;          /* the iterate when the balance was last set */
  scp_ascent_work ascent;
  scp_conjugate_work conjugate;
  scp_first_order_work first_order;
  scp_power_work power;

  int method, accelerate, restart;
  double sigma_max, sigma_min; /* extreme nonzero eigenvalues of H H' */
  double lambda, omega;        /* the objective's scale, and the ratio of dual to primal step */
  double relaxation, momentum;
  double balance, step_ratio; /* a factor on omega that the iterates set, and the ratio of the steps in use */
  double primal_step;         /* of PIPG */
  int stage;                  /* what PIPG with Newton steps is in the middle of */
  int age, next_balance;      /* iterations since the start, and when to look at the balance next */
  double residual;            /* of the last iterate */
  int factored;               /* whether `factor`, or else the sweeps, belong to this H */
  int reuses;                 /* whether the next solve's first step may use `factor` as it is */
  int guessed;                /* whether z and `normal` are a better guess of the active sets than y is */
  int pause_at;               /* the count at which a mission's method returns unfinished; 0 for none */
  int paused_at;              /* where it did; the next run then goes on as if it had not, and counts on from there */
} scp_qcp;

/* The count that a run begins with. */
static inline int scp_resume_run(scp_qcp *qcp) {
  const int count = qcp->paused_at;
  qcp->paused_at = 0;
  return count;
}

static inline int scp_pauses(scp_qcp *qcp, int count) {
  if (qcp->pause_at > 0 && count >= qcp->pause_at) qcp->paused_at = count;
  return qcp->paused_at > 0;
}

SCP_API void scp_qcp_bind(scp_qcp *qcp, const scp_qcp_plan *plan, scp_memory *memory);
/* Call once. Binding sets only the sizes and the pointers, so that it can be repeated. */
SCP_API void scp_qcp_defaults(scp_qcp *qcp);
/* Call when H, P, d or e have changed. */
SCP_API void scp_qcp_prepare(scp_qcp *qcp);
/* Call to start the method's momentum afresh from z and y. */
SCP_API void scp_qcp_start(scp_qcp *qcp);
/* Iterates until the residual is within tolerance, and returns the count. A later call goes on. */
SCP_API int scp_qcp_run(scp_qcp *qcp, int limit, double tolerance);
/* After a run with Newton steps: how z and y answer a small push that is subtracted from q, while the same sets stay
 * active. */
SCP_API void scp_active_response(scp_qcp *qcp, const double *push, double *dz, double *dy);

/* precondition.c */
/* The first two steps of the hypersphere preconditioner: P becomes I, and each row (or block of
 * rows) gets unit norm. Reads the given `p` and matrix `values`; writes H, both scales and P^-1/2. */
SCP_API void scp_hypersphere(scp_qcp *qcp, const double *p, const double *values, double *inverse_root);
/* Power iteration for sigma_max, and shifted power iteration for sigma_min. Both return the count. */
SCP_API int scp_power_iteration(scp_qcp *qcp, int limit, double tolerance);
SCP_API int scp_shifted_power_iteration(scp_qcp *qcp, int limit, double tolerance);
/* The third step: lambda = sqrt(sigma_min / 2), the best scale for the objective. */
SCP_API int scp_scale_objective(scp_qcp *qcp, int limit, double tolerance);

/* One file for each method. */
SCP_API int scp_active_run(scp_qcp *qcp, int limit, double tolerance);
SCP_API void scp_fdfbs_prepare(scp_qcp *qcp);
SCP_API int scp_fdfbs_run(scp_qcp *qcp, int limit, double tolerance);
SCP_API void scp_choose_pipg_steps(scp_qcp *qcp);
SCP_API void scp_pipg_iterate(scp_qcp *qcp);
SCP_API int scp_pipg_run(scp_qcp *qcp, int limit, double tolerance);
SCP_API int scp_newton_pipg_run(scp_qcp *qcp, int limit, double tolerance);
/* x becomes the active metric's inverse times x. */
SCP_API void scp_solve_without_factor(scp_qcp *qcp, double *x);
SCP_API void scp_douglas_rachford_prepare(scp_qcp *qcp);
SCP_API void scp_douglas_rachford_start(scp_qcp *qcp);
SCP_API int scp_douglas_rachford_run(scp_qcp *qcp, int limit, double tolerance);

/* Counts an iteration of a primal-dual method. With `restart`, at growing intervals, it moves the ratio
 * of the steps towards the square of how much further y has come than z (Applegate et al., PDLP, 2021).
 * Returns whether it did. */
SCP_API int scp_rebalance(scp_qcp *qcp);

/* The proximal step on the multipliers that the first-order methods share: y becomes the maximizer
 * of the rows' dual terms less sum (y - v)^2 / (2 step), and s the slacks that go with it. */
SCP_API void scp_dual_step(scp_qcp *qcp, const double *v, double *y);

#endif

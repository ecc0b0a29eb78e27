/* The convex subproblem at the iterate z:
 *
 *   minimize  f'd + d'Pd/2 + y0'r + rho |r|^2 / 2    with  r = g + H d - s,  z + d in D,  s in C.
 *
 * r is the gap between the propagated state and the constrained one. With y0, the last accepted multipliers, its
 * penalty is exact at finite rho. P is the trust region's weight plus the diagonal of the Lagrangian's Hessian.
 * Only `qcp` is scaled. */
#ifndef SCP_SUBPROBLEM_H
#define SCP_SUBPROBLEM_H

#include "../convex/qcp.h"
#include "scales.h"
#include "weights.h"

/* A subproblem's answer. */
typedef struct {
  double *d, *y, *normal;
  double *moved, *curved;  /* H d, and the Hessian times d */
  double slope, curvature; /* the two terms of the objective's quadratic model */
  double cost;             /* what the trust region's weight charges for d */
  double model;            /* the subproblem's objective under the whole Hessian */
} scp_step;

typedef struct {
  scp_qcp *qcp;
  const scp_iterate *iterate;
  const scp_linearization *linear;
  const scp_scales *scales;
  const scp_constraints *constraints;
  const int *angle; /* the variables that are controls inside a sine or a cosine */
  int angles;
  double *damping, *p, *inverse_root; /* w's share of P, P, and P^-1/2 */
  double *caution;                    /* a factor on w for each variable */
  double tolerance;                   /* of the inner solver */
  int penalty_is_spent;
  scp_sets centred;             /* D as seen from the iterate */
  double *by_variable, *by_row; /* scratch */
} scp_subproblem;

SCP_API void scp_step_bind(scp_step *step, scp_lengths lengths, scp_memory *memory);
/* The pointers to the other parts must be set first. */
SCP_API void scp_subproblem_bind(scp_subproblem *subproblem, const scp_sets_plan *D, scp_memory *memory);
/* Poses it in `qcp`, under the hypersphere preconditioner and with a warm start. */
SCP_API void scp_pose(scp_subproblem *subproblem, scp_weights weights);
/* Sets the linear term with only this share of its bend kept, and the multipliers y as the warm start. */
SCP_API void scp_unbend(scp_subproblem *subproblem, double kept, const double *y);
/* For a second-order correction: the same H, with the rows moved by what the linearization missed at this point. */
SCP_API void scp_pose_correction(scp_subproblem *subproblem, const scp_point *point);
/* It is solved only as accurately as the last step and the violation call for. */
SCP_API double scp_inner_tolerance(double step_size, double infeasibility, double feasibility_tolerance);
/* Solves it by the method of `qcp`, and returns the number of iterations. */
SCP_API int scp_solve_subproblem(scp_subproblem *subproblem);
SCP_API void scp_read_move(const scp_subproblem *subproblem, double *d);
SCP_API void scp_read_step(const scp_subproblem *subproblem, scp_step *step);
/* Moves `step` by a share of the way to `other`. Its `model` is left as it was. */
SCP_API void scp_blend_steps(const scp_subproblem *subproblem, scp_step *step, const scp_step *other, double share);
/* The gradient of the Lagrangian that the step's multipliers leave, in the automatic scales. */
SCP_API double scp_stationarity(const scp_subproblem *subproblem, const scp_step *step);

/* Then a solve with the metric costs far more than a Hessian does. */
static inline int scp_is_unfactored(const scp_subproblem *subproblem) {
  return SCP_METHOD(subproblem->qcp) == SCP_NEWTON_PIPG;
}

/* Only a method with Newton steps can bring in the whole Hessian. */
static inline int scp_is_newton_method(const scp_subproblem *subproblem) {
  return SCP_METHOD(subproblem->qcp) == SCP_ACTIVE || SCP_METHOD(subproblem->qcp) == SCP_NEWTON_PIPG;
}

#endif

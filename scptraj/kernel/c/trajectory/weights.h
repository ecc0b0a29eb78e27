/* The two weights of the subproblem, and how each step changes them. */
#ifndef SCP_WEIGHTS_H
#define SCP_WEIGHTS_H

#include "../base/base.h"

typedef struct {
  double trust;   /* w, on the step */
  double penalty; /* rho, on the gaps */
  double least_penalty;
} scp_weights;

/* How a step went. Gains are in the objective's own units, and the rest in the automatic scales. */
typedef struct {
  double size;             /* of the whole step */
  double length;           /* the share of it that was tried last */
  double predicted, ratio; /* the gain that the model saw there, and the actual one over it */
  int is_corrected;
} scp_attempt;

/* What the subproblem could do about the violation. */
typedef struct {
  double before, left; /* at the iterate, and after the whole step by the linearization */
  double tolerance;
  double worth;         /* of the objective, as a share of its scale */
  int is_finished;      /* whether the inner solver reached its tolerance */
  int penalty_is_spent; /* whether rho is as high as the factorization can bear */
  int has_local_fault;  /* whether the weights of single nodes have risen for it */
} scp_closure;

SCP_API scp_weights scp_first_weights(int start, int intervals);
SCP_API scp_weights scp_next_weights(scp_weights weights, const scp_attempt *attempt, const scp_closure *closure);

static inline int scp_is_whole_step(const scp_attempt *attempt) { return attempt->ratio > 0 && attempt->length == 1; }

#endif

/* The trust region's weight, node by node.
 *
 * A step may fail on a few intervals alone, as where it takes a launcher underground. While the gaps force that step,
 * a greater weight on all nodes leaves its direction as it is. A greater one on those few turns it. */
#ifndef SCP_CAUTION_H
#define SCP_CAUTION_H

#include "trial.h"

/* Call before the step is shortened. Adapts the factor on each variable's weight, and returns whether any rose. */
SCP_API int scp_adapt_caution(const scp_trial *trial, double *caution);

#endif

/* The objective and the rows at a point, element by element. */
#ifndef SCP_EVALUATOR_H
#define SCP_EVALUATOR_H

#include "shooting.h"

typedef struct {
  const scp_grid *grid;
  const scp_rows *rows;
  scp_functions *functions;
  scp_shooting *shooting;
  scp_goal goal;
} scp_evaluator;

SCP_API void scp_evaluate(const scp_evaluator *evaluator, scp_point *point);
/* The localized site's values go to the element's rows g; with SCP_JACOBIAN, its slopes stay in `nonzero`. */
SCP_API void scp_evaluate_site(const scp_evaluator *evaluator, const scp_site *site, int order, double *g);
/* Whether the element's interval is in a batch. If that is not yet at hand, it is integrated: with the sensitivities
 * if `order` asks for them, and with the Hessian if there are prices too. Forget the batch before the first element. */
SCP_API int scp_reach_batch(const scp_evaluator *evaluator, const scp_element *element, const double *z, int order,
                            const scp_prices *prices);
SCP_API void scp_localize_goal(const scp_evaluator *evaluator, const scp_point *point);

static inline const scp_model *scp_goal_model(const scp_grid *grid) {
  return &grid->phase[scp_last_spot(grid).phase].model;
}

#endif

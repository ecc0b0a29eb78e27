#include "evaluator.h"

SCP_API void scp_localize_goal(const scp_evaluator *evaluator, const scp_point *point) {
  const scp_grid *grid = evaluator->grid;
  scp_localize(grid, evaluator->functions, point->z, scp_last_spot(grid));
  scp_copy(grid->integrals, point->integral, evaluator->functions->local + scp_goal_model(grid)->integral_slot);
}

SCP_API void scp_evaluate_site(const scp_evaluator *evaluator, const scp_site *site, int order, double *g) {
  const scp_functions *functions = evaluator->functions;
  const int *row = evaluator->rows->site_row + site->rows;
  scp_invoke(functions, site->use, order, NULL, functions->value, functions->nonzero);
  for (int o = 0; o < scp_family_of(functions, site->use)->outputs; ++o)
    if (row[o] >= 0) g[row[o]] = functions->value[o];
}

static int has_busy_probes(const scp_shooting *shooting, const scp_element *element, const scp_model *model) {
  const double *choice = shooting->probes->choice + scp_first_probe(element, model);
  for (int k = 0; k < element->probes; ++k)
    if (choice[k] != SCP_IDLE) return 1;
  return 0;
}

/* Gives a lane to this element, and to the later ones of the same batch. Returns whether any can use it. */
static int fill_lanes(const scp_evaluator *evaluator, const scp_element *element, const scp_prices *prices) {
  const scp_element *end = evaluator->rows->element + evaluator->rows->element_count;
  const scp_model *model = &evaluator->grid->phase[element->spot.phase].model;
  scp_batch *batch = &evaluator->shooting->batch;
  const int nx = model->states, integrals = evaluator->grid->integrals;
  int is_any = 0;
  if (prices) scp_fill(SCP_WIDE * (nx + integrals), 0, batch->costate);
  for (int lane = -1; element < end && lane < batch->count - 1; ++element) {
    if (!element->has_interval) continue;
    lane = scp_lane_of(batch, element->spot);
    if (has_busy_probes(evaluator->shooting, element, model)) continue;
    batch->substeps[lane] = scp_batched_substeps(evaluator->shooting, element->spot);
    is_any |= batch->substeps[lane];
    if (!prices) continue;
    scp_write_lane(nx, prices->rows + element->first_row + element->rows - nx, lane, batch->costate);
    scp_write_lane(integrals, prices->integrals, lane, batch->costate + SCP_WIDE * nx);
  }
  return is_any;
}

SCP_API int scp_reach_batch(const scp_evaluator *evaluator, const scp_element *element, const double *z, int order,
                            const scp_prices *prices) {
  scp_batch *batch = &evaluator->shooting->batch;
  if (!scp_has_batches(batch, element->spot.phase) || !element->has_interval) return 0;
  if (scp_lane_of(batch, element->spot) >= batch->count) {
    scp_load_batch(batch, z, element->spot);
    if (!fill_lanes(evaluator, element, prices)) return 0;
    scp_integrate_batch(batch, order, NULL, NULL);
    if (order == SCP_JACOBIAN) scp_differentiate_batch(batch, prices != NULL);
  }
  return batch->substeps[scp_lane_of(batch, element->spot)] > 0;
}

SCP_API void scp_evaluate(const scp_evaluator *evaluator, scp_point *point) {
  const scp_rows *rows = evaluator->rows;
  scp_fill(evaluator->grid->integrals, 0, point->integral);
  scp_forget_batch(&evaluator->shooting->batch);
  for (const scp_element *element = rows->element; element < rows->element + rows->element_count; ++element) {
    const int is_batched = SCP_HAS_BATCHES && scp_reach_batch(evaluator, element, point->z, SCP_VALUE, NULL);
    if (element->sites || !is_batched) scp_localize(evaluator->grid, evaluator->functions, point->z, element->spot);
    for (int i = 0; i < element->sites; ++i)
      scp_evaluate_site(evaluator, rows->site + element->first_site + i, SCP_VALUE, point->g + element->first_row);
    if (is_batched)
      scp_shoot_in_batch(evaluator->shooting, element, point);
    else if (element->has_interval)
      scp_shoot(evaluator->shooting, element, SCP_VALUE, point);
  }
  scp_localize_goal(evaluator, point);
  scp_invoke(evaluator->functions, evaluator->goal.use, SCP_VALUE, NULL, &point->objective, NULL);
}

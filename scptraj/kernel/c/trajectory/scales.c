#include "scales.h"

#include "tuning.h"

SCP_API void scp_scales_bind(scp_scales *scales, const scp_grid *grid, const scp_rows *rows, scp_lengths lengths,
                             scp_memory *memory) {
  const size_t components = (size_t)scp_components(grid), m = (size_t)lengths.m;
  memory->owner = "scales";
  scales->grid = grid;
  scales->rows = rows;
  scales->lengths = lengths;
  scp_sizes_bind(&scales->sizes, grid, memory);
  scales->of_component = scp_kept_array(memory, "of_component", scp_components(grid));
  scales->of_group = scp_array(memory, (size_t)grid->groups);
  scales->of_variable = scp_shared_array(memory, "of_variable", (size_t)lengths.n);
  scales->first = scp_array(memory, components);
  scales->peak = scp_array(memory, components);
  scales->reach = scp_shared_array(memory, "reach", m);
  scales->row_weight = scp_array(memory, m);
  scales->hard_weight = scp_array(memory, m);
  scales->gap = scp_array(memory, components);
  scales->last_need = scp_array(memory, (size_t)grid->groups);
  scales->need = scp_array(memory, components);
}

/* Each component that is not far below its group's largest becomes that. */
static void level_groups(const scp_grid *grid, double *of_component, double *of_group) {
  scp_fill(grid->groups, 0, of_group);
  for (int c = 0; c < scp_components(grid); ++c)
    of_group[grid->component_group[c]] = scp_max(of_component[c], of_group[grid->component_group[c]]);
  for (int c = 0; c < scp_components(grid); ++c)
    if (of_component[c] * FAR_SMALLER >= of_group[grid->component_group[c]])
      of_component[c] = of_group[grid->component_group[c]];
}

static void spread_scales(scp_scales *scales) {
  const scp_grid *grid = scales->grid;
  level_groups(grid, scales->of_component, scales->of_group);
  for (int j = 0; j < scales->lengths.n; ++j)
    scales->of_variable[j] = j < grid->variables ? scales->of_component[grid->component[j]] : 1;
}

SCP_API void scp_adopt_scales(scp_scales *scales) {
  spread_scales(scales);
  scp_copy(scp_components(scales->grid), scales->of_component, scales->first);
  scp_copy(scp_components(scales->grid), scales->of_component, scales->peak);
  scp_fill(scales->grid->groups, 0, scales->last_need);
  scales->growth = 1;
}

SCP_API void scp_start_scales(scp_scales *scales, int is_warm, const double *z) {
  const scp_grid *grid = scales->grid;
  scales->are_known = is_warm;
  scales->objective = scales->largest_objective = 0;
  if (!is_warm) scp_measure_extents(&scales->sizes, z);
  for (int c = 0; !is_warm && c < scp_components(grid); ++c)
    scales->of_component[c] = 1 + scales->sizes.magnitude[grid->component_group[c]];
  scp_adopt_scales(scales);
}

SCP_API void scp_measure_gaps(const scp_scales *scales, const double *g) {
  const int *component = scales->rows->component;
  scp_fill(scp_components(scales->grid), 0, scales->gap);
  for (int i = 0; i < scales->rows->total; ++i)
    if (component[i] >= 0) scales->gap[component[i]] += fabs(g[i]);
}

/* A scale grows with its component's size at once. It shrinks by steps, when its whole group has need of far less:
 * neither the iterate nor its defects come near it. */
static void follow_sizes(scp_scales *scales, const scp_point *point, int may_shrink) {
  const scp_grid *grid = scales->grid;
  double *scale = scales->of_component, *need = scales->need;
  scp_measure_extents(&scales->sizes, point->z);
  scp_measure_gaps(scales, point->g);
  for (int group = 0; group < grid->groups; ++group) need[group] = scp_size_of(&scales->sizes, group);
  for (int c = 0; c < scp_components(grid); ++c)
    need[grid->component_group[c]] = scp_max(scales->gap[c], need[grid->component_group[c]]);
  for (int c = 0; c < scp_components(grid); ++c) {
    const int group = grid->component_group[c];
    const double ceiling = scp_max(SHRINK_ABOVE * need[group], SHRINK_RATE * scales->of_group[group]);
    const int is_growing = need[group] > 1.05 * scales->last_need[group]; /* it may only be getting started */
    if (may_shrink && !is_growing) scale[c] = scp_max(scp_min(scale[c], ceiling), LEAST_SHRUNK * scales->peak[c]);
    scale[c] = scp_max(scp_size_of_component(&scales->sizes, c), scale[c]);
    scales->peak[c] = scp_max(scale[c], scales->peak[c]);
    scales->growth = scp_max(scales->growth, scale[c] / scales->first[c]);
  }
  scp_copy(grid->groups, need, scales->last_need);
  spread_scales(scales);
}

/* Where a row's slope all but vanishes, its own size stands in. A defect has its state's scale. */
static void measure_reach(scp_scales *scales, const scp_iterate *iterate, scp_matrix H, const scp_sets *C,
                          int seeks_nearest) {
  const int *component = scales->rows->component;
  double *reach = scales->reach;
  scp_fill(H.rows, 0, reach);
  for (int j = 0, e = 0; j < H.columns; ++j) {
    const scp_lanes scale = scp_all(scales->of_variable[j]);
    for (const int end = H.start[j + 1]; e < end; ++e) {
      double *at = reach + SCP_WIDTH * H.panel[e];
      scp_store(at, scp_plus_product(scp_load(at), scale, scp_magnitude(scp_load(H.value + SCP_WIDTH * e))));
    }
  }
  for (int i = 0; i < H.rows; ++i) {
    const double own_size = iterate->violation[i] + SCP_LEAST_TRAVEL * fabs(iterate->point.g[i]);
    reach[i] = component[i] >= 0 ? scales->of_component[component[i]] : scp_max(reach[i], own_size);
    if (reach[i] < 1e-100) reach[i] = 1;
  }
  /* The nearest trajectory should still arrive, and so show by how much the limits are too tight. */
  for (int i = 0; seeks_nearest && i < scales->rows->total; ++i)
    if (component[i] == SCP_SOFT_ROW && C->lower[i] == C->upper[i]) reach[i] /= TARGET_WEIGHT;
  scp_level_blocks(C, reach);
  for (int i = 0; i < H.rows; ++i) scales->row_weight[i] = 1 / reach[i];
  for (int i = 0; i < H.rows; ++i) scales->hard_weight[i] = component[i] == SCP_SOFT_ROW ? 0 : scales->row_weight[i];
}

/* Beside a pole the objective's slope is huge. A scale that kept it would make every later slope look like none. */
static void forget_spikes(scp_scales *scales, double present_size) {
  const double most = MOST_REMEMBERED * scp_max(scales->first_objective, present_size);
  scales->objective = scp_min(scales->objective, most);
  scales->largest_objective = scp_min(scales->largest_objective, most);
}

/* How far the objective moves when every free variable moves by its scale. That may fall only gradually. */
static void measure_objective(scp_scales *scales, const scp_iterate *iterate, const scp_linearization *linear,
                              const scp_sets *D) {
  const double *scale = scales->of_variable;
  const double value = fabs(iterate->point.objective);
  double slope = 0, bend = 0;
  for (int j = 0; j < scales->grid->variables; ++j) {
    if (D->lower[j] == D->upper[j]) continue;
    slope += fabs(linear->gradient[j]) * scale[j];
    bend += 0.5 * fabs(linear->hessian.diagonal[j]) * scale[j] * scale[j];
  }
  for (int i = 0; linear->evaluator->goal.sense == 0 && i < scales->lengths.m; ++i)
    if (scp_is_soft(scales, i)) slope += iterate->violation[i] * scales->row_weight[i];
  if (scales->all_rows_are_soft) scales->objective = scales->largest_objective = 0;
  if (scales->objective == 0) {
    scales->objective = slope > 0 ? slope : 1;
    /* At a cold start the curvature is the objective's own, and a guess may well sit where it is flat. */
    if (!scales->are_known && !scales->all_rows_are_soft && slope + bend > 0) scales->objective = 2 * (slope + bend);
    scales->first_objective = scp_max(scales->objective, value);
  }
  forget_spikes(scales, scp_max(slope, value));
  scales->objective = scp_max(slope, scp_max(scales->objective / 2, 1e-4 * scales->largest_objective));
  scales->largest_objective = scp_max(scales->objective, scales->largest_objective);
  const double by_value = scp_max(WORTH_PER_VALUE * value, LEAST_WORTH * scales->objective);
  scales->worth = linear->evaluator->goal.sense ? scp_min(scales->objective, by_value) : scales->objective;
}

SCP_API void scp_update_scales(scp_scales *scales, const scp_iterate *iterate, const scp_linearization *linear,
                               const scp_constraints *constraints) {
  const int shows_its_sizes = iterate->infeasibility < SHRINK_BELOW && linear->evaluator->goal.sense != 0;
  follow_sizes(scales, &iterate->point, shows_its_sizes);
  measure_reach(scales, iterate, linear->H, &constraints->C, linear->evaluator->goal.sense == 0);
  measure_objective(scales, iterate, linear, &constraints->D);
  scales->are_known = 1;
}

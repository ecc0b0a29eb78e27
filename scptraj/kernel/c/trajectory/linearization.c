#include "linearization.h"

SCP_API void scp_linearization_bind(scp_linearization *linear, const scp_evaluator *evaluator,
                                    const scp_matrix_plan *pattern, scp_memory *memory) {
  const scp_rows *rows = evaluator->rows;
  const scp_extent most = scp_grid_extent(evaluator->grid);
  const size_t n = (size_t)pattern->columns, integrals = (size_t)evaluator->grid->integrals;
  memory->owner = "linearization";
  linear->evaluator = evaluator;
  scp_matrix_bind(&linear->H, pattern, memory, "H");
  linear->gradient = scp_shared_array(memory, "gradient", n);
  linear->goal_gradient = scp_array(memory, (size_t)most.locals);
  linear->integral_gradient = scp_array(memory, n * integrals);
  linear->hessian.block = scp_array(memory, (size_t)rows->hessian_length);
  linear->hessian.is_curved = scp_array(memory, (size_t)rows->element_count);
  linear->hessian.goal =
      scp_array(memory, (size_t)scp_family_of(evaluator->functions, evaluator->goal.use)->hessian_count);
  linear->hessian.diagonal = scp_array(memory, n);
  linear->dense = scp_array(memory, 1 + ((size_t)rows->most_in_element + integrals) * (size_t)most.widest_stride);
  linear->local = scp_array(memory, (size_t)most.locals);
  linear->image = scp_array(memory, (size_t)most.locals);
}

static int goal_locals(const scp_grid *grid) { return scp_goal_model(grid)->integral_slot + grid->integrals; }

static void differentiate_goal(scp_linearization *linear, scp_point *point) {
  const scp_evaluator *evaluator = linear->evaluator;
  const scp_functions *functions = evaluator->functions;
  const scp_use use = evaluator->goal.use;
  const scp_family *family = scp_family_of(functions, use);
  const scp_nonzero *at = scp_jacobian_pattern(functions, use);
  const double sense = evaluator->goal.sense;
  scp_localize_goal(evaluator, point);
  scp_invoke(functions, use, SCP_JACOBIAN, NULL, &point->objective, functions->nonzero);
  scp_fill(goal_locals(evaluator->grid), 0, linear->goal_gradient);
  for (int k = 0; k < family->jacobian_count; ++k)
    linear->goal_gradient[at[k].column] = sense != 0 ? sense * functions->nonzero[k] : 0;
  if (family->hessian_count) scp_invoke(functions, use, SCP_HESSIAN, &sense, linear->hessian.goal, NULL);
  for (int k = 0; k < family->hessian_count; ++k)
    if (!scp_finite(linear->hessian.goal[k])) linear->hessian.goal[k] = 0;
}

/* Adds to `out` what a vector of the goal's local variables means for z, the integrals' share included. */
static void scatter_goal(const scp_linearization *linear, const double *local, double *out) {
  const scp_grid *grid = linear->evaluator->grid;
  const int n = linear->H.columns, integral_slot = scp_goal_model(grid)->integral_slot;
  scp_scatter(grid, local, scp_last_spot(grid), integral_slot, out);
  for (int i = 0; i < grid->integrals; ++i)
    scp_add(n, local[integral_slot + i], linear->integral_gradient + i * n, out);
}

static void add_goal_diagonal(scp_linearization *linear) {
  const scp_evaluator *evaluator = linear->evaluator;
  const scp_nonzero *at = scp_hessian_pattern(evaluator->functions, evaluator->goal.use);
  const int count = scp_family_of(evaluator->functions, evaluator->goal.use)->hessian_count;
  const int integral_slot = scp_goal_model(evaluator->grid)->integral_slot;
  double *diagonal = linear->local;
  scp_fill(goal_locals(evaluator->grid), 0, diagonal);
  for (int k = 0; k < count; ++k)
    if (at[k].row == at[k].column && at[k].row < integral_slot) diagonal[at[k].row] = 2 * linear->hessian.goal[k];
  scatter_goal(linear, diagonal, linear->hessian.diagonal);
}

static void add_site_jacobian(const scp_evaluator *evaluator, const scp_site *site, int stride, double *dense) {
  const scp_functions *functions = evaluator->functions;
  const scp_nonzero *at = scp_jacobian_pattern(functions, site->use);
  const int *row = evaluator->rows->site_row + site->rows;
  for (int k = 0; k < scp_family_of(functions, site->use)->jacobian_count; ++k)
    if (row[at[k].row] >= 0) dense[row[at[k].row] * stride + at[k].column] += functions->nonzero[k];
}

/* Returns whether it added anything. */
static int add_site_hessian(const scp_evaluator *evaluator, const scp_site *site, const double *y, int stride,
                            double *block) {
  const scp_functions *functions = evaluator->functions;
  const scp_family *family = scp_family_of(functions, site->use);
  const scp_nonzero *at = scp_hessian_pattern(functions, site->use);
  const int *row = evaluator->rows->site_row + site->rows;
  int is_loaded = 0;
  for (int o = 0; o < family->outputs; ++o) {
    functions->weight[o] = row[o] >= 0 ? y[row[o]] : 0;
    is_loaded |= functions->weight[o] != 0;
  }
  if (!is_loaded || !family->hessian_count) return 0;
  scp_invoke(functions, site->use, SCP_HESSIAN, functions->weight, functions->nonzero, NULL);
  for (int k = 0; k < family->hessian_count; ++k) { /* the diagonal comes halved */
    block[at[k].row * stride + at[k].column] += functions->nonzero[k];
    block[at[k].column * stride + at[k].row] += functions->nonzero[k];
  }
  return 1;
}

/* Adds to the whole diagonal. Returns 0 for a block that is not finite, which is dropped. */
static int finish_block(scp_linearization *linear, const scp_element *element, const double *block) {
  const int slots = element->slots, stride = scp_padded(slots);
  double *diagonal = linear->local;
  if (!scp_finite(scp_dot(slots * stride, block, block))) return 0;
  for (int a = 0; a < slots; ++a) diagonal[a] = block[a * (stride + 1)];
  scp_scatter(linear->evaluator->grid, diagonal, element->spot, slots, linear->hessian.diagonal);
  return 1;
}

/* Fills the rows of `dense` from the probes on and, if it is not null, the whole of `block`. */
static void differentiate_interval(scp_linearization *linear, const scp_element *element, scp_iterate *iterate,
                                   double *dense, double *block) {
  const scp_evaluator *evaluator = linear->evaluator;
  const scp_batch *batch = &evaluator->shooting->batch;
  const scp_model *model = &evaluator->grid->phase[element->spot.phase].model;
  const scp_prices prices = {iterate->y, scp_integral_slopes(linear)};
  if (SCP_HAS_BATCHES && scp_reach_batch(evaluator, element, iterate->point.z, SCP_JACOBIAN, block ? &prices : NULL)) {
    scp_shoot_in_batch(evaluator->shooting, element, &iterate->point);
    scp_read_derivatives(batch, scp_lane_of(batch, element->spot), dense + element->probes * scp_stride(model), block);
  } else {
    scp_localize(evaluator->grid, evaluator->functions, iterate->point.z, element->spot);
    scp_shoot(evaluator->shooting, element, SCP_JACOBIAN, &iterate->point);
    scp_sensitivities(evaluator->shooting, element, prices, dense, block);
  }
}

/* Adds the element's entries to H. Fills `block` if it is not null, and returns whether that has any curvature. */
static int differentiate_element(scp_linearization *linear, const scp_element *element, scp_iterate *iterate,
                                 double *block) {
  const scp_evaluator *evaluator = linear->evaluator;
  const scp_grid *grid = evaluator->grid;
  const scp_model *model = &grid->phase[element->spot.phase].model;
  const scp_site *site = evaluator->rows->site + element->first_site;
  const scp_entry *entry = evaluator->rows->entry + element->first_entry;
  const int stride = scp_padded(element->slots), has_interval = element->has_interval;
  double *dense = linear->dense + 1;
  int is_curved = block && has_interval;
  scp_fill((element->rows - (has_interval ? model->states : 0)) * stride, 0, dense);
  if (has_interval) {
    const int probes_at = scp_first_probe(element, model) - element->first_row;
    differentiate_interval(linear, element, iterate, dense + probes_at * stride, block);
    for (int i = 0; i < grid->integrals; ++i)
      scp_scatter(grid, dense + (element->rows + i) * stride, element->spot, model->slots,
                  linear->integral_gradient + i * linear->H.columns);
  } else if (block) {
    scp_fill(element->slots * stride, 0, block);
  }
  if (element->sites) scp_localize(grid, evaluator->functions, iterate->point.z, element->spot);
  for (int i = 0; i < element->sites; ++i) {
    scp_evaluate_site(evaluator, site + i, SCP_JACOBIAN, iterate->point.g + element->first_row);
    add_site_jacobian(evaluator, site + i, stride, dense);
    if (block) is_curved |= add_site_hessian(evaluator, site + i, iterate->y + element->first_row, stride, block);
  }
  for (int k = 0; k < element->entries; ++k) linear->H.value[entry[k].target] += linear->dense[entry[k].source];
  return is_curved;
}

static int has_any_price(const scp_evaluator *evaluator, const scp_iterate *iterate) {
  if (evaluator->grid->integrals && evaluator->goal.sense) return 1;
  for (int i = 0; i < iterate->lengths.m; ++i)
    if (iterate->y[i] != 0) return 1;
  return 0;
}

SCP_API void scp_differentiate(scp_linearization *linear, scp_iterate *iterate, int curvature) {
  const scp_rows *rows = linear->evaluator->rows;
  const int n = iterate->lengths.n, integrals = iterate->lengths.integrals, renews = curvature != SCP_OLD_HESSIAN;
  const int wants_blocks = curvature == SCP_NEW_HESSIAN && has_any_price(linear->evaluator, iterate);
  differentiate_goal(linear, &iterate->point); /* first: its slopes by the integrals weight their Hessians */
  scp_fill(SCP_WIDTH * linear->H.entries, 0, linear->H.value);
  scp_fill(n * integrals, 0, linear->integral_gradient);
  scp_fill(integrals, 0, iterate->point.integral);
  if (renews) scp_fill(n, 0, linear->hessian.diagonal);
  linear->dense[0] = -1;
  scp_forget_batch(&linear->evaluator->shooting->batch);
  for (int k = 0; k < rows->element_count; ++k) {
    const scp_element *element = rows->element + k;
    double *block = wants_blocks ? linear->hessian.block + element->hessian : NULL;
    const int is_curved = differentiate_element(linear, element, iterate, block);
    if (renews) linear->hessian.is_curved[k] = is_curved && finish_block(linear, element, block);
  }
  scp_fill(n, 0, linear->gradient);
  scatter_goal(linear, linear->goal_gradient, linear->gradient);
  if (renews) add_goal_diagonal(linear);
}

static void add_goal_product(const scp_linearization *linear, const double *d, double *out) {
  const scp_evaluator *evaluator = linear->evaluator;
  const scp_grid *grid = evaluator->grid;
  const scp_nonzero *at = scp_hessian_pattern(evaluator->functions, evaluator->goal.use);
  const int n = linear->H.columns, count = scp_family_of(evaluator->functions, evaluator->goal.use)->hessian_count;
  double *local = linear->local, *image = linear->image;
  if (!count) return;
  scp_gather(grid, d, scp_last_spot(grid), local);
  for (int i = 0; i < grid->integrals; ++i)
    local[scp_goal_model(grid)->integral_slot + i] = scp_dot(n, linear->integral_gradient + i * n, d);
  scp_fill(goal_locals(grid), 0, image);
  for (int k = 0; k < count; ++k) {
    image[at[k].row] += linear->hessian.goal[k] * local[at[k].column];
    image[at[k].column] += linear->hessian.goal[k] * local[at[k].row];
  }
  scatter_goal(linear, image, out);
}

/* Some panels of a symmetric block times x, whose sums are worked out side by side. */
SCP_UNROLLED void multiply_panels(int panels, int slots, int stride, const double *block, const double *x,
                                  double *out) {
  scp_lanes sum[4];
  for (int k = 0; k < panels; ++k) sum[k] = scp_all(0);
  for (int a = 0; a < slots; ++a, block += stride)
    for (int k = 0; k < panels; ++k) sum[k] = scp_plus_product(sum[k], scp_all(x[a]), scp_load(block + SCP_WIDTH * k));
  for (int k = 0; k < panels; ++k) scp_store(out + SCP_WIDTH * k, sum[k]);
}

static inline void multiply_block(int slots, int stride, const double *block, const double *x, double *out) {
  int c = 0;
  for (; c + 4 * SCP_WIDTH <= stride; c += 4 * SCP_WIDTH) multiply_panels(4, slots, stride, block + c, x, out + c);
  for (; c + 2 * SCP_WIDTH <= stride; c += 2 * SCP_WIDTH) multiply_panels(2, slots, stride, block + c, x, out + c);
  if (c < stride) multiply_panels(1, slots, stride, block + c, x, out + c);
}

SCP_API void scp_hessian_product(const scp_linearization *linear, const double *d, double *out) {
  const scp_grid *grid = linear->evaluator->grid;
  const scp_rows *rows = linear->evaluator->rows;
  double *local = linear->local, *image = linear->image;
  scp_fill(linear->H.columns, 0, out);
  for (int k = 0; k < rows->element_count; ++k) {
    if (linear->hessian.is_curved[k] == 0) continue;
    const scp_element *element = rows->element + k;
    const int slots = element->slots, stride = scp_padded(slots);
    const double *block = linear->hessian.block + element->hessian;
    scp_gather(grid, d, element->spot, local);
    multiply_block(slots, stride, block, local, image);
    scp_scatter(grid, image, element->spot, slots, out);
  }
  add_goal_product(linear, d, out);
}

SCP_API int scp_linearization_is_finite(const scp_linearization *linear, const scp_point *point) {
  const scp_matrix *H = &linear->H;
  return scp_finite(scp_dot(SCP_WIDTH * H->entries, H->value, H->value) + scp_dot(H->rows, point->g, point->g) +
                    scp_dot(H->columns, linear->gradient, linear->gradient) + point->objective);
}

#include "batch.h"

#include "rk4.h"

static double *wide_array(scp_memory *memory, int length) { return scp_array(memory, SCP_WIDE * (size_t)length); }

SCP_API void scp_batch_bind(scp_batch *batch, const scp_batches_plan *plan, const scp_grid *grid,
                            const scp_functions *functions, scp_memory *memory) {
  int locals = 0, flown = 0, stride = 0, stage = 0, curvatures = 0;
  batch->grid = grid;
  batch->functions = functions;
  batch->plan = *plan;
  scp_forget_batch(batch);
  for (int i = 0; i < grid->phase_count; ++i) {
    const scp_model *model = &grid->phase[i].model;
    if (!scp_has_batches(batch, i)) continue;
    locals = scp_larger_count(locals, model->integral_slot);
    flown = scp_larger_count(flown, model->states + grid->integrals);
    stride = scp_larger_count(stride, scp_padded(plan->model[i].columns));
    stage = scp_larger_count(stage, scp_batch_stage_length(batch, model));
    curvatures = scp_larger_count(curvatures, scp_family_of(functions, model->dynamics)->hessian_count);
  }
  if (!locals) return;
  scp_align(memory, SCP_WIDE);
  batch->local = wide_array(memory, locals);
  batch->place = wide_array(memory, SCP_WHOLE_TIME);
  batch->end = wide_array(memory, flown);
  batch->finer_end = wide_array(memory, flown);
  batch->costate = wide_array(memory, flown);
  batch->pulled = wide_array(memory, flown);
  batch->curvature = wide_array(memory, curvatures);
  batch->sensitivity = wide_array(memory, flown * stride);
  batch->at_start = wide_array(memory, flown * stride);
  batch->tangent[0] = wide_array(memory, flown * stride);
  batch->tangent[1] = wide_array(memory, flown * stride);
  batch->bent = wide_array(memory, flown * stride);
  batch->hessian = wide_array(memory, stride * stride);
  batch->stages = wide_array(memory, 4 * SCP_MOST_BATCHED_SUBSTEPS * stage);
}

/* As scp_localize does. A lane beyond the phase's end repeats its last interval. */
SCP_API int scp_load_batch(scp_batch *batch, const double *z, scp_spot spot) {
  const scp_grid *grid = batch->grid;
  const scp_phase *phase = grid->phase + spot.phase;
  const scp_model *model = &phase->model;
  const int first = spot.interval - scp_lane_of(spot), nx = model->states, nu = model->controls;
  const int count = phase->intervals - first < SCP_WIDE ? phase->intervals - first : SCP_WIDE;
  const int *tick = grid->node_tick + phase->first_node;
  const scp_term *term = grid->term + phase->first_term;
  const scp_wide one = scp_wide_all(1);
  double *local = batch->local, *place = batch->place;
  batch->phase = spot.phase;
  batch->first = first;
  for (int lane = 0; lane < SCP_WIDE; ++lane) {
    const int k = first + (lane < count ? lane : count - 1), *node = scp_node(grid, phase, k), *next = node + nx + nu;
    const double length = tick[k + 1] - tick[k];
    for (int c = 0; c < nx + nu; ++c) local[SCP_WIDE * c + lane] = z[node[c]];
    for (int c = nx; c < nx + nu; ++c) local[SCP_WIDE * (nu + c) + lane] = z[next[c]];
    place[SCP_WIDE * SCP_ELAPSED + lane] = tick[k] / length;
    place[SCP_WIDE * SCP_PHASE_LENGTH + lane] = tick[phase->intervals] / length;
    batch->substeps[lane] = 0;
  }
  for (int slot = model->duration_slot; slot < model->integral_slot; ++slot) scp_wide_set(local, slot, scp_wide_all(0));
  for (int k = 0; k < phase->terms; ++k) scp_wide_gain(local, term[k].slot, one, scp_wide_all(z[term[k].variable]));
  scp_wide_gain(local, model->start_slot, one, scp_wide_all(batch->functions->constant[grid->start_time]));
  scp_wide_set(place, SCP_HOLD, scp_wide_all(phase->hold));
  scp_wide_set(place, SCP_BLEND, scp_wide_all(-1));
  return count;
}

/* As `stiffness` in substeps.c. */
static void note_stiffness(const scp_batch *batch, const scp_phase *phase, int substep, const double *scale,
                           double *most) {
  const scp_batch_stage one = scp_stage_of_batch(batch, &phase->model, substep, 1);
  const scp_batch_stage other = scp_stage_of_batch(batch, &phase->model, substep, 2);
  const int *node = scp_node(batch->grid, phase, batch->first);
  double squares[SCP_WIDE], product[SCP_WIDE];
  scp_fill(SCP_WIDE, 1e-20, squares);
  scp_fill(SCP_WIDE, 0, product);
  for (int c = 0; c < phase->model.states; ++c) {
    const double per_size = 1 / scale[node[c]];
    for (int lane = 0, i = SCP_WIDE * c; lane < SCP_WIDE; ++lane, ++i) {
      const double apart = (other.state[i] - one.state[i]) * per_size;
      squares[lane] += apart * apart;
      product[lane] += apart * (other.rate[i] - one.rate[i]) * per_size;
    }
  }
  for (int lane = 0; lane < SCP_WIDE; ++lane)
    most[lane] = scp_max(most[lane], one.length[lane] * fabs(product[lane]) / squares[lane]);
}

/* Carries `end` across a substep of length h, which is each lane's own `number`. Its stages are kept at `substep`. */
static void advance_batch(scp_batch *batch, const scp_model *model, int substep, int order, scp_wide number,
                          scp_wide h) {
  const int nx = model->states, flown = nx + batch->grid->integrals;
  const double *k[4];
  double *x = batch->end;
  for (int i = 0; i < 4; ++i) {
    const scp_batch_stage stage = scp_stage_of_batch(batch, model, substep, i);
    const scp_wide share = scp_wide_all(scp_rk4_node(i)), step = scp_wide_times(share, h);
    scp_wide_store(stage.length, h);
    scp_wide_store(stage.fraction, scp_wide_times(scp_wide_plus(number, share), h));
    for (int c = 0; c < nx; ++c) {
      const scp_wide from = scp_wide_at(x, c);
      scp_wide_set(stage.state, c, i ? scp_wide_plus_product(from, step, scp_wide_at(k[i - 1], c)) : from);
    }
    scp_invoke_at_stage(batch, stage, order, stage.rate);
    k[i] = stage.rate;
  }
  const scp_wide sixth = scp_wide_times(h, scp_wide_all(1.0 / 6));
  for (int c = 0; c < flown; ++c) {
    const scp_wide ends = scp_wide_plus(scp_wide_at(k[0], c), scp_wide_at(k[3], c));
    const scp_wide middle = scp_wide_plus(scp_wide_at(k[1], c), scp_wide_at(k[2], c));
    scp_wide_gain(x, c, sixth, scp_wide_plus_product(ends, scp_wide_all(2), middle));
  }
}

SCP_API void scp_integrate_batch(scp_batch *batch, int order, const double *scale, double *stiffness) {
  const scp_phase *phase = batch->grid->phase + batch->phase;
  const int nx = phase->model.states;
  double length[SCP_WIDE], number[SCP_WIDE], h[SCP_WIDE];
  batch->longest = 0;
  for (int lane = 0; lane < SCP_WIDE; ++lane) {
    batch->longest = scp_larger_count(batch->longest, batch->substeps[lane]);
    length[lane] = 1.0 / scp_larger_count(1, batch->substeps[lane]);
  }
  for (int c = 0; c < nx + batch->grid->integrals; ++c)
    scp_wide_set(batch->end, c, c < nx ? scp_wide_at(batch->local, c) : scp_wide_all(0));
  if (stiffness) scp_fill(SCP_WIDE, 0, stiffness);
  for (int j = 0; j < batch->longest; ++j) {
    const int kept_at = order == SCP_JACOBIAN ? j : 0;
    for (int lane = 0; lane < SCP_WIDE; ++lane) {
      number[lane] = j - (batch->longest - batch->substeps[lane]);
      h[lane] = number[lane] >= 0 ? length[lane] : 0;
    }
    advance_batch(batch, &phase->model, kept_at, order, scp_wide_load(number), scp_wide_load(h));
    if (stiffness) note_stiffness(batch, phase, kept_at, scale, stiffness);
  }
}

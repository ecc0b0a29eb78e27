#include "guesses.h"

#define WAVES 3
#define RAMP_HEIGHT 2.0
#define HALF_TURN 3.141592653589793

static unsigned long noise_state(int seed, int component) {
  return 7919ul * (unsigned long)seed + 104729ul * (unsigned long)component;
}

/* A state's wave vanishes at both ends of the mission, which are the likeliest to be pinned. */
static double wave(int seed, int component, int is_state, double share) {
  unsigned long state = noise_state(seed, component);
  double sum = 0;
  scp_noise(&state);
  if (seed == SCP_STEADY_SHAKE) {
    const double noise = scp_noise(&state);
    return is_state ? 0 : (noise + (noise < 0 ? -1 : 1)) / 2;
  }
  for (int k = 1; k <= WAVES; ++k) {
    const double height = scp_noise(&state) / sqrt(k), shift = HALF_TURN * scp_noise(&state);
    sum += height * sin(HALF_TURN * k * share + (is_state ? 0 : shift));
  }
  return sum;
}

/* A ramp that moves a state's end, if that is free. */
static double ramp(const scp_grid *grid, const scp_sets *D, int seed, int component, double share) {
  const scp_phase *last = grid->phase + grid->phase_count - 1;
  const int *node = scp_node(grid, last, last->intervals);
  unsigned long state = noise_state(seed, component);
  for (int c = 0; c < last->model.states; ++c)
    if (grid->component[node[c]] == component && D->lower[node[c]] < D->upper[node[c]])
      return RAMP_HEIGHT * share * scp_noise(&state);
  return 0;
}

SCP_API void scp_shake(const scp_scales *scales, const scp_sets *D, int seed, double amplitude, double *z) {
  const scp_grid *grid = scales->grid;
  for (const scp_phase *phase = grid->phase; phase < grid->phase + grid->phase_count; ++phase)
    for (int k = 0; k <= phase->intervals; ++k) {
      const int *node = scp_node(grid, phase, k), nx = phase->model.states;
      const double share = (double)(phase->first_interval + k) / grid->intervals;
      for (int c = 0; c < nx + phase->model.controls; ++c) {
        const int is_shared = c < nx ? k == 0 && phase->link.kind != SCP_LAUNCH : k == phase->intervals && !phase->hold;
        if (is_shared || grid->group_kind[grid->group[node[c]]] == SCP_CONSTANT_STATE) continue;
        const int component = grid->component[node[c]];
        const double height = wave(seed, component, c < nx, share) + ramp(grid, D, seed, component, share);
        z[node[c]] += amplitude * scales->of_variable[node[c]] * height;
      }
    }
  for (int i = 0, j = grid->first_global; i < grid->globals_count; ++i, ++j) {
    const double push = amplitude * wave(seed, grid->component[j], 0, 0);
    if (grid->globals[i].kind == SCP_DURATION || (D->lower[j] >= 0 && z[j] > D->lower[j]))
      z[j] *= exp(push); /* which keeps it off zero */
    else
      z[j] += push * scales->of_variable[j];
  }
}

static void place_states(const scp_sets *D, int count, const int *node, const double *x, double *z) {
  for (int c = 0; c < count; ++c)
    if (scp_finite(x[c])) z[node[c]] = scp_clip(x[c], D->lower[node[c]], D->upper[node[c]]);
}

SCP_API void scp_fly_guess(scp_shooting *shooting, const scp_sets *D, double *z) {
  const scp_grid *grid = shooting->grid;
  for (int i = 0; i < grid->phase_count; ++i)
    for (int k = 0; k < grid->phase[i].intervals; ++k) {
      const scp_spot spot = scp_start_of(i, k);
      const int nx = grid->phase[i].model.states;
      const int *node = scp_node(grid, grid->phase + i, k), *next = scp_node(grid, grid->phase + i, k + 1);
      double total = 0;
      if (k == 0) {
        scp_cross_link(grid, shooting->stages.functions, z, i, shooting->end);
        place_states(D, nx, node, shooting->end, z);
      }
      scp_localize(grid, shooting->stages.functions, z, spot);
      scp_integrate_interval(shooting, spot, scp_scheme_of(shooting, spot), SCP_VALUE, shooting->end);
      for (int c = 0; c < nx; ++c) total += shooting->end[c];
      for (int c = 0; c < nx; ++c)
        z[next[c]] = scp_clip(scp_finite(total) ? shooting->end[c] : z[node[c]], D->lower[next[c]], D->upper[next[c]]);
    }
}

/* With `is_dry` nothing is written. Returns whether there is a leap, and room to remove it. */
static int unwrap_angle(const scp_grid *grid, const scp_phase *phase, int c, const scp_sets *D, int is_dry, double *z) {
  double before = z[scp_node(grid, phase, 0)[c]];
  int has_leap = 0;
  for (int k = 1; k <= phase->intervals; ++k) {
    const int j = scp_node(grid, phase, k)[c];
    const double turns = floor((z[j] - before) / (2 * HALF_TURN) + 0.5);
    before = z[j] - 2 * HALF_TURN * turns;
    has_leap |= turns != 0;
    if (before < D->lower[j] || before > D->upper[j]) return 0;
    if (!is_dry) z[j] = before;
  }
  return has_leap;
}

SCP_API int scp_unwrap_angles(const scp_grid *grid, const scp_sets *D, double *z) {
  int has_changed = 0;
  for (const scp_phase *phase = grid->phase; phase < grid->phase + grid->phase_count; ++phase)
    for (int c = phase->model.states; phase->hold && c < phase->model.states + phase->model.controls; ++c) {
      const int is_angle = grid->group_kind[grid->group[scp_node(grid, phase, 0)[c]]] == SCP_ANGLE_CONTROL;
      if (is_angle && unwrap_angle(grid, phase, c, D, 1, z)) has_changed |= unwrap_angle(grid, phase, c, D, 0, z);
    }
  return has_changed;
}

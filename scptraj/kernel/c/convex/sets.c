#include "sets.h"

SCP_API void scp_sets_bind(scp_sets *sets, const scp_sets_plan *plan, scp_memory *memory, const char *name) {
  const int n = plan->size;
  int scratch = 0;
  sets->size = n;
  sets->block = plan->block;
  sets->blocks = plan->block_count;
  sets->data_length = 3 * n + 2 * sets->blocks;
  sets->data = scp_shared_array(memory, name, (size_t)sets->data_length);
  if (sets->data) {
    sets->lower = sets->data;
    sets->upper = sets->lower + n;
    sets->anchor = sets->upper + n;
    sets->radius = sets->anchor + n;
    sets->slope = sets->radius + sets->blocks;
  }
  for (int b = 0; b < sets->blocks; ++b) {
    const int need =
        SCP_IS(SCP_SEMIDEFINITE, sets->block[b].kind) ? scp_semidefinite_scratch(sets->block[b].length) : 0;
    if (need > scratch) scratch = need;
  }
  sets->diagonal = scp_array(memory, (size_t)n);
  sets->minus = scp_array(memory, (size_t)n);
  sets->plus = scp_array(memory, (size_t)n);
  sets->bent = scp_array(memory, (size_t)sets->blocks);
  sets->scratch = scp_array(memory, (size_t)scratch);
}

/* One block's share of a projection. */
typedef struct {
  int n;
  const double *v, *anchor;
  double radius, slope;
  double *out;
  int wants_jacobian;
  double *diagonal, *minus, *plus;
} piece;

/* Each of these finds `out` equal to v and the Jacobian the identity, and returns whether it moved v. */

SCP_UNROLLED int onto_ball(piece p) {
  double square = 0;
  for (int i = 0; i < p.n; ++i) square += (p.v[i] - p.anchor[i]) * (p.v[i] - p.anchor[i]);
  if (square <= p.radius * p.radius && p.radius > 0) return 0;
  const double inverse = square > 0 ? 1 / sqrt(square) : 0, shrink = p.radius * inverse;
  for (int i = 0; i < p.n; ++i) p.out[i] = p.anchor[i] + shrink * (p.v[i] - p.anchor[i]);
  if (p.wants_jacobian) { /* shrink (I - n n'), with n the outward normal */
    const double root = sqrt(shrink) * inverse;
    for (int i = 0; i < p.n; ++i) {
      p.diagonal[i] = shrink;
      p.minus[i] = root * (p.v[i] - p.anchor[i]);
      p.plus[i] = 0;
    }
  }
  return 1;
}

/* Onto the cone, and then onto the ball about its apex: together, the projection onto both. */
SCP_UNROLLED int onto_cone(piece p, int capped) {
  const int last = p.n - 1;
  const double sign = p.slope < 0 ? -1 : 1, a = fabs(p.slope), t = sign * (p.v[last] - p.anchor[last]);
  double square = 0;
  for (int i = 0; i < last; ++i) square += (p.v[i] - p.anchor[i]) * (p.v[i] - p.anchor[i]);
  if (t > 0 && square <= a * a * t * t) return capped && onto_ball(p);
  const double across = sqrt(square), cosine = 1 / sqrt(1 + a * a);
  double along = scp_max(0, (a * across + t) * cosine); /* distance from the apex, along the surface */
  const int slides = along > 0 && !(capped && along >= p.radius);
  if (capped) along = scp_min(along, p.radius);
  const double inverse = across > 0 ? 1 / across : 0, shrink = a * cosine * along * inverse;
  for (int i = 0; i < last; ++i) p.out[i] = p.anchor[i] + shrink * (p.v[i] - p.anchor[i]);
  p.out[last] = p.anchor[last] + sign * cosine * along;
  if (p.wants_jacobian) { /* shrink (I - m m') round the axis, with m radial, and e e' along the surface */
    const double root = sqrt(shrink) * inverse;
    for (int i = 0; i < last; ++i) {
      p.diagonal[i] = shrink;
      p.minus[i] = root * (p.v[i] - p.anchor[i]);
      p.plus[i] = slides * a * cosine * inverse * (p.v[i] - p.anchor[i]);
    }
    p.diagonal[last] = p.minus[last] = 0;
    p.plus[last] = slides * sign * cosine;
  }
  return 1;
}

static inline int onto_half_space(piece p) {
  double excess = -p.radius, square = 0;
  for (int i = 0; i < p.n; ++i) {
    excess += p.anchor[i] * p.v[i];
    square += p.anchor[i] * p.anchor[i];
  }
  if (excess <= 0 || square == 0) return 0;
  for (int i = 0; i < p.n; ++i) p.out[i] = p.v[i] - excess / square * p.anchor[i];
  for (int i = 0; p.wants_jacobian && i < p.n; ++i) {
    p.minus[i] = p.anchor[i] / sqrt(square);
    p.plus[i] = 0;
  }
  return 1;
}

/* With the slacks at their best, the distance is a piecewise quadratic in y alone. */
static inline int onto_soft_limits(piece p) {
  for (int i = 0; p.wants_jacobian && i < 3; ++i) {
    p.diagonal[i] = i == 0 || p.v[i] > 0;
    p.minus[i] = p.plus[i] = 0;
  }
  for (int i = 1; i < 3; ++i) p.out[i] = scp_max(0, p.v[i]);
  for (int side = 0; side < 2; ++side) {
    const double sign = side ? 1 : -1, reach = side ? p.slope : p.radius, beyond = sign * (p.v[0] - p.anchor[side]);
    if (!(beyond > reach * p.out[1 + side])) continue;
    const double slack = scp_max(0, (p.v[1 + side] + reach * beyond) / (1 + reach * reach));
    p.out[0] = p.anchor[side] + sign * reach * slack;
    p.out[1 + side] = slack;
    if (p.wants_jacobian) {
      p.diagonal[0] = p.diagonal[1 + side] = 0;
      p.plus[1 + side] = (slack > 0) / sqrt(1 + reach * reach);
      p.plus[0] = sign * reach * p.plus[1 + side];
    }
  }
  return 1;
}

SCP_UNROLLED int onto_round_set(piece p, int kind, int length) {
  p.n = length;
  return SCP_IS(SCP_BALL, kind) ? onto_ball(p) : onto_cone(p, SCP_IS(SCP_BALL_CONE, kind));
}

SCP_UNROLLED void project_all(const scp_sets *given, const double *v, double *out, int jacobian) {
  const scp_sets sets = *given; /* a copy, which the compiler can keep in registers */
  for (int i = 0; i < sets.size; i += SCP_WIDTH) {
    const scp_lanes x = scp_load(v + i);
    scp_store(out + i, scp_smaller(scp_load(sets.upper + i), scp_larger(scp_load(sets.lower + i), x)));
  }
  for (int i = 0; jacobian && i < sets.size; ++i)
    sets.diagonal[i] = ((v[i] > sets.lower[i]) & (v[i] < sets.upper[i])) ? 1.0 : 0.0;
  for (int b = 0; b < sets.blocks; ++b) {
    const int at = sets.block[b].start, kind = sets.block[b].kind;
    const piece p = {sets.block[b].length, v + at,        sets.anchor + at, sets.radius[b],
                     sets.slope[b],        out + at,      jacobian,         sets.diagonal + at,
                     sets.minus + at,      sets.plus + at};
    int moved = 0;
    if (SCP_IS(SCP_BALL, kind) || SCP_IS(SCP_CONE, kind) || SCP_IS(SCP_BALL_CONE, kind))
      moved = p.n == 3   ? onto_round_set(p, kind, 3)
              : p.n == 2 ? onto_round_set(p, kind, 2)
                         : onto_round_set(p, kind, p.n);
    else if (SCP_IS(SCP_HALF_SPACE, kind))
      moved = onto_half_space(p);
    else if (SCP_IS(SCP_SOFT_LIMITS, kind))
      moved = onto_soft_limits(p);
    else if (SCP_IS(SCP_SEMIDEFINITE, kind))
      scp_project_semidefinite(p.n, p.v, p.out, sets.scratch);
    if (jacobian) sets.bent[b] = moved;
  }
}

SCP_API void scp_project(const scp_sets *sets, const double *v, double *out) { project_all(sets, v, out, 0); }

SCP_API void scp_project_with_jacobian(const scp_sets *sets, const double *v, double *out) {
  project_all(sets, v, out, 1);
}

SCP_API void scp_project_block(const scp_sets *sets, int b, const double *v, double *out) {
  const int start = sets->block[b].start;
  scp_sets alone = *sets; /* with no entries to clip, and this block only */
  alone.size = 0;
  alone.blocks = 1;
  alone.block += b;
  alone.radius += b;
  alone.slope += b;
  alone.bent += b;
  for (int i = start; i < start + sets->block[b].length; ++i) {
    out[i] = v[i];
    sets->diagonal[i] = 1;
    sets->minus[i] = sets->plus[i] = 0;
  }
  scp_project_with_jacobian(&alone, v, out);
}

SCP_API void scp_apply_jacobian(const scp_sets *sets, double *x) {
  const double *diagonal = sets->diagonal;
  int done = 0;
  for (int b = 0; b < sets->blocks; ++b) {
    if (sets->bent[b] == 0) continue;
    const int start = sets->block[b].start, end = start + sets->block[b].length;
    double minus = 0, plus = 0;
    for (; done < start; ++done) x[done] *= diagonal[done];
    for (int i = start; i < end; ++i) {
      minus += sets->minus[i] * x[i];
      plus += sets->plus[i] * x[i];
    }
    for (; done < end; ++done) x[done] = diagonal[done] * x[done] - minus * sets->minus[done] + plus * sets->plus[done];
  }
  for (const int n = sets->size; done < n; ++done) x[done] *= diagonal[done];
}

SCP_API void scp_scale_sets(const scp_sets *from, const double *scale, scp_sets *to) {
  const int n = from->size;
  for (int part = 0; part < 3; ++part) /* lower, upper, anchor */
    for (int i = 0; i < n; ++i) to->data[part * n + i] = from->data[part * n + i] * scale[i];
  for (int b = 0; b < from->blocks; ++b) {
    const int at = from->block[b].start, length = from->block[b].length, kind = from->block[b].kind;
    const double *s = scale + at;
    to->radius[b] = from->radius[b] * s[0];
    to->slope[b] = from->slope[b] * (s[0] / s[length - 1]);
    if (kind == SCP_HALF_SPACE) {
      to->radius[b] = from->radius[b];
      for (int i = 0; i < length; ++i) to->anchor[at + i] = from->anchor[at + i] / s[i];
    } else if (kind == SCP_SOFT_LIMITS) {
      to->radius[b] /= s[1];
      to->anchor[at + 1] = from->anchor[at + 1] * s[0];
    }
  }
}

SCP_API void scp_level_blocks(const scp_sets *sets, double *x) {
  for (int b = 0; b < sets->blocks; ++b) {
    double *part = x + sets->block[b].start, most = part[0];
    for (int i = 1; i < sets->block[b].length; ++i) most = scp_max(most, part[i]);
    scp_fill(sets->block[b].length, most, part);
  }
}

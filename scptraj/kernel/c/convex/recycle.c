#include "recycle.h"

/* A solution is left out if the others explain all but this share of its square. */
#define DEPENDENT 1e-3

SCP_API void scp_recycled_bind(scp_recycled *kept, int length, scp_memory *memory) {
  kept->length = length;
  kept->solution = scp_array(memory, SCP_RECYCLED * (size_t)length);
  kept->image = scp_array(memory, SCP_RECYCLED * (size_t)length);
  kept->overlap = scp_array(memory, SCP_RECYCLED * SCP_RECYCLED);
  kept->factor = scp_array(memory, SCP_RECYCLED * SCP_RECYCLED);
  kept->mix = scp_array(memory, SCP_RECYCLED);
}

SCP_API void scp_forget_solutions(scp_recycled *kept) {
  kept->count = kept->next = 0;
  kept->outdated = 0;
}

SCP_API void scp_keep_solution(scp_recycled *kept, const double *x) {
  scp_copy(kept->length, x, scp_kept_solution(kept, kept->next));
  kept->outdated |= 1u << kept->next;
  kept->next = (kept->next + 1) % SCP_RECYCLED;
  kept->count = scp_larger_count(kept->count, kept->next ? kept->next : SCP_RECYCLED);
}

SCP_API void scp_outdate_images(scp_recycled *kept) { kept->outdated = ~0u; }

SCP_API void scp_accept_images(scp_recycled *kept) {
  for (int i = 0; i < kept->count; ++i) {
    double *overlap = kept->overlap + SCP_RECYCLED * i, *row = kept->factor + SCP_RECYCLED * i;
    for (int j = 0; j <= i; ++j) {
      const double *above = kept->factor + SCP_RECYCLED * j;
      if (scp_is_outdated(kept, i) || scp_is_outdated(kept, j))
        overlap[j] = scp_dot(kept->length, scp_kept_solution(kept, i), scp_kept_image(kept, j));
      double rest = overlap[j];
      for (int k = 0; k < j; ++k) rest -= row[k] * above[k];
      if (j < i)
        row[j] = rest * above[j];
      else
        row[i] = rest > DEPENDENT * overlap[i] ? 1 / sqrt(rest) : 0;
    }
  }
  kept->outdated = 0;
}

/* `mix` becomes the inverse of the overlaps, times the products of x with each of `vectors`. */
static void find_mix(scp_recycled *kept, const double *vectors, const double *x) {
  double *mix = kept->mix;
  for (int i = 0; i < kept->count; ++i) {
    const double *row = kept->factor + SCP_RECYCLED * i;
    double rest = scp_dot(kept->length, vectors + (ptrdiff_t)kept->length * i, x);
    for (int k = 0; k < i; ++k) rest -= row[k] * mix[k];
    mix[i] = rest * row[i];
  }
  for (int i = kept->count - 1; i >= 0; --i) {
    const double *row = kept->factor + SCP_RECYCLED * i;
    mix[i] *= row[i];
    for (int k = 0; k < i; ++k) mix[k] -= row[k] * mix[i];
  }
}

/* sum += sign times that mix of `vectors` */
static void add_mix(const scp_recycled *kept, double sign, const double *vectors, double *sum) {
  const int length = kept->length, count = kept->count;
  const double *mix = kept->mix;
  for (int i = 0; count && i < length; i += SCP_WIDTH) {
    scp_lanes mixed = scp_all(0);
    for (int k = 0; k < count; ++k)
      mixed = scp_plus_product(mixed, scp_all(mix[k]), scp_load(vectors + (ptrdiff_t)length * k + i));
    scp_store(sum + i, scp_plus_product(scp_load(sum + i), scp_all(sign), mixed));
  }
}

SCP_API void scp_start_from_solutions(scp_recycled *kept, double *x, double *residual) {
  find_mix(kept, kept->solution, residual);
  add_mix(kept, 1, kept->solution, x);
  add_mix(kept, -1, kept->image, residual);
}

SCP_API void scp_deflate(scp_recycled *kept, double *direction) {
  find_mix(kept, kept->image, direction);
  add_mix(kept, -1, kept->solution, direction);
}

/* The latest solutions of a series of similar linear systems, kept to speed up conjugate gradients on the next.
 *
 * Solutions are rich in the directions that the matrix all but ignores, which are the slowest to find. Deflated
 * conjugate gradients start from the best mix of the kept ones, and search only what is conjugate to them
 * (Saad, Yeung, Erhel and Guyomarc'h, SIAM J. Sci. Comput. 21, 2000). */
#ifndef SCP_RECYCLE_H
#define SCP_RECYCLE_H

#include "../base/memory.h"

#define SCP_RECYCLED 8

typedef struct {
  int length;               /* of each solution */
  int count, next;          /* how many are kept, and the place of the next */
  unsigned outdated;        /* a bit for each whose image is not that of the present matrix */
  double *solution, *image; /* one after another; an image is the matrix times the solution */
  double *overlap;          /* each solution times each image */
  double *factor;           /* the Cholesky factor of that, with its diagonal inverted */
  double *mix;              /* scratch */
} scp_recycled;

static inline double *scp_kept_solution(const scp_recycled *kept, int k) {
  return kept->solution + (ptrdiff_t)kept->length * k;
}

static inline double *scp_kept_image(const scp_recycled *kept, int k) {
  return kept->image + (ptrdiff_t)kept->length * k;
}

static inline int scp_is_outdated(const scp_recycled *kept, int k) { return kept->outdated >> k & 1; }

SCP_API void scp_recycled_bind(scp_recycled *kept, int length, scp_memory *memory);
SCP_API void scp_forget_solutions(scp_recycled *kept);
/* It takes the place of the oldest. */
SCP_API void scp_keep_solution(scp_recycled *kept, const double *x);
/* Call when the matrix has changed. */
SCP_API void scp_outdate_images(scp_recycled *kept);
/* Call once the outdated images have been worked out again. */
SCP_API void scp_accept_images(scp_recycled *kept);
/* Moves x by the mix of the solutions that serves best, and its residual with it. */
SCP_API void scp_start_from_solutions(scp_recycled *kept, double *x, double *residual);
/* Makes a direction conjugate to the solutions. */
SCP_API void scp_deflate(scp_recycled *kept, double *direction);

#endif

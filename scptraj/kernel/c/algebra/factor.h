/* Cholesky factorization, as L D L', of H W H' + a block diagonal, in 4 x 4 tiles.
 *
 * Each row of tiles is stored from its first nonzero to the diagonal. With the rows of H in stage
 * order that envelope is block tridiagonal, and the work is linear in the number of stages.
 * The columns B that touch many stages, such as a phase's duration, would fill it. They are kept as a border instead.
 * With V = L^-1 B, the whole matrix is L (D + V V') L', and Woodbury's identity inverts the middle. */
#ifndef SCP_FACTOR_H
#define SCP_FACTOR_H

#include "matrix.h"
#include "tile_sum.h"

typedef struct {
  int rows, panels, tiles;
  int border_start; /* the columns of H from here on go into the border */
  int border_columns;
  int borders;           /* those of them that have any weight at present */
  const int *first;      /* the first tile column of each row of tiles */
  const int *base;       /* tile (a, b) is number base[a] + b */
  double *gram, *weight; /* H diag(weight) H' without the border, kept for updating */
  double *lower;         /* the matrix, and then L. A diagonal tile holds what its inverse has below the diagonal. */
  double *inverse_pivot;
  double *border;            /* B, and then V, by columns */
  double *border_top;        /* each one's first panel that is not zero */
  double *corner, *border_x; /* the Cholesky factor of I + V' D^-1 V, by rows; and scratch */
  double *row, *x;           /* scratch */
} scp_factor;

/* The matrix diag(diagonal) - minus minus' + plus plus'. */
typedef struct {
  const double *diagonal, *minus, *plus;
} scp_bent_diagonal;

/* factor.c */
SCP_API void scp_factor_bind(scp_factor *F, const scp_factor_plan *plan, scp_memory *memory);
/* Factors the matrix. If b is not null, x becomes the matrix's inverse times b, at less cost than by a solve. */
SCP_API void scp_factor_finish(scp_factor *F, const double *b, double *x);
/* x = the matrix's inverse times b; they may be one array. */
SCP_API void scp_factor_solve(const scp_factor *F, const double *b, double *x);

/* gram.c */
/* Call when the values of H have changed. */
SCP_API void scp_factor_forget(scp_factor *F);
/* Starts a matrix as H diag(weight) H'. Only the columns whose weight has changed cost anything. */
SCP_API void scp_factor_begin(scp_factor *F, const scp_matrix *H, const double *weight);
/* Adds scale H J H', where J covers `length` columns from `start`, all of one pattern. */
SCP_API void scp_factor_add_block(scp_factor *F, const scp_matrix *H, int start, int length, scp_bent_diagonal J,
                                  double scale);

/* Entry (i, j), i >= j, of a matrix that is begun and not yet finished. */
static inline double *scp_factor_entry(const scp_factor *F, int i, int j) {
  return F->lower + SCP_TILE * (ptrdiff_t)(F->base[i / SCP_WIDTH] + j / SCP_WIDTH) + j % SCP_WIDTH * SCP_WIDTH +
         i % SCP_WIDTH;
}

#endif

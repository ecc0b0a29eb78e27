/* The kernel's entry points as a table, so that the binding can choose a build for the processor. */
#ifndef SCP_DISPATCH_H
#define SCP_DISPATCH_H

#include "../c/convex/convex.h"
#include "../c/convex/sparse.h"
#include "../c/guidance/guidance.h"

#define SCP_CONVEX_ENTRY_POINTS(X)                                       \
  X(void, project, (const scp_sets *, const double *, double *))         \
  X(const int *, convex_bind, (scp_convex *, const int *, scp_memory *)) \
  X(void, convex_load, (scp_convex *, int))                              \
  X(int, convex_solve, (scp_convex *))                                   \
  X(const int *, sparse_bind, (scp_sparse *, const int *, scp_memory *)) \
  X(void, sparse_load, (scp_sparse *, int))                              \
  X(int, sparse_solve, (scp_sparse *))                                   \
  X(int, is_convex, (scp_newton *, const scp_problem *))                 \
  X(int, refresh_units, (scp_units *, scp_problem *, int))               \
  X(int, power_iteration, (scp_qcp *, int, double))                      \
  X(int, scale_objective, (scp_qcp *, int, double))                      \
  X(void, qcp_defaults, (scp_qcp *))                                     \
  X(int, qcp_run, (scp_qcp *, int, double))

#define SCP_TRAJECTORY_ENTRY_POINTS(X)                                                      \
  X(const int *, seco_bind, (scp_seco *, const int *, scp_memory *))                        \
  X(void, seco_start, (scp_seco *, int))                                                    \
  X(void, seco_take_over, (scp_seco *, const scp_seco *))                                   \
  X(void, seco_measure_loads, (scp_seco *, double *, double *))                             \
  X(void, seco_configure, (scp_seco *))                                                     \
  X(void, seco_resume, (scp_seco *))                                                        \
  X(void, seco_resume_changed, (scp_seco *))                                                \
  X(void, seco_linearize, (scp_seco *))                                                     \
  X(void, seco_pose, (scp_seco *))                                                          \
  X(int, seco_solve, (scp_seco *))                                                          \
  X(int, seco_bend, (scp_seco *))                                                           \
  X(int, seco_correct, (scp_seco *))                                                        \
  X(void, seco_judge, (scp_seco *))                                                         \
  X(int, seco_advance, (scp_seco *))                                                        \
  X(void, seco_take_off, (scp_seco *))                                                      \
  X(void, seco_shake, (scp_seco *, int, double, double))                                    \
  X(void, seco_fly_guess, (scp_seco *))                                                     \
  X(void, seco_restore, (scp_seco *))                                                       \
  X(void, seco_fly_best, (scp_seco *))                                                      \
  X(int, seco_fly, (scp_seco *))                                                            \
  X(int, seco_refine, (scp_seco *))                                                         \
  X(void, evaluate, (const scp_evaluator *, scp_point *))                                   \
  X(void, differentiate, (scp_linearization *, scp_iterate *, int))                         \
  X(void, hessian_product, (const scp_linearization *, const double *, double *))           \
  X(double, node_time, (const scp_grid *, const scp_functions *, const double *, int, int)) \
  X(void, fly_pieces, (scp_flight *, int, const double *, double *))

#define SCP_GUIDANCE_ENTRY_POINTS(X)                                         \
  X(const int *, guidance_bind, (scp_guidance *, const int *, scp_memory *)) \
  X(void, guidance_reset, (scp_guidance *))                                  \
  X(int, guide, (scp_guidance *, double, const double *, scp_work))          \
  X(void, guidance_linearize, (scp_guidance *, double))                      \
  X(int, iterate_within, (scp_seco *, int *, scp_work *))                    \
  X(int, shown_length, (const scp_seco *))                                   \
  X(void, show_best, (scp_seco *, double *))                                 \
  X(void, hide_best, (scp_seco *, const double *))

#define SCP_ENTRY_POINTS(X) SCP_CONVEX_ENTRY_POINTS(X) SCP_TRAJECTORY_ENTRY_POINTS(X) SCP_GUIDANCE_ENTRY_POINTS(X)

typedef struct {
#define SCP_FIELD(result, name, arguments) result(*name) arguments;
  SCP_ENTRY_POINTS(SCP_FIELD)
  int batch_width;
} scp_kernel;

extern const scp_kernel scp_portable_kernel, scp_avx2_kernel, scp_avx512_kernel;

#endif

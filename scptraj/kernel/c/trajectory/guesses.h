/* Other starts than the mission's own guess. */
#ifndef SCP_GUESSES_H
#define SCP_GUESSES_H

#include "scales.h"

/* With this seed each control is pushed one way throughout, so that no change of sign is caught in the answer. */
#define SCP_STEADY_SHAKE 0

/* The next of a repeatable sequence of numbers between -1 and 1. */
static inline double scp_noise(unsigned long *state) {
  *state = (*state * 1664525ul + 1013904223ul) & 0xFFFFFFFFul;
  return (double)((*state ^ (*state >> 15)) * 2654435761ul & 0xFFFFFFFFul) / 2147483648.0 - 1;
}

/* Bends every component of z by a smooth, repeatable wave of up to about `amplitude` times its scale, and stretches
 * the durations likewise. The result may lie outside D. */
SCP_API void scp_shake(const scp_scales *scales, const scp_sets *D, int seed, double amplitude, double *z);
/* Replaces the states after the first node by those that z's own controls fly, within the bounds of D. Where an
 * interval cannot be flown, the states stay as they were at its start. */
SCP_API void scp_fly_guess(scp_shooting *shooting, const scp_sets *D, double *z);
/* Removes the whole turns by which a control that is an angle leaps between two nodes, where its bounds allow.
 * Returns whether it changed any. */
SCP_API int scp_unwrap_angles(const scp_grid *grid, const scp_sets *D, double *z);

#endif

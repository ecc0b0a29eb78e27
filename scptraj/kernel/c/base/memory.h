/* The kernel owns no memory. A problem's structure is a plan, a flat array of integers made in Python. Its
 * numbers live in an arena, one array of doubles that the caller provides and that each part takes its share of.
 *
 * Binding runs twice: first without an arena, to measure it, and again after scp_memory_place. It sets only sizes
 * and pointers, so it can be repeated when a workspace has moved. */
#ifndef SCP_MEMORY_H
#define SCP_MEMORY_H

#include "base.h"

/* The arena's regions, in their order. So a warm start, or a whole result, is copied in one piece. */
enum {
  SCP_KEPT,     /* what a warm start takes over */
  SCP_RECORDED, /* the rest of what a result needs */
  SCP_WORKING,
  SCP_REGIONS
};

typedef struct scp_memory {
  double *arena;            /* null while only measuring */
  size_t next[SCP_REGIONS]; /* each region's first free place */
  const char *owner;        /* the part whose arrays are being handed out */
  /* If set, hears of every array as it is handed out, so that a binding can offer those that have names. */
  void (*announce)(struct scp_memory *memory, int region, const char *name, size_t start, size_t length);
  void *listener;
  size_t guard; /* places left free after each working array, for a sanitizer to watch */
} scp_memory;

static inline scp_memory scp_memory_measuring(void) {
  const scp_memory memory = {NULL, {0, 0, 0}, "", NULL, NULL, 0};
  return memory;
}

static inline size_t scp_memory_measured(const scp_memory *memory) {
  return memory->next[SCP_KEPT] + memory->next[SCP_RECORDED] + memory->next[SCP_WORKING];
}

/* Lays the measured regions end to end in the arena. */
static inline void scp_memory_place(scp_memory *memory, double *arena) {
  size_t start = 0;
  for (int region = 0; region < SCP_REGIONS; ++region) {
    const size_t length = memory->next[region];
    memory->next[region] = start;
    start += length;
  }
  memory->arena = arena;
}

/* Every array is padded to whole lanes. */
static inline double *scp_array_in(scp_memory *memory, int region, const char *name, size_t length) {
  const size_t start = memory->next[region];
  memory->next[region] += (length + SCP_WIDTH - 1) / SCP_WIDTH * SCP_WIDTH;
  if (memory->announce) memory->announce(memory, region, name, start, length);
  if (region == SCP_WORKING) memory->next[region] += memory->guard;
  return memory->arena ? memory->arena + start : NULL;
}

/* The next working array starts at a multiple of so many places. Measuring leaves room for that. */
static inline void scp_align(scp_memory *memory, size_t places) {
  size_t *next = memory->next + SCP_WORKING;
  *next += memory->arena ? (places - *next % places) % places : places;
}

static inline double *scp_kept_array(scp_memory *memory, const char *name, int length) {
  return scp_array_in(memory, SCP_KEPT, name, (size_t)length);
}

static inline double *scp_recorded_array(scp_memory *memory, const char *name, int length) {
  return scp_array_in(memory, SCP_RECORDED, name, (size_t)length);
}

/* One that Python sees by this name. */
static inline double *scp_shared_array(scp_memory *memory, const char *name, size_t length) {
  return scp_array_in(memory, SCP_WORKING, name, length);
}

/* One that only its part uses. */
static inline double *scp_array(scp_memory *memory, size_t length) {
  return scp_array_in(memory, SCP_WORKING, NULL, length);
}

#endif

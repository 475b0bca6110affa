/* Turns consecutive steps on one level into fused passes, as far as the back end has them. */
#ifndef MG_HOST_RUNTIME_FUSION_H
#define MG_HOST_RUNTIME_FUSION_H

#include "host/runtime/queue.h"

/* A level's vectors during a solve. A fused pass writes out of place, so u and spare trade places.
 * Only fusion.c makes them do so. */
typedef struct {
  bool single; /* they hold floats */
  void *u, *spare, *f;
  double f_scale; /* applied as f is read */
  bool u_is_zero; /* and not written yet */
} mg_level_vectors;

static inline mg_rhs mg_rhs_of(const mg_level_vectors *vectors) {
  return (mg_rhs){(const real *)vectors->f, vectors->f_scale};
}

/* Writes the zeros of a u that is only marked as zero. */
void mg_write_zeros(mg_queue *queue, int level, mg_level_vectors *vectors);

typedef enum { MG_NO_RESTRICTION, MG_BY_WEIGHTING, MG_BY_INJECTION } mg_restricting;

/* One trip over a level. The steps happen in the order of the members. */
typedef struct {
  bool prolong; /* add the next level's u */
  int sweeps;
  bool backward;              /* the adjoint of a forward sweep */
  mg_restricting restriction; /* the residual becomes the next level's f */
  bool measure;               /* fold the residual into a norm */
  float *narrow;              /* or keep it here, times the factor */
  real narrow_factor;
} mg_pass;

/* What all the passes of a solve share. */
typedef struct {
  bool single;
  bool is_red_black;
  real omega;
  mg_fold norm;
  bool may_measure; /* a pass's own residual is good enough for the norm */
  /* Under aggregation, the finest level's last pass folds the products of its u and this vector. */
  const void *partner;
  mg_fold overlap;
} mg_fusion_rules;

/* Whether a level's passes can be fused, and their prolongation with them. */
bool mg_fuses(const mg_queue *queue, int level, const mg_fusion_rules *rules);
bool mg_fuses_transfers(const mg_operator *op);

/* Queues what can be fused of a pass, and returns the steps that remain after it. `vectors` are the
 * level's, followed by the next one's. */
mg_pass mg_fuse(mg_queue *queue, int level, mg_level_vectors *vectors, const mg_fusion_rules *rules,
                mg_pass pass);

/* The passes that are expected on the finest level, from a u that is zero. */
typedef struct {
  int64_t repeats;
  int sweeps[2]; /* of the passes in each repeat */
  int other_passes;
} mg_forecast;

/* Starts u in the array that leaves it where it is now after those passes. A wrong forecast costs
 * one copy. */
void mg_aim_at_own_array(const mg_queue *queue, mg_level_vectors *finest,
                         const mg_fusion_rules *rules, mg_forecast forecast);

#endif

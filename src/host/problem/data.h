/* A solve's data on its way in (f and boundary values to b) and out (u and the fluxes). */
#ifndef MG_HOST_PROBLEM_DATA_H
#define MG_HOST_PROBLEM_DATA_H

#include "host/problem/system.h"
#include "host/runtime/queue.h"

/* A solve's room for its data. */
typedef struct {
  real *b;
  /* A GPU's copies. On the host, tasks use the caller's own arrays. */
  real *f, *solution, *face_value[MG_FACES], *fixed_value, *potentials;
  real all_anchors; /* their sum, or NaN until a solve has needed it */
} mg_data_room;

/* The caller's fields, where the back end's tasks can read them. */
typedef struct {
  mg_data_args args; /* its u is the solution array */
  mg_field guess;
  const real *exact;
  real *preview;            /* room for u while it is measured against that */
  real *densities[MG_AXES]; /* where the fluxes on faces go, if they are wanted */
  real *charges;            /* on the host, for mg_measure_charges, if they are wanted */
  mg_data_room *room;
} mg_data;

static inline bool mg_is_zero(mg_field field) {
  return !field.values && field.constant == 0;
}

static inline bool mg_has_rises(const mg_data *data) {
  return data->args.rise[MG_X] != 0 || data->args.rise[MG_Y] != 0 || data->args.rise[MG_Z] != 0;
}

/* On a GPU, `exact` is room for the input's exact solution, if it has one. */
void mg_stage_input(mg_queue *queue, const mg_system *system, mg_data_room *room,
                    const mg_gpu_input *input, real *u, real *exact, mg_data *data);

/* `potentials` has MG_LABELS values on the host, which must last through the solve. */
void mg_stage_potentials(mg_queue *queue, const real *potentials, mg_data *data);

/* Whether each differs from what a u equal to the datum would need. */
bool mg_face_drives(const mg_system *system, const mg_data *data, int face);
bool mg_has_boundary_data(const mg_system *system,
                          const mg_data *data); /* on any face, or a gradient */
bool mg_has_source(const mg_system *system, const mg_data *data);
bool mg_fixed_points_drive(const mg_system *system, const mg_data *data);

/* Whether nothing flows into any floating region, as in the sealed pores of a scan. */
bool mg_regions_are_at_rest(const mg_system *system, const mg_data *data);

/* Queues the check of one mg_data_array, as mg_check_args describes it. */
void mg_check_array(mg_queue *queue, const mg_system *system, const mg_data *data, int array,
                    real *refused);

/* Queues the checks that set MG_SLOT_NOT_FINITE. What they skip of f shows in the norm of b. */
void mg_check_finite(mg_queue *queue, const mg_system *system, const mg_data *data);

/* Queues the right-hand side, without the net sources of floating regions and without the rises
 * between unknowns. With `may_scale` it can be the caller's f and a factor. */
mg_rhs mg_form_source(mg_queue *queue, const mg_system *system, const mg_data *data,
                      bool may_scale);

/* Whether b will be no more than a scaled f all through a solve, so that its room stays unused. */
bool mg_needs_no_b(const mg_system *system, const mg_gpu_input *input);

void mg_add_rises(mg_queue *queue, const mg_system *system, const mg_data *data);

/* Writes the values of Dirichlet nodes and fixed points into u. */
void mg_prescribe(mg_queue *queue, const mg_system *system, const mg_data *data, real *u);

#endif

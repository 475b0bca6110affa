/* What flows in and out, how well that balances, and which figures have lost their digits. */
#ifndef MG_HOST_PROBLEM_FLUXES_H
#define MG_HOST_PROBLEM_FLUXES_H

#include "host/problem/data.h"

/* Faces are in the caller's order. What the fixed points give is inflow less outflow. */
enum { MG_FIXED_INFLOW = MG_FACES, MG_FIXED_OUTFLOW, MG_BOUNDARIES };

/* In the units of the scaled equations. */
typedef struct {
  real flux[MG_BOUNDARIES];
  real source, sink, removed; /* from f, into the shift, and taken from floating regions */
  real scale;                 /* the largest of these, or of their gross amounts where known */
  real imbalance;             /* their sum over the scale */
} mg_balance;

/* Queues the total of f. */
void mg_queue_total_source(mg_queue *queue, const mg_system *system, const mg_data *data);

/* What forming b has shown of the sources. */
typedef struct {
  real removed; /* as mg_removed_total gave it */
  real gross;   /* at most the sum of their sizes */
} mg_sources;

/* u must hold its prescribed values. */
mg_balance mg_measure_balance(mg_queue *queue, const mg_system *system, const mg_data *data,
                              real *u, mg_sources sources);

/* The caller's axis whose gradient is all that drives the flow, or MG_OUTSIDE. */
int mg_driven_axis(const mg_system *system, const mg_data *data);

/* There the flux times the rise is the dissipation, whose error is of second order in u's. For any
 * u, the flux through the seam times the rise exceeds the dissipation by u'r. */
void mg_correct_driven_flux(const mg_system *system, const mg_data *data, int axis, real u_dot_r,
                            mg_balance *balance);

/* A closer look at a balance that is poor. */
typedef struct {
  real sensitivity[MG_BOUNDARIES]; /* of each flux to a relative error in u */
  int least_certain;
  real noise; /* what rounding leaves in the next least certain flux, over the balance's scale */
  bool is_at_rest; /* every flux is zero but for rounding, so the scale is what u could drive */
} mg_audit;

/* Also widens the scale where flows cancel within one figure. `error` is u's relative one.
 * Rounding does not reach the fluxes of an axis that has been corrected. */
mg_audit mg_audit_balance(mg_queue *queue, const mg_system *system, const mg_data *data, real *u,
                          real error, int corrected_axis, mg_balance *balance);

/* The balance shows the error of one flux, but not errors that cancel, as those of periodic faces
 * always do. This estimates them, over the scale: by u's relative error, by a bound, and by how far
 * they have moved since an earlier balance, if there is one. */
real mg_flux_drift(const mg_audit *audit, real error, real bound, const mg_balance *earlier,
                   const mg_balance *balance);

/* Where u beside one face differs from its value by less than u's own error, takes that face's flux
 * from the others. They must have settled to `tolerance` since an earlier balance, unless they are
 * all zero. The imbalance then is how far they have. Returns whether it did. */
bool mg_recover_flux(const mg_system *system, const mg_audit *audit, real error, real tolerance,
                     const mg_balance *earlier, mg_balance *balance);

/* -k du/dx on every face across an axis, into the data's room for that, from a u with its
 * prescribed values. */
void mg_queue_flux_densities(mg_queue *queue, const mg_system *system, const mg_data *data,
                             int axis, real *u);

/* The flux out of each conductor, by its number. Entry 0 is what goes to ground if the conductors
 * are all that drives the flow. */
void mg_measure_charges(mg_queue *queue, const mg_system *system, const mg_data *data, real *u,
                        const mg_balance *balance);

void mg_report_balance(const mg_system *system, const mg_balance *balance, mg_gpu_result *result);

#endif

/* The datum: a constant that is taken from u before the solve and given back after it, so that a
 * background of 300 K costs neither digits nor iterations. It moves with any constant added to the
 * data, and lies within the range of u. */
#ifndef MG_HOST_PROBLEM_DATUM_H
#define MG_HOST_PROBLEM_DATUM_H

#include "host/problem/data.h"

typedef struct {
  real value;
  /* The first guess. Where the datum is a mean of u, this is the value that a face ties u to: it
   * moves with the data too, and is 0 for the usual problem with no background. */
  real start;
  real lowest; /* the prescribed value that is 0 in the usual problem with no background */
  real error;  /* that rounding leaves in a mean */
} mg_datum;

/* Overwrites b, the first time that it is needed after a set-up. */
void mg_sum_anchors(mg_queue *queue, const mg_system *system, const mg_data *data);

/* After that, from the right-hand side for a datum of 0. */
mg_datum mg_find_datum(mg_queue *queue, const mg_system *system, const mg_data *data, mg_rhs b);

#endif

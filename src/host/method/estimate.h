/* Estimates of max|error|. A small residual says nothing of a region that hangs on weak links, but
 * the correction z = M r is in u's own units everywhere. */
#ifndef MG_HOST_METHOD_ESTIMATE_H
#define MG_HOST_METHOD_ESTIMATE_H

#include "host/method/method.h"

/* After a step of CG, from the scalars that came with its norm. */
void mg_learn_spectrum(mg_iteration *it, mg_reading *reading);
/* z understates the error by up to `slack`. */
void mg_forecast_error(mg_iteration *it, real slack, mg_reading *reading);

/* As mg_method.check_error. The first takes the reading's error for right, but for what no z shows.
 */
void mg_check_error_of_cg(mg_iteration *it, mg_reading *reading);
void mg_check_error_of_cycles(mg_iteration *it, real goal, mg_reading *reading);

#endif

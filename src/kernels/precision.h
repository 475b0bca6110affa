/* The kernels of a cycle are compiled twice: as they stand, and with MG_SINGLE for float.
 *
 * Every struct has the same layout both times, since the host fills them in for both: arrays are
 * `real`, while scalars and all sums are double. The host keeps a vector as an mg_vector,
 * which knows its precision, until it goes into a task. */
#ifndef MG_KERNELS_PRECISION_H
#define MG_KERNELS_PRECISION_H

#include <math.h>

#ifdef MG_SINGLE
typedef float real;
#define MG_FOR_PRECISION(name) name##_single
#define mg_abs fabsf
#else
typedef double real;
#define MG_FOR_PRECISION(name) name
#define mg_abs fabs
#endif

/* On the host: the function of that name for a task's precision. */
#define MG_FOR_TASK(task, name) ((task)->single ? name##_single : (name))

#endif

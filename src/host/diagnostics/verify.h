/* Holds a back end's kernels to the reference's bytes. */
#ifndef MG_HOST_DIAGNOSTICS_VERIFY_H
#define MG_HOST_DIAGNOSTICS_VERIFY_H

#include "mg_gpu.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { MG_GENERAL = 2, MG_LABELLED, MG_SHIFTED };
enum { MG_IN_FLOAT = 1, MG_IN_DOUBLE };

/* A grid to try the kernels on. The coefficients and all data are random. */
typedef struct {
  int dim;
  int64_t n[3];
  mg_gpu_centering centering;
  mg_gpu_face_kind kind[3]; /* on both faces of each axis */
  /* k and c fields with insulators, and fixed points unless it floats. MG_GENERAL adds uneven
   * spacing, k on faces, a surface and a Robin field. MG_LABELLED is k alone, as bytes, and
   * MG_SHIFTED a mild k with a shift everywhere. */
  int varying;
  double stretch; /* of the cells along x */
  int aggregated; /* 0, or in which precision */
} mg_verify_case;

/* Reports each check, with the number of these grids that it applied to. */
mg_gpu_code mg_verify_grids(const mg_verify_case *grids, size_t count,
                            const mg_gpu_options *options, mg_gpu_verify_callback report,
                            void *context, mg_gpu_error *error);

#ifdef __cplusplus
}
#endif

#endif

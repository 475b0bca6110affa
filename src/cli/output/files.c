#include "output/files.h"

#include "common.h"
#include "output/file.h"

#include <stdlib.h>
#include <string.h>

static const path_list *outputs_of(const settings *s, content what) {
  return what == OF_U ? &s->outputs : &s->flux_outputs;
}

static bool is_listed(const path_list *list, const char *path) {
  for (int i = 0; i < list->count; i++)
    if (strcmp(list->paths[i], path) == 0 || are_one_file(list->paths[i], path))
      return true;
  return false;
}

void check_outputs(const settings *s) {
  for (content what = OF_U; what <= OF_FLUX; what++)
    for (int i = 0; i < outputs_of(s, what)->count; i++)
      check_output(what, outputs_of(s, what)->paths[i]);
}

void check_outputs_suit(const settings *s, const grid *g) {
  for (content what = OF_U; what <= OF_FLUX; what++)
    for (int i = 0; i < outputs_of(s, what)->count; i++)
      check_output_suits(outputs_of(s, what)->paths[i], g);
}

void allocate_fluxes(const settings *s, const grid *g, double *face_flux[3]) {
  for (int axis = 0; axis < g->dim && s->flux_outputs.count > 0; axis++) {
    const grid faces = grid_across(*g, axis);
    face_flux[axis] = allocate_values(grid_points(&faces));
  }
}

void write_outputs(const settings *s, solution found, const char *suffix, bool has_diverged) {
  for (content what = OF_U; what <= OF_FLUX; what++)
    for (int i = 0; i < outputs_of(s, what)->count; i++) {
      const char *given = outputs_of(s, what)->paths[i], *extension = strrchr(given, '.');
      const size_t size = strlen(given) + strlen(suffix) + 1;
      char *path = allocate(size);
      snprintf(path, size, "%.*s%s%s", (int)(extension - given), given, suffix, extension);
      solution part = found;
      part.u = is_listed(&s->outputs, given) ? found.u : NULL;
      part.face_flux = is_listed(&s->flux_outputs, given) ? found.face_flux : NULL;
      if (has_diverged)
        fprintf(remarks(), "mg_gpu: %s is not written\n", path);
      else if (what == OF_U || !part.u)
        write_output(what, path, &part);
      free(path);
    }
}

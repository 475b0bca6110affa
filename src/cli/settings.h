/* What the command line asks for. */
#ifndef MG_CLI_SETTINGS_H
#define MG_CLI_SETTINGS_H

#include "flags.h"
#include "input/formula.h"
#include "mg_gpu.h"

#include <stdbool.h>

typedef enum { SOLVE, STUDY_SWEEPS, STUDY_ORDER, STUDY_METHODS, EFFECTIVE } command;

/* The flags that take a FIELD. */
typedef enum {
  RHS,
  K,
  KX,
  KY,
  KZ,
  FACE_KX,
  FACE_KY,
  FACE_KZ,
  SHIFT,
  FIXED,
  SURFACE,
  FIXED_VALUE,
  GUESS,
  EXACT,
  CONDUCTORS,
  FIELD_FLAGS
} field_flag;
extern const char *const field_flag_names[FIELD_FLAGS], *const spacing_flag_names[3];

typedef enum { SINE, COSSIN, POLY, ZERO, RANDOM, PROBLEMS } built_in;
extern const char *const problem_names[PROBLEMS + 1];

typedef struct {
  bool is_given, is_named; /* named: not only through `all` */
  int faces_set;           /* by the same flag */
  mg_gpu_face_kind kind;
  const char *robin_a, *value; /* each a FIELD, or NULL for 0 */
} face_setting;

enum { MAX_PHASES = 255, ALL_AXES = 8 };

/* Of mg_gpu effective. */
typedef struct {
  const char *file;
  int phase_count;
  struct {
    double value, k;
  } phases[MAX_PHASES];
  int axes; /* a bit each, or ALL_AXES */
  per_axis voxel;
  bool is_periodic;
} scan_settings;

typedef struct {
  int shape_count, state_count;
  struct {
    const char *name, *level_set;
  } shapes[MG_GPU_MOST_CONDUCTORS];
  struct {
    const char *name;
    mg_gpu_conductor state;
  } states[MG_GPU_MOST_CONDUCTORS];
  bool wants_capacitance;
} conductor_settings;

enum { MAX_OUTPUTS = 16 };

typedef struct {
  int count;
  const char *paths[MAX_OUTPUTS];
} path_list;

typedef struct {
  command command;
  int n_count; /* how many numbers the flag had */
  int64_t n[3];
  int ranks[3]; /* along each axis; all 0 unless given */
  per_axis length, origin, gradient;
  const char *spacing[3];
  mg_gpu_coordinates coordinates;
  int dim; /* 0 unless given */
  mg_gpu_centering centering;
  bool has_problem, has_tol;
  built_in problem;
  uint64_t seed;
  const char *fields[FIELD_FLAGS];
  int variable_count;
  struct {
    const char *name, *file;
  } variables[MAX_VARIABLES];
  face_setting faces[6];
  conductor_settings conductors;
  scan_settings scan;
  mg_gpu_options options;
  mg_gpu_input stopping;
  path_list outputs, flux_outputs;
  const char *plot;
  bool compare, verify, json, help, version;
} settings;

static inline bool has_conductors(const settings *s) {
  return s->fields[CONDUCTORS] || s->conductors.shape_count > 0;
}

settings parse_command_line(int count, char **arguments);

void print_help(void);

#endif

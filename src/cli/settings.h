/* What the command line asks for. */
#ifndef MG_CLI_SETTINGS_H
#define MG_CLI_SETTINGS_H

#include "mg_gpu.h"

#include <stdbool.h>

typedef enum { SOLVE, STUDY_SWEEPS, STUDY_ORDER, STUDY_METHODS } command;

/* The flags that take a FIELD. */
typedef enum {
  RHS,
  K,
  KX,
  KY,
  KZ,
  SHIFT,
  FIXED,
  FIXED_VALUE,
  GUESS,
  EXACT,
  FIELD_FLAGS
} field_flag;
extern const char *const field_flag_names[FIELD_FLAGS];

typedef enum { SINE, COSSIN, POLY, ZERO, RANDOM, PROBLEMS } built_in;
extern const char *const problem_names[PROBLEMS + 1];

typedef struct {
  bool is_given, is_named; /* named: not only through `all` */
  mg_gpu_face_kind kind;
  double robin_a;
  const char *value; /* a FIELD, or NULL for 0 */
} face_setting;

enum { MAX_OUTPUTS = 16 };

typedef struct {
  command command;
  int n_count, length_count; /* how many numbers each flag had */
  int64_t n[3];
  double length[3];
  int dim; /* 0 unless given */
  mg_gpu_centering centering;
  bool has_problem, has_tol;
  built_in problem;
  uint64_t seed;
  const char *fields[FIELD_FLAGS];
  face_setting faces[6];
  mg_gpu_options options;
  mg_gpu_input stopping;
  int output_count;
  const char *outputs[MAX_OUTPUTS];
  const char *plot;
  bool compare, verify, json, help, version;
} settings;

settings parse_command_line(int count, char **arguments);

void print_help(void);

#endif

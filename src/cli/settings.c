#include "settings.h"

#include "common.h"
#include "flags.h"
#include "input/field.h"
#include "ranks/ranks.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const field_flag_names[] = {"--rhs",   "--k",       "--kx",        "--ky",
                                        "--kz",    "--face-kx", "--face-ky",   "--face-kz",
                                        "--shift", "--fixed",   "--surface",   "--fixed-value",
                                        "--guess", "--exact",   "--conductors"};
const char *const spacing_flag_names[] = {"--grid-x", "--grid-y", "--grid-z"};
const char *const problem_names[] = {"sine", "cossin", "poly", "zero", "random", NULL};

static void read_ranks(settings *s, cursor *flag) {
  int64_t along[3] = {1, 1, 1};
  read_sizes(flag, "PXxPY or PXxPYxPZ", along);
  const double product = (double)along[0] * (double)along[1] * (double)along[2];
  if (product != rank_count())
    fail(EXIT_BAD_INPUT, "--ranks asks for %.0f ranks, but there are %d", product, rank_count());
  for (int axis = 0; axis < 3; axis++)
    s->ranks[axis] = (int)along[axis];
}

static face_setting read_condition(const char *text, const char *whole) {
  const size_t length = strcspn(text, ":");
  face_setting face = {.is_given = true};
  face.kind =
      (mg_gpu_face_kind)choose("the KIND of --bc", text, length,
                               CHOICES("dirichlet", "neumann", "robin", "periodic", "open"));
  face.value = text[length] ? text + length + 1 : NULL;
  if (face.kind == MG_GPU_ROBIN) {
    const size_t a_length = face.value ? length_before(face.value, ':') : 0;
    if (a_length == 0)
      fail(EXIT_BAD_INPUT, "--bc %s: a Robin face is FACE=robin:A:FIELD, where A is a FIELD too",
           whole);
    const bool is_enclosed = a_length > 2 && *face.value == '(' && face.value[a_length - 1] == ')';
    face.robin_a = is_enclosed ? keep_text(face.value + 1, a_length - 2) : NULL;
    if (!names_a_file(face.robin_a))
      face.robin_a = keep_text(face.value, a_length);
    face.value = face.value[a_length] ? face.value + a_length + 1 : NULL;
  }
  if (face.value && face.kind == MG_GPU_PERIODIC)
    fail(EXIT_BAD_INPUT, "--bc %s: a periodic face takes no value", whole);
  if (face.value && !*face.value)
    fail(EXIT_BAD_INPUT, "--bc %s: a value must follow the colon", whole);
  return face;
}

static void read_face(settings *s, const char *text) {
  const char *equals = strchr(text, '=');
  if (!equals)
    fail(EXIT_BAD_INPUT, "--bc takes FACE=KIND[:FIELD], such as xlo=dirichlet:1, not '%s'", text);
  enum { AXES_FROM = 6, ALL = 9 };
  const int which = choose("the FACE of --bc", text, (size_t)(equals - text),
                           CHOICES("xlo", "xhi", "ylo", "yhi", "zlo", "zhi", "x", "y", "z", "all"));
  face_setting condition = read_condition(equals + 1, text);
  for (int face = 0; face < 6; face++)
    if (which == ALL || which == face || which == AXES_FROM + face / 2) {
      condition.faces_set = which == ALL ? 6 : which >= AXES_FROM ? 2 : 1;
      if (s->faces[face].is_given && s->faces[face].faces_set < condition.faces_set)
        warn_user("--bc %s replaces the condition given before it for %s: put the wider one first",
                  text, mg_gpu_face_name((mg_gpu_face)face));
      condition.is_named = which != ALL || s->faces[face].is_named;
      s->faces[face] = condition;
    }
}

typedef struct {
  const char *name, *value;
} assignment;

/* Of a flag that is given at most so many times. */
static assignment read_assignment(cursor *flag, const char *form, int so_far, int most) {
  const char *text = value_of(flag);
  const size_t length = strcspn(text, "=");
  if (length == 0 || !text[length] || !text[length + 1])
    fail(EXIT_BAD_INPUT, "%s takes %s, not '%s'", flag->name, form, text);
  if (so_far == most)
    fail(EXIT_BAD_INPUT, "%s can be given at most %d times", flag->name, most);
  return (assignment){keep_text(text, length), text + length + 1};
}

static void read_variable(settings *s, cursor *flag) {
  const assignment given =
      read_assignment(flag, "NAME=FILE, such as g=scan.tif", s->variable_count, MAX_VARIABLES);
  s->variables[s->variable_count].name = given.name;
  s->variables[s->variable_count++].file = given.value;
}

static void read_state(conductor_settings *c, cursor *flag) {
  const assignment given =
      read_assignment(flag, "NAME=NUMBER, such as top=1", c->state_count, MG_GPU_MOST_CONDUCTORS);
  const double value = constant_in(flag->name, given.value);
  if (!isfinite(value))
    fail(EXIT_BAD_INPUT, "%s %s must be finite", flag->name, given.name);
  for (int i = 0; i < c->state_count; i++)
    if (strcmp(c->states[i].name, given.name) == 0)
      fail(EXIT_BAD_INPUT, "conductor '%s' takes one --potential or one --charge, not two",
           given.name);
  c->states[c->state_count].name = given.name;
  c->states[c->state_count++].state = is(flag, "--charge") ? (mg_gpu_conductor){0, value, true}
                                                           : (mg_gpu_conductor){value, 0, false};
}

static bool read_conductor_flag(conductor_settings *c, cursor *flag) {
  if (is(flag, "--conductor")) {
    const assignment given = read_assignment(flag, "NAME=FIELD, such as 'wire=sqrt(x^2+y^2)-0.1'",
                                             c->shape_count, MG_GPU_MOST_CONDUCTORS);
    c->shapes[c->shape_count].name = given.name;
    c->shapes[c->shape_count++].level_set = given.value;
  } else if (is(flag, "--potential") || is(flag, "--charge")) {
    read_state(c, flag);
  } else if (is(flag, "--capacitance")) {
    c->wants_capacitance = true;
  } else {
    return false;
  }
  return true;
}

static bool read_problem_flag(settings *s, cursor *flag) {
  for (int field = 0; field < FIELD_FLAGS; field++)
    if (is(flag, field_flag_names[field])) {
      s->fields[field] = value_of(flag);
      return true;
    }
  for (int axis = 0; axis < 3; axis++)
    if (is(flag, spacing_flag_names[axis])) {
      s->spacing[axis] = value_of(flag);
      return true;
    }
  if (is(flag, "--n"))
    s->n_count = read_sizes(flag, "N, NXxNY or NXxNYxNZ", s->n);
  else if (is(flag, "--ranks") && uses_mpi)
    read_ranks(s, flag);
  else if (is(flag, "--dim"))
    s->dim = (int)whole_number(flag, 1, 3);
  else if (is(flag, "--length"))
    s->length = read_per_axis(flag, true);
  else if (is(flag, "--origin"))
    s->origin = read_per_axis(flag, false);
  else if (is(flag, "--gradient"))
    s->gradient = read_per_axis(flag, false);
  else if (is(flag, "--coordinates"))
    s->coordinates =
        (mg_gpu_coordinates)choice(flag, CHOICES("cartesian", "cylindrical", "spherical", "polar"));
  else if (is(flag, "--centering"))
    s->centering = (mg_gpu_centering)choice(flag, CHOICES("node", "cell"));
  else if (is(flag, "--problem"))
    s->problem = (built_in)choice(flag, problem_names);
  else if (is(flag, "--seed"))
    s->seed = (uint64_t)whole_number(flag, 0, INT64_MAX);
  else if (is(flag, "--field"))
    read_variable(s, flag);
  else if (is(flag, "--bc"))
    read_face(s, value_of(flag));
  else
    return false;
  s->has_problem |= is(flag, "--problem");
  return true;
}

static double read_omega(cursor *flag) {
  const char *text = value_of(flag);
  return strcmp(text, "optimal") == 0 ? MG_GPU_OMEGA_OPTIMAL : number_in(flag, text);
}

static bool read_method_flag(mg_gpu_options *o, cursor *flag) {
  if (is(flag, "--backend"))
    o->backend = (mg_gpu_backend)choice(flag, CHOICES("auto", "cuda", "cpu", "reference"));
  else if (is(flag, "--device"))
    o->device = count_of(flag, 0);
  else if (is(flag, "--threads"))
    o->threads = count_of(flag, 1);
  else if (is(flag, "--method"))
    o->method = (mg_gpu_method)choice(flag, CHOICES("auto", "cycle", "fmg", "pcg", "cg", "relax"));
  else if (is(flag, "--cycle"))
    o->cycle = (mg_gpu_cycle)choice(flag, CHOICES("v", "w", "f"));
  else if (is(flag, "--pre"))
    o->pre = count_of(flag, 0);
  else if (is(flag, "--post"))
    o->post = count_of(flag, 0);
  else if (is(flag, "--smoother"))
    o->smoother = (mg_gpu_smoother)choice(flag, CHOICES("rbgs", "gs", "jacobi"));
  else if (is(flag, "--omega"))
    o->omega = read_omega(flag);
  else if (is(flag, "--restriction"))
    o->restriction = (mg_gpu_restriction)choice(flag, CHOICES("full", "injection"));
  else if (is(flag, "--coarse-operator"))
    o->coarse_operator =
        (mg_gpu_coarse_operator)(MG_GPU_REDISCRETIZE +
                                 choice(flag, CHOICES("rediscretize", "galerkin", "aggregation")));
  else if (is(flag, "--coarse-solve"))
    o->coarse_solve =
        (mg_gpu_coarse_solve)(MG_GPU_COARSE_SOLVE_HOST + choice(flag, CHOICES("host", "device")));
  else if (is(flag, "--precision"))
    o->precision =
        (mg_gpu_precision)(MG_GPU_PRECISION_MIXED + choice(flag, CHOICES("mixed", "double")));
  else if (is(flag, "--scheme"))
    o->scheme = (mg_gpu_scheme)choice(flag, CHOICES("correction", "fas"));
  else if (is(flag, "--levels"))
    o->levels = count_of(flag, 1);
  else if (is(flag, "--coarsest"))
    o->coarsest = count_of(flag, 1);
  else if (is(flag, "--profile"))
    o->profile = true;
  else
    return false;
  return true;
}

static bool read_stopping_flag(settings *s, cursor *flag) {
  if (is(flag, "--tol"))
    s->stopping.tol = number_in(flag, value_of(flag));
  else if (is(flag, "--tol-reference"))
    s->stopping.tol_reference = (mg_gpu_tol_reference)choice(flag, CHOICES("zero", "guess"));
  else if (is(flag, "--atol"))
    s->stopping.atol = number_in(flag, value_of(flag));
  else if (is(flag, "--norm"))
    s->stopping.norm = (mg_gpu_norm)choice(flag, CHOICES("l2", "max"));
  else if (is(flag, "--max-iter"))
    s->stopping.max_iterations = whole_number(flag, 0, INT64_MAX);
  else if (is(flag, "--iterations"))
    s->stopping.iterations = whole_number(flag, 0, INT64_MAX);
  else
    return false;
  s->has_tol |= is(flag, "--tol");
  return true;
}

static void add_path(path_list *list, cursor *flag) {
  if (list->count == MAX_OUTPUTS)
    fail(EXIT_BAD_INPUT, "%s can be given at most %d times", flag->name, MAX_OUTPUTS);
  list->paths[list->count++] = value_of(flag);
}

static bool read_output_flag(settings *s, cursor *flag) {
  if (is(flag, "--out"))
    add_path(&s->outputs, flag);
  else if (is(flag, "--out-flux"))
    add_path(&s->flux_outputs, flag);
  else if (is(flag, "--plot"))
    s->plot = value_of(flag);
  else if (is(flag, "--compare"))
    s->compare = true;
  else if (is(flag, "--verify"))
    s->verify = true;
  else if (is(flag, "--json"))
    s->json = true;
  else if (is(flag, "--help") || is(flag, "-h"))
    s->help = true;
  else if (is(flag, "--version"))
    s->version = true;
  else
    return false;
  return true;
}

static void read_phase(scan_settings *scan, cursor *flag) {
  const assignment given =
      read_assignment(flag, "VALUE=K, such as 255=1", scan->phase_count, MAX_PHASES);
  const double value = constant_in(flag->name, given.name);
  for (int i = 0; i < scan->phase_count; i++)
    if (scan->phases[i].value == value)
      fail(EXIT_BAD_INPUT, "--phase gives the value %.9g twice", value);
  scan->phases[scan->phase_count].value = value;
  scan->phases[scan->phase_count++].k = number_in(flag, given.value);
}

static bool is_any(const cursor *flag, const char *const *names) {
  while (*names && !is(flag, *names))
    names++;
  return *names;
}

static bool read_scan_flag(settings *s, cursor *flag, const char *argument) {
  scan_settings *scan = &s->scan;
  if (is(flag, "--phase")) {
    read_phase(scan, flag);
  } else if (is(flag, "--axis")) {
    const int axis = choice(flag, CHOICES("x", "y", "z", "all"));
    scan->axes |= axis < 3 ? 1 << axis : ALL_AXES;
  } else if (is(flag, "--voxel")) {
    scan->voxel = read_per_axis(flag, true);
  } else if (is(flag, "--periodic")) {
    scan->is_periodic = true;
  } else if (*argument != '-' && !scan->file) {
    scan->file = argument;
    flag->attached = NULL;
  } else if (is_any(flag, CHOICES("--k", "--n", "--dim", "--ranks"))) {
    return read_problem_flag(s, flag);
  } else if (is_any(flag, CHOICES("--tol", "--max-iter"))) {
    return read_stopping_flag(s, flag);
  } else if (is_any(flag, CHOICES("--out", "--out-flux", "--json", "--help", "-h"))) {
    return read_output_flag(s, flag);
  } else {
    return !is(flag, "--profile") && read_method_flag(&s->options, flag);
  }
  return true;
}

static bool read_flag(settings *s, cursor *flag, const char *argument) {
  if (s->command == EFFECTIVE)
    return read_scan_flag(s, flag, argument);
  if (is_any(flag, CHOICES("--phase", "--axis", "--voxel", "--periodic")))
    fail(EXIT_BAD_INPUT, "%s is a flag of mg_gpu effective FILE", flag->name);
  return read_problem_flag(s, flag) || read_conductor_flag(&s->conductors, flag) ||
         read_method_flag(&s->options, flag) || read_stopping_flag(s, flag) ||
         read_output_flag(s, flag);
}

static void read_command(settings *s, cursor *flag) {
  if (flag->next < flag->end && strcmp(*flag->next, "effective") == 0) {
    s->command = EFFECTIVE;
    flag->next++;
    return;
  }
  if (flag->next == flag->end || strcmp(*flag->next, "study") != 0)
    return;
  const char *name = ++flag->next < flag->end ? *flag->next : "";
  if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0)
    return;
  s->command = (command)(STUDY_SWEEPS + choose("mg_gpu study", name, strlen(name),
                                               CHOICES("sweeps", "order", "methods")));
  flag->next++;
}

/* A polar grid goes all the way round, unless a length or a condition says otherwise. */
static void close_full_turn(settings *s) {
  const bool is_full = s->length.count < 2 || fabs(s->length.along[1] / (2 * M_PI) - 1) < 1e-3;
  if (is_full && !s->spacing[1] && !s->faces[MG_GPU_YLO].is_named && !s->faces[MG_GPU_YHI].is_named)
    s->faces[MG_GPU_YLO] = s->faces[MG_GPU_YHI] =
        (face_setting){.is_given = true, .kind = MG_GPU_PERIODIC};
}

settings parse_command_line(int argument_count, char **arguments) {
  settings s = {.seed = 1};
  MG_GPU_INIT(options, &s.options);
  MG_GPU_INIT(input, &s.stopping);
  for (int i = 1; i < argument_count; i++)
    if (strcmp(arguments[i], "--json") == 0)
      report_errors_as_json();
  cursor flag = {.next = arguments + (argument_count > 0), .end = arguments + argument_count};
  read_command(&s, &flag);
  while (flag.next < flag.end) {
    const char *argument = *flag.next++;
    const size_t length = strcspn(argument, "=");
    snprintf(flag.name, sizeof flag.name, "%.*s", (int)length, argument);
    flag.attached = argument[length] ? argument + length + 1 : NULL;
    if (!read_flag(&s, &flag, argument))
      fail(EXIT_BAD_INPUT, "unknown %s '%s'%s; see mg_gpu --help",
           argument[0] == '-' ? "flag" : "argument", argument,
           s.command == EFFECTIVE ? " for mg_gpu effective" : "");
    if (flag.attached)
      fail(EXIT_BAD_INPUT, "%s takes no value", flag.name);
  }
  if (s.has_problem && s.fields[RHS])
    fail(EXIT_BAD_INPUT, "--problem and --rhs both set f; give one of them");
  if (s.coordinates == MG_GPU_POLAR)
    close_full_turn(&s);
  if (has_conductors(&s) && !s.has_problem && !s.fields[RHS])
    s.fields[RHS] = "0";
  if (!has_conductors(&s) && (s.conductors.state_count > 0 || s.conductors.wants_capacitance))
    fail(EXIT_BAD_INPUT,
         "--potential, --charge and --capacitance need --conductor or --conductors");
  if (s.conductors.wants_capacitance && s.command != SOLVE)
    fail(EXIT_BAD_INPUT, "a study takes no --capacitance");
  if (s.fields[FIXED_VALUE] && !s.fields[FIXED] && !s.fields[SURFACE])
    fail(EXIT_BAD_INPUT, "--fixed-value needs --fixed or --surface to say which points are fixed");
  for (int axis = 0; axis < 3; axis++)
    if (s.fields[KX + axis] && s.fields[FACE_KX + axis])
      fail(EXIT_BAD_INPUT, "%s and %s both set k along %c; give one of them",
           field_flag_names[KX + axis], field_flag_names[FACE_KX + axis], 'x' + axis);
  return s;
}

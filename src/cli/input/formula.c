#include "input/formula.h"

#include "common.h"
#include "input/spelling.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static struct {
  const char *name;
  const array *values;
} variables[MAX_VARIABLES];
static int variable_count;

void define_variable(const char *name, const array *values) {
  bool is_name = isalpha((unsigned char)*name);
  for (const char *at = name; *at; at++)
    is_name &= is_part_of_name(*at);
  if (!is_name || (is_variable(name) && strcmp(name, "s") != 0))
    fail(EXIT_BAD_INPUT, "--field: '%s' %s", name,
         is_name ? "is taken; choose another name" : "is not a name of letters, digits and _");
  variables[variable_count].name = name;
  variables[variable_count++].values = values;
}

void forget_variables(void) {
  variable_count = 0;
}

bool mentions_a_file(const char *text) {
  bool does = false;
  for (int i = 0; i < variable_count; i++)
    does |= mentions(text, variables[i].name);
  return does;
}

bool is_variable(const char *name) {
  bool is_known = strcmp(name, "pi") == 0 || (strlen(name) == 1 && strchr("xyzse", *name));
  for (int i = 0; i < variable_count; i++)
    is_known |= strcmp(name, variables[i].name) == 0;
  return is_known;
}

#ifdef MG_HAVE_MUPARSER

#include <math.h>
#include <muParserDLL.h>

typedef struct {
  const char *text;
  const char *axes; /* a letter for each coordinate */
  int dim, files;
  unsigned as_stored; /* the black-and-white images that it does not get as 0 and 1, a bit each */
} formula;

typedef struct {
  double position[3], file[MAX_VARIABLES];
  int64_t row, y, z; /* of that position */
} arguments;

/* With the divisor's sign, so that a pattern goes on unbroken through 0. */
static double floored_remainder(double value, double divisor) {
  const double rest = fmod(value, divisor);
  return rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest;
}

/* muParser's C interface shares buffers between parsers, except while it evaluates. */
static muParserHandle_t create_parser(formula f, arguments *at) {
  muParserHandle_t parser = mupCreate(muBASETYPE_FLOAT);
  for (int axis = 0; axis < f.dim && axis < 3; axis++)
    mupDefineVar(parser, (const char[]){f.axes[axis], '\0'}, &at->position[axis]);
  for (int i = 0; i < f.files; i++)
    mupDefineVar(parser, variables[i].name, &at->file[i]);
  mupDefineConst(parser, "pi", M_PI);
  mupDefineConst(parser, "e", M_E);
  mupDefineFun1(parser, "floor", floor, true);
  mupDefineFun1(parser, "ceil", ceil, true);
  mupDefineFun1(parser, "log", log, true);
  mupDefineFun1(parser, "erf", erf, true);
  mupDefineFun2(parser, "mod", floored_remainder, true);
  mupDefineFun2(parser, "pow", pow, true);
  mupSetExpr(parser, f.text);
  return parser;
}

/* Returns the text for muParser, which the caller frees. */
static char *translate(const char *flag, formula f) {
  const char *text = f.text;
  char *respelt = respell_operators(flag, text);
  arguments at = {0};
  f.text = respelt;
  muParserHandle_t parser = create_parser(f, &at);
  if (mupError(parser) || (mupEval(parser), mupError(parser)))
    refuse_formula(flag, text, text + mupGetErrorPos(parser), mupGetErrorMsg(parser));
  mupRelease(parser);
  char *unchained = unchain_comparisons(flag, text, respelt);
  free(respelt);
  return unchained;
}

static bool depends_on_position(formula f) {
  bool depends = false;
  for (int axis = 0; axis < f.dim && axis < 3; axis++)
    depends |= mentions(f.text, (const char[]){f.axes[axis], '\0'});
  return depends;
}

/* The point beside a face may lie outside the box. */
static int64_t index_in_files(const grid *points, int axis, int64_t i) {
  const int64_t n = variables[0].values->n[axis];
  i += points->offset[axis];
  if (i >= 0 && i < n)
    return i;
  return points->periodic[axis] == (i < 0) ? n - 1 : 0;
}

static double as_read_by(formula f, int file, double stored) {
  return f.as_stored >> file & 1 ? stored : array_reading(variables[file].values, stored);
}

static void move_to(formula f, arguments *at, const grid *points, int64_t x, int64_t row) {
  if (x == 0 || at->row != row) {
    at->position[1] = grid_coordinate(points, 1, at->y = row % points->n[1]);
    at->position[2] = grid_coordinate(points, 2, at->z = row / points->n[1]);
    at->row = row;
  }
  at->position[0] = grid_coordinate(points, 0, x);
  for (int i = 0; i < f.files; i++)
    at->file[i] = as_read_by(f, i,
                             stored_value(variables[i].values, index_in_files(points, 0, x),
                                          index_in_files(points, 1, at->y),
                                          index_in_files(points, 2, at->z)));
}

/* Anywhere, and however the other images are read. */
static bool tells_0_from_1(formula f, int file, const grid *points) {
  arguments at = {0};
  muParserHandle_t parser = create_parser(f, &at);
  const bool varies = f.files > 1 || depends_on_position(f);
  double tells = 0;
  for (int64_t i = 0; i < grid_points(points) && tells == 0 && (i == 0 || varies); i++)
    for (int others_as_stored = 0; others_as_stored < 2; others_as_stored++) {
      f.as_stored = 0;
      for (int other = 0; other < f.files && others_as_stored; other++)
        f.as_stored |= (unsigned)variables[other].values->is_mask << other;
      move_to(f, &at, points, i % points->n[0], i / points->n[0]);
      at.file[file] = 0;
      const double black = mupEval(parser);
      at.file[file] = 1;
      const double white = mupEval(parser);
      tells += black != white && !(isnan(black) && isnan(white));
    }
  mupRelease(parser);
  largest_on_any_rank(&tells, 1);
  return tells > 0;
}

/* A threshold such as g<90 is meant for the values that an image stores. */
static unsigned choose_readings(const char *flag, formula f, const grid *points) {
  unsigned as_stored = 0;
  for (int i = 0; i < f.files; i++)
    if (variables[i].values->is_mask && mentions(f.text, variables[i].name) &&
        !tells_0_from_1(f, i, points)) {
      tell_user(true, "           %s takes %s as stored, 0 and %g", flag, variables[i].name,
                variables[i].values->white);
      as_stored |= 1U << i;
    }
  return as_stored;
}

/* A formula of one file of bytes alone has only 256 values. Returns NULL for any other. */
static double *look_up(formula f, const grid *points) {
  const array *scan = f.files == 1 ? variables[0].values : NULL;
  if (!scan || scan->type.bytes != 1 || scan->type.kind == 'i' || scan->type.slope != 0 ||
      depends_on_position(f))
    return NULL;
  arguments at = {0};
  muParserHandle_t parser = create_parser(f, &at);
  double table[256];
  for (int level = 0; level < 256; level++) {
    at.file[0] = as_read_by(f, 0, level);
    table[level] = mupEval(parser);
  }
  mupRelease(parser);
  double *values = allocate_values(grid_points(points));
  const int64_t nx = points->n[0], ny = points->n[1];
#pragma omp parallel for
  for (int64_t row = 0; row < ny * points->n[2]; row++) {
    const int64_t y = index_in_files(points, 1, row % ny), z = index_in_files(points, 2, row / ny);
    for (int64_t x = 0; x < nx; x++)
      values[row * nx + x] = table[(int)stored_value(scan, index_in_files(points, 0, x), y, z)];
  }
  return values;
}

static double *evaluate_everywhere(formula f, const grid *points) {
  enum { CHUNK = 4096 };
  double *values = allocate_values(grid_points(points));
  const int64_t nx = points->n[0], chunks = (nx + CHUNK - 1) / CHUNK;
#pragma omp parallel if (grid_points(points) > CHUNK)
  {
    arguments at = {.row = -1};
    muParserHandle_t parser;
#pragma omp critical
    {
      parser = create_parser(f, &at);
      mupEval(parser);
    }
#pragma omp for
    for (int64_t piece = 0; piece < chunks * points->n[1] * points->n[2]; piece++) {
      const int64_t first = piece % chunks * CHUNK, row = piece / chunks;
      for (int64_t x = first; x < first + CHUNK && x < nx; x++) {
        move_to(f, &at, points, x, row);
        values[row * nx + x] = mupEval(parser);
      }
    }
#pragma omp critical
    mupRelease(parser);
  }
  return values;
}

static double *evaluate(const char *flag, formula f, const grid *points) {
  char *translated = translate(flag, f);
  f.text = translated;
  f.as_stored = choose_readings(flag, f, points);
  double *values = look_up(f, points);
  values = values ? values : evaluate_everywhere(f, points);
  free(translated);
  return values;
}

double evaluate_constant(const char *flag, const char *text) {
  double *values = evaluate(flag, (formula){.text = text}, &(grid){.n = {1, 1, 1}});
  const double value = *values;
  free(values);
  return value;
}

double *evaluate_formula(const char *flag, const char *text, const grid *points) {
  const grid own = grid_own(*points);
  return evaluate(flag, (formula){text, "xyz", own.dim, variable_count, 0}, &own);
}

double *evaluate_spacing(const char *flag, const char *text, int64_t count) {
  const grid steps = {.dim = 1, .n = {count, 1, 1}, .even = {{0, 1, 2 * (long double)(count - 1)}}};
  return evaluate(flag, (formula){text, "s", 1, 0, 0}, &steps);
}

#else

double *evaluate_spacing(const char *flag, const char *text, int64_t count) {
  (void)count;
  fail(EXIT_BAD_INPUT,
       "%s: '%s' is not a number or a file, and this build has no formulas; install "
       "libmuparser-dev and build again",
       flag, text);
}

double *evaluate_formula(const char *flag, const char *text, const grid *points) {
  return evaluate_spacing(flag, text, grid_points(points));
}

double evaluate_constant(const char *flag, const char *text) {
  return *evaluate_spacing(flag, text, 1);
}

#endif

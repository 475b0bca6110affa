#include "input/formula.h"

#include "common.h"

#include <ctype.h>
#include <string.h>

static struct {
  const char *name;
  const array *values;
} variables[MAX_VARIABLES];
static int variable_count;

static bool is_part_of_name(char c) {
  return isalnum((unsigned char)c) || c == '_';
}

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

bool has_file_variables(void) {
  return variable_count > 0;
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
} formula;

typedef struct {
  double position[3], file[MAX_VARIABLES];
} arguments;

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
  mupDefineFun1(parser, "erf", erf, true);
  mupDefineFun2(parser, "mod", fmod, true);
  mupDefineFun2(parser, "pow", pow, true);
  mupSetExpr(parser, f.text);
  return parser;
}

_Noreturn static void fail_at(const char *flag, const char *text, const char *place,
                              const char *cause) {
  const int length = (int)strlen(text),
            column = place < text || place > text + length ? length : (int)(place - text);
  fail(EXIT_BAD_INPUT, "%s: not a number, a file or a valid formula: %s\n  %s\n  %*s", flag, cause,
       text, column + 1, "^");
}

/* muParser would take these, and give a value that the user did not mean. */
static void refuse_assignments_and_lists(const char *flag, const char *text) {
  int depth = 0;
  for (const char *at = text; *at; at++) {
    depth += (*at == '(') - (*at == ')');
    if (*at == ',' && depth == 0)
      fail_at(flag, text, at, "a comma outside a function; write decimals with a point");
    if (strchr("<>!=", *at) && at[1] == '=')
      at++;
    else if (*at == '=')
      fail_at(flag, text, at, "write == to compare");
  }
}

static void check_formula(const char *flag, formula f) {
  refuse_assignments_and_lists(flag, f.text);
  arguments at = {0};
  muParserHandle_t parser = create_parser(f, &at);
  if (!mupError(parser)) {
    mupEval(parser);
    if (!mupError(parser)) {
      mupRelease(parser);
      return;
    }
  }
  fail_at(flag, f.text, f.text + mupGetErrorPos(parser), mupGetErrorMsg(parser));
}

/* The point beside a face may lie outside the box. */
static int64_t index_in_files(const grid *points, int axis, int64_t i) {
  const int64_t n = variables[0].values->n[axis];
  i += points->offset[axis];
  if (i >= 0 && i < n)
    return i;
  return points->periodic[axis] == (i < 0) ? n - 1 : 0;
}

static void evaluate_row(muParserHandle_t parser, formula f, arguments *at, const grid *points,
                         int64_t row, int64_t first, int64_t end, double *values) {
  const int64_t y = row % points->n[1], z = row / points->n[1];
  at->position[1] = grid_coordinate(points, 1, y);
  at->position[2] = grid_coordinate(points, 2, z);
  const int64_t file_y = f.files ? index_in_files(points, 1, y) : 0,
                file_z = f.files ? index_in_files(points, 2, z) : 0;
  for (int64_t x = first; x < end; x++) {
    at->position[0] = grid_coordinate(points, 0, x);
    for (int i = 0; i < f.files; i++)
      at->file[i] = array_value(variables[i].values, index_in_files(points, 0, x), file_y, file_z);
    values[row * points->n[0] + x] = mupEval(parser);
  }
}

/* A formula of one file of bytes alone has only 256 values. Returns NULL for any other. */
static double *look_up(formula f, const grid *points) {
  const array *scan = f.files == 1 ? variables[0].values : NULL;
  if (!scan || scan->type.bytes != 1 || scan->type.kind == 'i')
    return NULL;
  arguments at = {0};
  muParserHandle_t parser = create_parser((formula){f.text, "", 0, 1}, &at);
  double table[256];
  bool needs_position = false;
  for (int level = 0; level < 256 && !needs_position; level++) {
    at.file[0] = level;
    table[level] = mupEval(parser);
    needs_position = mupError(parser);
  }
  mupRelease(parser);
  if (needs_position)
    return NULL;
  double *values = allocate_values(grid_points(points));
  const int64_t nx = points->n[0], ny = points->n[1];
#pragma omp parallel for
  for (int64_t row = 0; row < ny * points->n[2]; row++) {
    const int64_t y = index_in_files(points, 1, row % ny), z = index_in_files(points, 2, row / ny);
    for (int64_t x = 0; x < nx; x++)
      values[row * nx + x] = table[(int)array_value(scan, index_in_files(points, 0, x), y, z)];
  }
  return values;
}

static double *evaluate(const char *flag, formula f, const grid *points) {
  enum { CHUNK = 4096 };
  check_formula(flag, f);
  double *values = look_up(f, points);
  if (values)
    return values;
  values = allocate_values(grid_points(points));
  const int64_t nx = points->n[0], chunks = (nx + CHUNK - 1) / CHUNK;
#pragma omp parallel if (grid_points(points) > CHUNK)
  {
    arguments at = {0};
    muParserHandle_t parser;
#pragma omp critical
    {
      parser = create_parser(f, &at);
      mupEval(parser);
    }
#pragma omp for
    for (int64_t piece = 0; piece < chunks * points->n[1] * points->n[2]; piece++) {
      const int64_t first = piece % chunks * CHUNK;
      evaluate_row(parser, f, &at, points, piece / chunks, first,
                   first + CHUNK < nx ? first + CHUNK : nx, values);
    }
#pragma omp critical
    mupRelease(parser);
  }
  return values;
}

double *evaluate_formula(const char *flag, const char *text, const grid *points) {
  const grid own = grid_own(*points);
  return evaluate(flag, (formula){text, "xyz", own.dim, variable_count}, &own);
}

double *evaluate_spacing(const char *flag, const char *text, int64_t count) {
  const grid steps = {.dim = 1, .n = {count, 1, 1}, .even = {{0, 1, 2 * (long double)(count - 1)}}};
  return evaluate(flag, (formula){text, "s", 1, 0}, &steps);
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

#endif

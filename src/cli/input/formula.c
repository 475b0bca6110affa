#include "input/formula.h"

#include "common.h"

#ifdef MG_HAVE_MUPARSER

#include <math.h>
#include <muParserDLL.h>
#include <string.h>

/* muParser's C interface shares buffers between parsers, except while it evaluates. */
static muParserHandle_t create_parser(const char *formula, const char *axes, int dim,
                                      double position[3]) {
  muParserHandle_t parser = mupCreate(muBASETYPE_FLOAT);
  for (int axis = 0; axis < dim && axis < 3; axis++)
    mupDefineVar(parser, (const char[]){axes[axis], '\0'}, &position[axis]);
  mupDefineConst(parser, "pi", M_PI);
  mupDefineConst(parser, "e", M_E);
  mupDefineFun1(parser, "floor", floor, true);
  mupDefineFun1(parser, "ceil", ceil, true);
  mupDefineFun1(parser, "erf", erf, true);
  mupDefineFun2(parser, "mod", fmod, true);
  mupDefineFun2(parser, "pow", pow, true);
  mupSetExpr(parser, formula);
  return parser;
}

_Noreturn static void fail_at(const char *flag, const char *formula, const char *place,
                              const char *cause) {
  const int length = (int)strlen(formula),
            column = place < formula || place > formula + length ? length : (int)(place - formula);
  fail(EXIT_BAD_INPUT, "%s: not a number, a file or a valid formula: %s\n  %s\n  %*s", flag, cause,
       formula, column + 1, "^");
}

/* muParser would take these, and give a value that the user did not mean. */
static void refuse_assignments_and_lists(const char *flag, const char *formula) {
  int depth = 0;
  for (const char *at = formula; *at; at++) {
    depth += (*at == '(') - (*at == ')');
    if (*at == ',' && depth == 0)
      fail_at(flag, formula, at, "a comma outside a function; write decimals with a point");
    if (strchr("<>!=", *at) && at[1] == '=')
      at++;
    else if (*at == '=')
      fail_at(flag, formula, at, "write == to compare");
  }
}

static void check_formula(const char *flag, const char *formula, const char *axes, int dim) {
  refuse_assignments_and_lists(flag, formula);
  double position[3] = {0};
  muParserHandle_t parser = create_parser(formula, axes, dim, position);
  if (!mupError(parser)) {
    mupEval(parser);
    if (!mupError(parser)) {
      mupRelease(parser);
      return;
    }
  }
  fail_at(flag, formula, formula + mupGetErrorPos(parser), mupGetErrorMsg(parser));
}

void evaluate_formula(const char *flag, const char *formula, const char *axes, const grid *points,
                      double *values) {
  enum { CHUNK = 4096 };
  check_formula(flag, formula, axes, points->dim);
  const int64_t count = grid_points(points), nx = points->n[0], ny = points->n[1];
#pragma omp parallel if (count > CHUNK)
  {
    double position[3] = {0};
    muParserHandle_t parser;
#pragma omp critical
    {
      parser = create_parser(formula, axes, points->dim, position);
      mupEval(parser);
    }
#pragma omp for
    for (int64_t first = 0; first < count; first += CHUNK)
      for (int64_t i = first, x = first % nx; i < count && i < first + CHUNK;
           i++, x = x + 1 < nx ? x + 1 : 0) {
        position[0] = grid_coordinate(points, 0, x);
        if (x == 0 || i == first) {
          position[1] = grid_coordinate(points, 1, i / nx % ny);
          position[2] = grid_coordinate(points, 2, i / nx / ny);
        }
        values[i] = mupEval(parser);
      }
#pragma omp critical
    mupRelease(parser);
  }
}

#else

void evaluate_formula(const char *flag, const char *formula, const char *axes, const grid *points,
                      double *values) {
  (void)axes, (void)points, (void)values;
  fail(EXIT_BAD_INPUT,
       "%s: '%s' is not a number or a file, and this build has no formulas; install "
       "libmuparser-dev and build again",
       flag, formula);
}

#endif

/* The maps and reductions of a cycle over one segment, in either precision. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/cycle_dispatch.h"

#include <string.h>

/* r may be the right-hand side's own array. */
void mg_residual_row(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                     bool precise, real *r) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real *f = args->f.values + offset;
  const real scale = (real)args->f.scale;
  if (args->u) {
    rows_of(op)->residual(op, args, segment, precise, r);
    return;
  }
  FOR_STREAMS(i, 0, segment.count, stream(f + i), r[i] = scale * f[i]);
}

static void assign(const mg_operator *op, mg_assign_args args, mg_segment segment) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  real *out = args.out + offset;
  const real plus = (real)args.plus, constant = (real)args.from.constant + plus;
  if (args.from.values)
    FOR_STREAMS(i, 0, segment.count, stream(args.from.values + offset + i),
                out[i] = args.from.values[offset + i] + plus);
  else
    for (mg_index i = 0; i < segment.count; i++)
      out[i] = constant;
  if (args.from.values || constant != 0)
    rows_of(op)->keep_equations(op, segment, out);
}

static void axpy(const mg_model *model, mg_axpy_args args, mg_index offset, mg_index count) {
  const real factor = mg_value_of(model, args.quotient);
  real *out = args.out + offset;
  const real *x = args.x + offset, *y = args.y ? args.y + offset : NULL;
  if (y)
    FOR_STREAMS(i, 0, count, (stream(x + i), stream(y + i)), out[i] = y[i] + factor * x[i]);
  else
    FOR_STREAMS(i, 0, count, (stream(x + i), stream(out + i)), out[i] = factor * x[i]);
}

void mg_inverse_diagonals_row(const mg_operator *op, mg_segment segment, real *inverses) {
  const mg_index first = mg_min(2, segment.count), end = mg_max(first, segment.count - 2);
  rows_of(op)->inverse_diagonals(
      op, (mg_segment){mg_segment_point(&segment, first), end - first, 1}, inverses + first);
  for (mg_index i = 0; i < segment.count; i = i + 1 == first ? end : i + 1)
    inverses[i] = mg_inverse_diagonal(op, mg_segment_point(&segment, i));
}

/* As mg_jacobi_point. */
static void jacobi(const mg_operator *op, const mg_relax_args *args, mg_segment segment) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real omega = (real)args->omega, scale = (real)args->f.scale,
             *residual = args->f.values + offset;
  real *u = args->u + offset, inverses[MG_SEGMENT_POINTS];
  mg_inverse_diagonals_row(op, segment, inverses);
  for (mg_index i = 0; i < segment.count; i++)
    u[i] += omega * inverses[i] * (scale * residual[i]);
}

void mg_relax_both_colours(const mg_model *model, const mg_task *task, mg_segment segment) {
  mg_stencil_rows.relax(&model->level[task->level], &task->relax, segment, 2);
}

void mg_cycle_map(const mg_model *model, const mg_task *task, mg_segment segment) {
  const mg_operator *op = &model->level[task->level];
  const mg_index offset = mg_offset(&op->grid, segment.start);
  if (segment.count <= 0)
    return;
  switch (task->kernel) {
  case MG_ASSIGN:
    assign(op, task->assign, segment);
    break;
  case MG_AXPY:
    axpy(model, task->axpy, offset, segment.count);
    break;
  case MG_RELAX:
    rows_of(op)->relax(op, &task->relax, segment, 1);
    break;
  case MG_JACOBI:
    jacobi(op, &task->relax, segment);
    break;
  case MG_RESIDUAL:
    mg_residual_row(op, &task->residual, segment, false, task->residual.r + offset);
    break;
  case MG_RESTRICT:
    mg_restrict_row(op, &task->restriction, segment);
    break;
  case MG_PROLONG:
    mg_prolong_row(op, &task->prolong, segment);
    break;
  case MG_GATHER:
  case MG_SPREAD:
  case MG_NETWORK_RELAX:
  case MG_NETWORK_RESIDUAL:
    mg_network_map(op, task, segment);
    break;
  case MG_RELAX_RIM:
    for (mg_index i = 0; i < segment.count; i++)
      mg_relax_rim_point(op, &task->relax, mg_segment_point(&segment, i));
    break;
  default:
    for (mg_index i = 0; i < segment.count; i++)
      mg_inject_point(op, &task->restriction, mg_segment_point(&segment, i));
  }
}

/* As mg_fold_join. */
ALWAYS_INLINE sum_vector join(sum_vector a, sum_vector b, const mg_fold_kind kind) {
  typedef int64_t bits __attribute__((vector_size(sizeof a)));
  const bits keeps = (a >= b) | (a != a); // NOLINT(misc-redundant-expression): finds NaN
  return kind == MG_FOLD_MAX ? (sum_vector)((keeps & (bits)a) | (~keeps & (bits)b)) : a + b;
}

/* As mg_fold_in. */
ALWAYS_INLINE sum_vector fold_in(sum_vector sums, double scale, sum_vector terms,
                                 const mg_fold_kind kind) {
  typedef int64_t bits __attribute__((vector_size(sizeof sums)));
  const sum_vector scaled = scale * terms;
  return join(sums,
              kind == MG_FOLD_SUM       ? terms
              : kind == MG_FOLD_SQUARES ? scaled * scaled
                                        : (sum_vector)((bits)scaled & INT64_MAX),
              kind);
}

/* As mg_fold_tree after that. Terms of 0 beyond the end change nothing. */
ALWAYS_INLINE double fold_as(double scale, const double *terms, mg_index count,
                             const mg_fold_kind kind) {
  enum { VECTORS = MG_SEGMENT_LANES / DOUBLE_LANES };
  sum_vector lanes[VECTORS] = {{0}};
  mg_index i = 0;
  for (; i + MG_SEGMENT_LANES <= count; i += MG_SEGMENT_LANES) {
#pragma GCC unroll 16
    for (int v = 0; v < VECTORS; v++)
      lanes[v] =
          fold_in(lanes[v], scale, load_doubles(terms + i + v * DOUBLE_LANES, DOUBLE_LANES), kind);
  }
#pragma GCC unroll 16
  for (int v = 0; v < VECTORS; v++, i += DOUBLE_LANES)
    lanes[v] = fold_in(lanes[v], scale, load_doubles(terms + i, count - i), kind);
  for (int half = VECTORS / 2; half > 0; half /= 2)
    for (int v = 0; v < half; v++)
      lanes[v] = join(lanes[v], lanes[v + half], kind);
  double last[DOUBLE_LANES];
  memcpy(last, lanes, sizeof last);
  return mg_fold_tree(kind, last, DOUBLE_LANES);
}

double mg_fold_row(mg_fold fold, const double *terms, mg_index count) {
  if (count == 1)
    return mg_fold_in(fold, 0, terms[0]);
  if (fold.kind == MG_FOLD_SUM)
    return fold_as(fold.scale, terms, count, MG_FOLD_SUM);
  if (fold.kind == MG_FOLD_SIZES)
    return fold_as(fold.scale, terms, count, MG_FOLD_SIZES);
  return fold.kind == MG_FOLD_MAX ? fold_as(fold.scale, terms, count, MG_FOLD_MAX)
                                  : fold_as(fold.scale, terms, count, MG_FOLD_SQUARES);
}

/* The values times their points' volumes, or over them. */
const real *mg_weigh_row(const mg_domain *domain, mg_segment segment, const real *values,
                         bool divide, real *terms) {
  if (!domain->uneven_volumes)
    return values;
  if (domain->metric[MG_X]) {
    const double *along =
        mg_table_of(domain, MG_X, MG_VOLUMES) + segment.start.at[MG_X] + domain->first[MG_X];
    const real beside = mg_share_beside(domain, MG_X, MG_VOLUMES, segment.start);
    for (mg_index i = 0; i < segment.count; i++)
      terms[i] =
          divide ? values[i] / ((real)along[i] * beside) : values[i] * ((real)along[i] * beside);
    return terms;
  }
  /* Half volumes lie only at the ends of a row, unless the whole row is on a face. */
  const real volume = mg_volume_share(domain, mg_segment_point(&segment, segment.count / 2)),
             inner = divide ? 1 / volume : volume;
  for (mg_index i = 1; i < segment.count - 1; i++)
    terms[i] = values[i] * inner;
  for (mg_index i = 0; i < segment.count; i += mg_max(1, segment.count - 1)) {
    const real share = mg_volume_share(domain, mg_segment_point(&segment, i));
    terms[i] = divide ? values[i] / share : values[i] * share;
  }
  return terms;
}

static double fold_reals(mg_fold fold, const real *values, mg_index count) {
#ifdef MG_SINGLE
  double terms[MG_SEGMENT_POINTS];
  for (mg_index i = 0; i < count; i++)
    terms[i] = (double)values[i];
  return mg_fold_row(fold, terms, count);
#else
  return mg_fold_row(fold, values, count);
#endif
}

double mg_cycle_reduce(const mg_model *model, const mg_task *task, mg_segment segment) {
  const mg_operator *op = &model->level[task->level];
  const mg_index offset = mg_offset(&op->grid, segment.start), count = segment.count;
  real room[MG_SEGMENT_POINTS];
  if (task->kernel == MG_RESIDUAL_NORM) {
    real *r = task->residual.r ? task->residual.r + offset : room;
    mg_residual_row(op, &task->residual, segment, true, r);
    return fold_reals(task->fold, mg_weigh_row(&model->domain, segment, r, true, room), count);
  }
  if (task->kernel == MG_DIFFERENCE) {
    const real *a = task->pair.a + offset, *b = task->pair.b ? task->pair.b + offset : NULL;
    for (mg_index i = 0; b && i < count; i++)
      room[i] = a[i] - b[i];
    return fold_reals(task->fold, b ? room : a, count);
  }
  double terms[MG_SEGMENT_POINTS];
  if (task->kernel == MG_DOT) {
    const real *a = task->pair.a + offset, *b = task->pair.b + offset;
    const double scale = task->fold.scale;
    FOR_STREAMS(i, 0, count, (stream(a + i), stream(b + i)),
                terms[i] = mg_scaled_product(a[i], b[i], scale));
  } else {
    mg_network_energy_row(op, task, segment, terms);
  }
  return mg_fold_row(task->fold, terms, count);
}

#ifdef MG_SINGLE
const mg_simd_kernels FOR_ISA(mg_kernels) = {"", mg_cycle_map, mg_cycle_reduce,
                                             mg_relax_both_colours, mg_pass_tile};
#endif

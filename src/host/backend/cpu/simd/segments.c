/* Maps and reductions over one segment: vector loops for those that matter to speed, and the
 * point kernels for the rest. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/dispatch.h"

#include <string.h>

/* r may be the right-hand side's own array. */
static void residual(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                     bool precise, real *r) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real *f = args->f.values + offset;
  const real scale = args->f.scale;
  if (!args->u) {
#pragma omp simd
    for (mg_index i = 0; i < segment.count; i++)
      r[i] = scale * f[i];
    return;
  }
  real pull[MG_SEGMENT_POINTS], room[MG_SEGMENT_POINTS];
  const real *diagonal =
      (precise ? rows_of(op)->precise_pull : rows_of(op)->pull)(op, args->u, segment, pull, room);
  const real *u = args->u + offset;
#pragma omp simd
  for (mg_index i = 0; i < segment.count; i++)
    r[i] = mg_residual_of(u[i], scale * f[i] + pull[i], diagonal[i]);
}

static void assign(const mg_operator *op, mg_assign_args args, mg_segment segment) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  real *out = args.out + offset;
  if (args.from.values)
    memmove(out, args.from.values + offset, (size_t)segment.count * sizeof(real));
  else
    for (mg_index i = 0; i < segment.count; i++)
      out[i] = args.from.constant;
  if (args.from.values || args.from.constant != 0 || signbit(args.from.constant))
    rows_of(op)->keep_equations(op, segment, out);
}

static void axpy(const mg_model *model, mg_axpy_args args, mg_index offset, mg_index count) {
  const real factor = mg_axpy_factor(model, &args);
  real *out = args.out + offset;
  const real *x = args.x + offset, *y = args.y ? args.y + offset : NULL;
  if (y) {
#pragma omp simd
    for (mg_index i = 0; i < count; i++)
      out[i] = y[i] + factor * x[i];
  } else {
#pragma omp simd
    for (mg_index i = 0; i < count; i++)
      out[i] = factor * x[i];
  }
}

static void check_finite(const mg_model *model, const real *values, mg_index count) {
  int64_t bad = 0;
  for (mg_index i = 0; i < count; i++)
    bad |= !mg_is_finite(values[i]);
  if (bad) {
#pragma omp atomic write
    model->scalars[MG_SLOT_NOT_FINITE] = 1;
  }
}

/* Half volumes lie only at the ends of a row, unless the whole row is on a face. */
static real inner_volume(const mg_domain *domain, mg_segment segment) {
  return mg_unknown_volume(domain, mg_segment_point(&segment, segment.count / 2));
}

static void subtract_mean(const mg_model *model, const mg_task *task, mg_segment segment) {
  const real mean = model->scalars[MG_SLOT_MASS] / task->mean.volume;
  const real inner = task->mean.is_source ? mean * inner_volume(&model->domain, segment) : mean;
  real *values = task->mean.values + mg_offset(&model->level[0].grid, segment.start);
  for (mg_index i = 1; i < segment.count - 1; i++)
    values[i] -= inner;
  for (mg_index i = 0; i < segment.count; i += mg_max(1, segment.count - 1))
    mg_subtract_point(model, &task->mean, mg_segment_point(&segment, i), mean);
}

static void map_points(const mg_model *model, const mg_task *task, mg_segment segment,
                       mg_index first, mg_index end) {
  for (mg_index i = first; i < end; i++)
    mg_map_point(model, task, task->kernel, mg_segment_point(&segment, i));
}

static void find_inverse_diagonals(const mg_operator *op, mg_segment segment, real *inverses) {
  const mg_index first = mg_min(2, segment.count), end = mg_max(first, segment.count - 2);
  rows_of(op)->inverse_diagonals(
      op, (mg_segment){mg_segment_point(&segment, first), end - first, 1}, inverses + first);
  for (mg_index i = 0; i < segment.count; i = i + 1 == first ? end : i + 1)
    inverses[i] = mg_inverse_diagonal(op, mg_segment_point(&segment, i));
}

/* As mg_jacobi_point. */
static void jacobi(const mg_operator *op, const mg_relax_args *args, mg_segment segment) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real omega = args->omega, scale = args->f.scale, *residual = args->f.values + offset;
  real *u = args->u + offset, inverses[MG_SEGMENT_POINTS];
  find_inverse_diagonals(op, segment, inverses);
  for (mg_index i = 0; i < segment.count; i++)
    u[i] += omega * inverses[i] * (scale * residual[i]);
}

/* Whether the set-up's vector kernels can take a row. */
static bool is_plain_row(const mg_operator *op, mg_index kernel, mg_point p) {
  for (int axis = MG_Y; axis < MG_AXES; axis++) {
    const bool is_on_rim = p.at[axis] == 0 || p.at[axis] == op->grid.n[axis] - 1;
    if (kernel == MG_ASSEMBLE && mg_has_axis(op->grid.dim, axis) && is_on_rim)
      return false;
    if (kernel == MG_GALERKIN && op[1].grid.periodic[axis] && op[1].grid.n[axis] == 1)
      return false;
  }
  return true;
}

static void set_up(const mg_model *model, const mg_task *task, mg_segment segment) {
  enum { MARGIN = 2 }; /* of points along x that differ from the rest, or whose neighbours do */
  const mg_operator *op = &model->level[task->level];
  const mg_index x0 = segment.start.at[MG_X], n = op[task->kernel == MG_GALERKIN].grid.n[MG_X];
  const mg_index first = mg_min(segment.count, mg_ceil_div(mg_max(0, MARGIN - x0), segment.step));
  mg_index end = mg_min(segment.count, mg_ceil_div(n - MARGIN - x0, segment.step));
  const mg_segment inner = {mg_segment_point(&segment, first), end - first, segment.step};
  if (inner.count < LANES || !is_plain_row(op, task->kernel, segment.start))
    end = first;
  else if (task->kernel == MG_ASSEMBLE)
    mg_assemble_inner(model, inner);
  else if (task->kernel == MG_INTERPOLATION)
    mg_interpolation_inner(op, inner);
  else
    mg_galerkin_inner(op, &task->galerkin, inner);
  map_points(model, task, segment, 0, first);
  map_points(model, task, segment, end, segment.count);
}

/* f may be the array that is written. */
static void form_source(const mg_model *model, const mg_task *task, mg_segment segment) {
  real values[MG_SEGMENT_POINTS];
  mg_data_row(model, task, segment, values);
  memcpy(task->data.u + mg_offset(&model->level[0].grid, segment.start), values,
         (size_t)segment.count * sizeof(real));
}

static void map(const mg_model *model, const mg_task *task, mg_segment segment) {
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
  case MG_CHECK_FINITE:
    check_finite(model, task->check.values + (task->check.flat ? segment.start.at[MG_X] : offset),
                 segment.count);
    break;
  case MG_RELAX:
    rows_of(op)->relax(op, &task->relax, segment);
    break;
  case MG_JACOBI:
    jacobi(op, &task->relax, segment);
    break;
  case MG_ASSEMBLE:
  case MG_INTERPOLATION:
  case MG_GALERKIN:
    set_up(model, task, segment);
    break;
  case MG_RESIDUAL:
    residual(op, &task->residual, segment, false, task->residual.r + offset);
    break;
  case MG_RESTRICT:
    mg_restrict_row(op, &task->restriction, segment);
    break;
  case MG_PROLONG:
    mg_prolong_row(op, &task->prolong, segment);
    break;
  case MG_SUBTRACT_MEAN:
    subtract_mean(model, task, segment);
    break;
  case MG_SOURCE:
    form_source(model, task, segment);
    break;
  case MG_GATHER:
  case MG_SPREAD:
  case MG_NETWORK_RELAX:
  case MG_NETWORK_RESTRICT:
    mg_network_map(op, task, segment);
    break;
  default:
    map_points(model, task, segment, 0, segment.count);
  }
}

ALWAYS_INLINE real fold_as(mg_fold fold, const real *terms, mg_index count,
                           const mg_fold_kind kind) {
  real lanes[MG_SEGMENT_LANES] = {0};
  fold.kind = kind;
  mg_index i = 0;
  for (; i + MG_SEGMENT_LANES <= count; i += MG_SEGMENT_LANES) {
#pragma omp simd
    for (int lane = 0; lane < MG_SEGMENT_LANES; lane++)
      lanes[lane] = mg_fold_in(fold, lanes[lane], terms[i + lane]);
  }
  for (int lane = 0; lane < count - i; lane++)
    lanes[lane] = mg_fold_in(fold, lanes[lane], terms[i + lane]);
  return mg_fold_tree(kind, lanes, MG_SEGMENT_LANES);
}

static real fold_terms(mg_fold fold, const real *terms, mg_index count) {
  if (count == 1)
    return mg_fold_in(fold, 0, terms[0]);
  if (fold.kind == MG_FOLD_SUM)
    return fold_as(fold, terms, count, MG_FOLD_SUM);
  if (fold.kind == MG_FOLD_SIZES)
    return fold_as(fold, terms, count, MG_FOLD_SIZES);
  return fold.kind == MG_FOLD_MAX ? fold_as(fold, terms, count, MG_FOLD_MAX)
                                  : fold_as(fold, terms, count, MG_FOLD_SQUARES);
}

/* The values times their points' volumes, or over them. */
static const real *weigh(const mg_domain *domain, mg_segment segment, const real *values,
                         bool divide, real *terms) {
  if (!domain->half_volumes)
    return values;
  const real volume = inner_volume(domain, segment), inner = divide ? 1 / volume : volume;
  for (mg_index i = 1; i < segment.count - 1; i++)
    terms[i] = values[i] * inner;
  for (mg_index i = 0; i < segment.count; i += mg_max(1, segment.count - 1)) {
    const real share = mg_volume_share(domain, mg_segment_point(&segment, i));
    terms[i] = divide ? values[i] / share : values[i] * share;
  }
  return terms;
}

static void energy(const mg_operator *op, const mg_task *task, mg_segment segment,
                   real *restrict terms) {
  real rest[MG_SEGMENT_POINTS], room[MG_SEGMENT_POINTS];
  const mg_energy_args args = task->energy;
  const real *own = rows_of(op)->precise_pull(op, args.u, segment, rest, room);
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real scale = task->fold.scale;
  for (mg_index i = 0; i < segment.count; i++)
    terms[i] = mg_energy_of(&args, offset + i, (mg_split){own[i], rest[i]}, scale);
}

/* As mg_rounding_scale_point. */
static const real *rounding_scale(const mg_operator *op, const mg_residual_args *args,
                                  mg_segment segment, real *restrict terms) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  real room[MG_SEGMENT_POINTS];
  const real *u = args->u + offset,
             *diagonal = rows_of(op)->pull_sizes(op, args->u, segment, terms, room);
  for (mg_index i = 0; i < segment.count; i++)
    terms[i] += fabs(mg_rhs_at(args->f, offset + i)) + fabs(diagonal[i] * u[i]);
  return terms;
}

static void jacobi_step(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                        real *terms) {
  real inverses[MG_SEGMENT_POINTS];
  residual(op, args, segment, true, terms);
  find_inverse_diagonals(op, segment, inverses);
  for (mg_index i = 0; i < segment.count; i++)
    terms[i] *= inverses[i];
}

/* Returns the segment's terms, for which it may use `terms`. */
static const real *terms_of(const mg_model *model, const mg_task *task, mg_segment segment,
                            real *terms) {
  const mg_operator *op = &model->level[task->level];
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real scale = task->fold.scale;
  if (task->kernel == MG_RESIDUAL_NORM) {
    real *r = task->residual.r ? task->residual.r + offset : terms;
    residual(op, &task->residual, segment, true, r);
    return weigh(&model->domain, segment, r, true, terms);
  }
  if (task->kernel == MG_TOTAL) {
    const real *values = task->mean.values + offset;
    return task->mean.is_source ? values : weigh(&model->domain, segment, values, false, terms);
  }
  if (task->kernel == MG_DOT) {
    const real *a = task->pair.a + offset, *b = task->pair.b + offset;
    for (mg_index i = 0; i < segment.count; i++)
      terms[i] = (scale * a[i]) * (scale * b[i]);
  } else if (task->kernel == MG_DIFFERENCE && task->pair.b) {
    const real *a = task->pair.a + segment.start.at[MG_X],
               *b = task->pair.b + segment.start.at[MG_X];
    for (mg_index i = 0; i < segment.count; i++)
      terms[i] = a[i] - b[i];
  } else if (task->kernel == MG_DIFFERENCE && !task->pair.flat) {
    return task->pair.a + offset;
  } else if (task->kernel == MG_SOURCE_FLUX || task->kernel == MG_SINK_FLUX ||
             task->kernel == MG_LONE_SOURCE || task->kernel == MG_FIXED_FLUX) {
    mg_data_row(model, task, segment, terms);
  } else if (task->kernel == MG_NETWORK_ENERGY) {
    mg_network_energy_row(op, task, segment, terms);
  } else if (task->kernel == MG_JACOBI_STEP) {
    jacobi_step(op, &task->residual, segment, terms);
  } else if (task->kernel == MG_ROUNDING_SCALE) {
    return weigh(&model->domain, segment, rounding_scale(op, &task->residual, segment, terms), true,
                 terms);
  } else if (task->kernel == MG_ENERGY) {
    energy(op, task, segment, terms);
  } else {
    for (mg_index i = 0; i < segment.count; i++)
      terms[i] = mg_term_at(model, task, task->kernel, mg_segment_point(&segment, i));
  }
  return terms;
}

static real reduce(const mg_model *model, const mg_task *task, mg_segment segment) {
  real terms[MG_SEGMENT_POINTS];
  return fold_terms(task->fold, terms_of(model, task, segment, terms), segment.count);
}

#define TEXT_OF(token) #token
#define TEXT(token) TEXT_OF(token)

const mg_simd_kernels FOR_ISA(mg_kernels) = {TEXT(MG_ISA), map, reduce, mg_pass_tile};

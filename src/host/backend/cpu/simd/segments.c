/* The maps and reductions outside a cycle, over one segment: vector loops for those that matter to
 * speed, and the point kernels for the rest. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/dispatch.h"

#include <string.h>

static void narrow(mg_convert_args args, mg_index offset, mg_index count) {
  FOR_STREAMS(i, offset, offset + count, stream(args.narrow + i), mg_narrow_at(&args, i));
}

static void widen(mg_convert_args args, double of_base, double of_narrow, mg_index offset,
                  mg_index count) {
  if (args.base) // NOLINT(bugprone-branch-clone): each copy is vectorised without the test
    FOR_STREAMS(i, offset, offset + count, (stream(args.narrow + i), stream(args.base + i)),
                mg_widen_at(&args, of_base, of_narrow, i));
  else
    FOR_STREAMS(i, offset, offset + count, (stream(args.narrow + i), stream(args.wide + i)),
                mg_widen_at(&args, of_base, of_narrow, i));
}

static void multiply(mg_convert_args args, double scale, mg_index offset, mg_index count,
                     real *restrict terms) {
  FOR_STREAMS(i, 0, count, (stream(args.narrow + offset + i), stream(args.base + offset + i)),
              terms[i] = mg_mixed_product(&args, offset + i, scale));
}

/* Whether a row of a grid's array is all finite, and so has nothing to report. */
static bool needs_no_check(const mg_check_args *args, mg_index offset, mg_index count) {
  int64_t suspects = args->array < MG_FACES || args->refused;
  for (mg_index i = offset, end = suspects ? 0 : offset + count; i < end; i++)
    suspects |= !mg_is_finite(args->values[i]);
  return !suspects;
}

/* As mg_unknown_volume, in place. */
static const real *weigh_for_mean(const mg_domain *domain, mg_segment segment, real *values) {
  if (!domain->is_open)
    return mg_weigh_row(domain, segment, values, false, values);
  for (mg_index i = 0; i < segment.count; i++)
    values[i] *= mg_unknown_volume(domain, mg_segment_point(&segment, i));
  return values;
}

static void subtract_mean(const mg_model *model, const mg_task *task, mg_segment segment) {
  const mg_removal removal =
      mg_removal_for(task->mean.kind, mg_mean_over_box(model->scalars, task->mean.volume));
  const mg_index offset = mg_offset(&model->level[0].grid, segment.start);
  real constants[MG_SEGMENT_POINTS];
  constants[0] = removal.constant;
  for (mg_index i = 1; i < segment.count; i++)
    constants[i] = removal.constant;
  if (task->mean.kind != MG_OF_SOLUTION)
    weigh_for_mean(&model->domain, segment, constants);
  const mg_mean_args args = task->mean;
  for (mg_index i = 0; i < segment.count; i++) {
    const real value = mg_mean_operand(&args, offset + i);
    mg_store_as(args.single, args.values, offset + i,
                value - (constants[i] + removal.share * fabs(value)));
  }
}

static void map_points(const mg_model *model, const mg_task *task, mg_segment segment,
                       mg_index first, mg_index end) {
  for (mg_index i = first; i < end; i++)
    mg_map_point(model, task, task->kernel, mg_segment_point(&segment, i));
}

/* Whether the set-up's vector kernels can take a row. */
static bool is_plain_row(const mg_operator *op, mg_index kernel) {
  for (int axis = MG_Y; axis < MG_AXES; axis++) {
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
  if (inner.count < LANES || !is_plain_row(op, task->kernel))
    end = first;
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
  if (task->kernel < MG_NARROW) {
    mg_cycle_map(model, task, segment);
    return;
  }
  switch (task->kernel) {
  case MG_NARROW:
    narrow(task->convert, offset, segment.count);
    break;
  case MG_WIDEN:
    widen(task->convert, mg_value_of(model, task->convert.of_base),
          mg_value_of(model, task->convert.of_narrow), offset, segment.count);
    break;
  case MG_CHECK_FINITE:
    if (!needs_no_check(&task->check, offset, segment.count))
      map_points(model, task, segment, 0, segment.count);
    break;
  case MG_ASSEMBLE:
    mg_assemble_row(model, segment);
    break;
  case MG_ASSEMBLE_BLOCKS:
    mg_assemble_block_row(model, task->to_single, segment);
    break;
  case MG_INTERPOLATION:
  case MG_GALERKIN:
    set_up(model, task, segment);
    break;
  case MG_SUBTRACT_MEAN:
    subtract_mean(model, task, segment);
    break;
  case MG_SOURCE:
    form_source(model, task, segment);
    break;
  case MG_PRESCRIBE:
    for (mg_index i = 0; i < segment.count; i++)
      mg_prescribe_point(model, &task->data, mg_segment_point(&segment, i));
    break;
  default:
    map_points(model, task, segment, 0, segment.count);
  }
}

static void energy(const mg_operator *op, const mg_task *task, mg_segment segment, real *terms) {
  const mg_index offset = mg_offset(&op->grid, segment.start);
  const real *u = task->energy.u + offset, scale = task->fold.scale;
  real *image = task->energy.image ? task->energy.image + offset : terms;
  rows_of(op)->image(op, task->energy.u, segment, image);
#pragma omp simd
  for (mg_index i = 0; i < segment.count; i++)
    terms[i] = mg_scaled_product(u[i], image[i], scale);
}

static void jacobi_step(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                        real *terms) {
  real inverses[MG_SEGMENT_POINTS];
  mg_residual_row(op, args, segment, true, terms);
  mg_inverse_diagonals_row(op, segment, inverses);
  for (mg_index i = 0; i < segment.count; i++)
    terms[i] *= inverses[i];
}

/* Returns the segment's terms, for which it may use `terms`. */
static const real *terms_of(const mg_model *model, const mg_task *task, mg_segment segment,
                            real *terms) {
  const mg_operator *op = &model->level[task->level];
  const mg_index offset = mg_offset(&op->grid, segment.start);
  if (task->kernel == MG_NARROW_RESIDUAL) {
    const mg_narrow_residual_args *args = &task->narrow_residual;
    real *r = args->residual.r ? args->residual.r + offset : terms;
    mg_residual_row(op, &args->residual, segment, true, r);
    narrow((mg_convert_args){.narrow = args->narrow + offset, .wide = r, .factor = args->factor}, 0,
           segment.count);
    return mg_weigh_row(&model->domain, segment, r, true, terms);
  }
  if (task->kernel == MG_EXACT_RESIDUAL) {
    mg_exact_residual_row(model, &task->exact_residual, segment, terms);
    return mg_weigh_row(&model->domain, segment, terms, true, terms);
  }
  if (task->kernel == MG_TOTAL) {
    const mg_mean_args args = task->mean;
    for (mg_index i = 0; i < segment.count; i++)
      terms[i] = mg_mean_operand(&args, offset + i);
    return args.kind != MG_OF_SOLUTION ? terms : weigh_for_mean(&model->domain, segment, terms);
  }
  if (task->kernel == MG_SOURCE_FLUX || task->kernel == MG_SINK_FLUX ||
      task->kernel == MG_LONE_SOURCE || task->kernel == MG_FIXED_FLUX ||
      (task->kernel == MG_TIE && task->data.face == MG_FACES)) {
    mg_data_row(model, task, segment, terms);
  } else if (task->kernel == MG_FACE_FLUX) {
    mg_face_flux_row(model, &task->data, segment, terms);
  } else if (task->kernel == MG_MIXED_DOT) {
    multiply(task->convert, task->fold.scale, offset, segment.count, terms);
  } else if (task->kernel == MG_JACOBI_STEP) {
    jacobi_step(op, &task->residual, segment, terms);
  } else if (task->kernel == MG_ROUNDING_SCALE) {
    if (op->kind == MG_BLOCK_LEVEL)
      mg_exact_rounding_row(model, &task->residual, segment, terms);
    else
      rows_of(op)->rounding_scales(op, &task->residual, segment, terms);
    return mg_weigh_row(&model->domain, segment, terms, true, terms);
  } else if (task->kernel == MG_ENERGY) {
    energy(op, task, segment, terms);
  } else {
    for (mg_index i = 0; i < segment.count; i++)
      terms[i] = mg_term_at(model, task, task->kernel, mg_segment_point(&segment, i));
  }
  return terms;
}

static bool has_mismatch(const mg_mismatch_args *args, mg_segment segment) {
  const mg_index first = segment.start.at[MG_X] * MG_COMPARED_BYTES;
  return memcmp(args->a + first, args->b + first,
                (size_t)mg_min(segment.count * MG_COMPARED_BYTES, args->bytes - first)) != 0;
}

static real reduce(const mg_model *model, const mg_task *task, mg_segment segment) {
  if (task->kernel < MG_NARROW_RESIDUAL)
    return mg_cycle_reduce(model, task, segment);
  if (task->kernel == MG_MISMATCH)
    return has_mismatch(&task->mismatch, segment);
  real terms[MG_SEGMENT_POINTS];
  return mg_fold_row(task->fold, terms_of(model, task, segment, terms), segment.count);
}

#define TEXT_OF(token) #token
#define TEXT(token) TEXT_OF(token)

const mg_simd_kernels FOR_ISA(mg_kernels) = {TEXT(MG_ISA),          map,          reduce,
                                             mg_relax_both_colours, mg_pass_tile, mg_sweep_tile};

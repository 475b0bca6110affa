/* The maps and reductions of a cycle over one segment, in either precision. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/cycle_dispatch.h"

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
  default:
    for (mg_index i = 0; i < segment.count; i++)
      mg_cycle_map_point(model, task, task->kernel, mg_segment_point(&segment, i));
  }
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

double mg_cycle_reduce(const mg_model *model, const mg_task *task, mg_segment segment) {
  const mg_operator *op = &model->level[task->level];
  const mg_index offset = mg_offset(&op->grid, segment.start), count = segment.count;
  real room[MG_SEGMENT_POINTS];
  if (task->kernel == MG_RESIDUAL_NORM) {
    real *r = task->residual.r ? task->residual.r + offset : room;
    if (!task->residual.u && !task->residual.r && task->residual.f.scale == 1)
      return mg_fold_row(
          task->fold,
          mg_weigh_row(&model->domain, segment, task->residual.f.values + offset, true, room),
          count);
    mg_residual_row(op, &task->residual, segment, true, r);
    return mg_fold_row(task->fold, mg_weigh_row(&model->domain, segment, r, true, room), count);
  }
  if (task->kernel == MG_DIFFERENCE) {
    const real *a = task->pair.a + offset, *b = task->pair.b ? task->pair.b + offset : NULL;
    for (mg_index i = 0; b && i < count; i++)
      room[i] = a[i] - b[i];
    return mg_fold_row(task->fold, b ? room : a, count);
  }
  if (task->kernel == MG_DOT)
    return mg_fold_products(task->fold.scale, task->pair.a + offset, task->pair.b + offset, count);
  if (task->kernel == MG_BLOCK_ENERGY || task->kernel == MG_NETWORK_ENERGY) {
    real *image = task->energy.image ? task->energy.image + offset : room;
    rows_of(op)->image(op, task->energy.u, segment, image);
    return mg_fold_products(task->fold.scale, task->energy.u + offset, image, count);
  }
  /* The rest count a few things each. */
  for (mg_index i = 0; i < count; i++)
    room[i] = (real)mg_cycle_term_at(model, task, task->kernel, mg_segment_point(&segment, i));
  return mg_fold_row(task->fold, room, count);
}

#ifdef MG_SINGLE
const mg_simd_kernels FOR_ISA(mg_kernels) = {
    "", mg_cycle_map, mg_cycle_reduce, mg_relax_both_colours, mg_pass_tile, mg_sweep_tile};
#endif

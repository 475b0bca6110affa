#include "host/problem/coefficients.h"

#include "host/backend/ranks/ranks.h"
#include "host/runtime/lattice.h"

#include <string.h>

typedef struct {
  const void **values;
  size_t bytes;
} held_array;

enum { ARRAYS = 3 * MG_AXES + MG_FACES + 4 };

#define HELD(array, count)                                                                         \
  ((held_array){(const void **)&(array), (size_t)(count) * sizeof *(array)})

static void list_arrays(const mg_domain *domain, held_array list[ARRAYS]) {
  const mg_index points = mg_domain_points(domain);
  for (int axis = 0; axis < MG_AXES; axis++) {
    *list++ = HELD(domain->k[axis].values, points);
    *list++ = HELD(domain->face_k[axis], mg_face_array_size(domain, axis));
    *list++ = HELD(domain->metric[axis], mg_metric_size(domain, axis));
  }
  for (int face = 0; face < MG_FACES; face++)
    *list++ = HELD(domain->robin_values[face], mg_face_points(domain, face));
  *list++ = HELD(domain->shift.values, points);
  *list++ = HELD(domain->surface, points);
  *list++ = HELD(domain->labels, points);
  *list = HELD(domain->fixed, points);
}

/* Fields may share an array. */
static int first_sharing(const held_array *list, int i) {
  int first = 0;
  while (*list[first].values != *list[i].values || list[first].bytes != list[i].bytes)
    first++;
  return first;
}

static void copy_arrays(mg_queue *queue, const mg_domain *to, const mg_domain *from) {
  held_array held[ARRAYS], given[ARRAYS];
  list_arrays(to, held);
  list_arrays(from, given);
  for (int i = 0; i < ARRAYS; i++)
    if (*given[i].values && first_sharing(given, i) == i)
      mg_copy(queue, (void *)*held[i].values, *given[i].values, given[i].bytes);
}

static void carve_arrays(mg_carver *from, mg_domain *domain) {
  const mg_domain before = *domain;
  held_array held[ARRAYS], given[ARRAYS];
  list_arrays(domain, held);
  list_arrays(&before, given);
  for (int i = 0; i < ARRAYS; i++)
    if (*given[i].values)
      *held[i].values = first_sharing(given, i) == i ? mg_carve(from, 1, given[i].bytes)
                                                     : *held[first_sharing(given, i)].values;
}

static size_t bytes_of(mg_domain domain) {
  mg_carver measure = {NULL, 0};
  carve_arrays(&measure, &domain);
  return measure.used;
}

static void move_arrays(mg_queue *queue, mg_domain *domain, void *room) {
  const mg_domain given = *domain;
  if (!room)
    return;
  carve_arrays(&(mg_carver){room, 0}, domain);
  copy_arrays(queue, domain, &given);
}

mg_gpu_code mg_fetch_coefficients(mg_queue *queue, mg_domain *domain, mg_scratch *scratch,
                                  mg_gpu_error *error) {
  move_arrays(queue, domain, mg_take_scratch(scratch, 1, bytes_of(*domain), error));
  mg_wait(queue);
  return error->code ? error->code : queue->backend->error.code;
}

mg_gpu_code mg_hold_coefficients(mg_queue *queue, mg_domain *domain, mg_pool *pool,
                                 mg_gpu_error *error) {
  move_arrays(queue, domain, mg_take_from_pool(pool, queue->backend, 1, bytes_of(*domain), error));
  return error->code;
}

/* With a constant shift of 0, and in place of each array the number of the first that shares it. */
static mg_domain outline_of(const mg_domain *domain) {
  static const char numbers[ARRAYS];
  mg_domain outline;
  memcpy(&outline, domain, sizeof outline);
  held_array given[ARRAYS], outlined[ARRAYS];
  list_arrays(domain, given);
  list_arrays(&outline, outlined);
  for (int i = 0; i < ARRAYS; i++)
    *outlined[i].values = *given[i].values ? &numbers[first_sharing(given, i)] : NULL;
  outline.shift.constant = 0;
  return outline;
}

bool mg_differ_only_in_shift(mg_queue *queue, const mg_domain *held, const mg_domain *given,
                             mg_pool *staging, mg_gpu_error *error) {
  const mg_domain outlines[] = {outline_of(held), outline_of(given)};
  held_array ours[ARRAYS], theirs[ARRAYS];
  list_arrays(held, ours);
  list_arrays(given, theirs);
  /* Padding that differs only costs a whole set-up. */
  // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison)
  double differ = memcmp(&outlines[0], &outlines[1], sizeof *outlines) != 0;
  mg_combine(queue->backend, MG_LARGEST, &differ, 1);
  for (int i = 0; i < ARRAYS && differ == 0; i++) {
    const void *values = *theirs[i].values;
    if (!values || first_sharing(theirs, i) != i ||
        theirs[i].values == (const void **)&given->shift.values)
      continue;
    void *copy =
        staging ? mg_take_from_pool(staging, queue->backend, 1, theirs[i].bytes, error) : NULL;
    if (staging && mg_agree(queue->backend, error))
      return false;
    if (copy)
      mg_copy(queue, copy, values, theirs[i].bytes);
    /* What has changed has mostly done so early on. */
    const mg_index bytes = (mg_index)theirs[i].bytes, ends[] = {0, bytes / 16, bytes};
    for (int part = 0; part < 2 && differ == 0; part++) {
      const mg_index count = ends[part + 1] - ends[part];
      mg_task *task =
          mg_push(queue, MG_MISMATCH, 0, mg_flat(mg_ceil_div(count, MG_COMPARED_BYTES)));
      task->fold = (mg_fold){MG_FOLD_MAX, MG_SLOT_NORM, 1};
      task->mismatch =
          (mg_mismatch_args){(const uint8_t *)*ours[i].values + ends[part],
                             (const uint8_t *)(copy ? copy : values) + ends[part], count};
      differ = mg_read_scalars(queue)[MG_SLOT_NORM];
    }
  }
  return differ == 0;
}

static void carve_regions(mg_carver *from, mg_system *system) {
  mg_regions *regions = &system->model.regions;
  /* Room to spare, so that an update with other pores seldom needs more. */
  const mg_index least = system->survey.constant ? 0 : mg_domain_points(&system->model.domain) / 16;
  const mg_index runs = mg_max(least, system->survey.runs),
                 count = mg_max(least, system->survey.regions);
  regions->runs = mg_carve(from, runs, sizeof(mg_run));
  regions->run_sum = mg_carve(from, runs, sizeof(mg_totals));
  regions->first_run = mg_carve(from, count + 1, sizeof(mg_index));
  regions->volume = mg_carve_reals(from, count);
  regions->mean = mg_carve(from, count, sizeof(mg_totals));
}

void mg_carve_system(mg_carver *from, mg_system *system) {
  carve_arrays(from, &system->model.domain);
  carve_regions(from, system);
}

void mg_upload_coefficients(mg_queue *queue, const mg_system *held, const mg_system *given) {
  const mg_regions *to = &held->model.regions, *from = &given->model.regions;
  const size_t count = (size_t)given->survey.regions;
  copy_arrays(queue, &held->model.domain, &given->model.domain);
  if (count == 0)
    return;
  mg_copy(queue, (void *)to->runs, from->runs, (size_t)given->survey.runs * sizeof(mg_run));
  mg_copy(queue, (void *)to->first_run, from->first_run, (count + 1) * sizeof(mg_index));
  mg_copy(queue, (void *)to->volume, from->volume, count * sizeof(real));
}

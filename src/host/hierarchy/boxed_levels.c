#include "host/hierarchy/boxed_levels.h"

#include "host/hierarchy/finest_blocks.h"
#include "host/runtime/lattice.h"
#include "kernels/prefix.h"

/* Below this the host is quicker than the launches, and groups better. */
enum { LEAST_BOXED_NODES = 4096 };

static mg_task *push(const mg_builder *b, mg_kernel kernel, mg_lattice points) {
  mg_task *task = mg_push(b->queue, kernel, 0, points);
  task->single = b->draft->plan.mixed;
  return task;
}

static void *zeroed(const mg_builder *b, void *array, mg_index count, size_t size) {
  if (array)
    mg_zero(b->queue, array, (size_t)count * size);
  return array;
}

/* Each value becomes the sum of those before it. */
static void accumulate(const mg_builder *b, uint32_t *values, mg_index count) {
  const mg_index chunks = mg_ceil_div(count, MG_PREFIX_CHUNK);
  const mg_prefix_args args = {values, chunks > 1 ? mg_borrow(b, chunks, sizeof *values) : NULL,
                               count};
  if (args.sums) {
    mg_push(b->queue, MG_SUM_CHUNKS, 0, mg_flat(chunks))->prefix = args;
    accumulate(b, args.sums, chunks);
  }
  if (!b->error->code)
    mg_push(b->queue, MG_ACCUMULATE_CHUNKS, 0, mg_flat(chunks))->prefix = args;
}

static mg_index slots_of(const mg_boxes *boxes) {
  return 2 * mg_slots_of_colour(boxes) + 1;
}

/* After a reduction has left each box's count of groups in its slot. Returns what that summed. */
static double number_nodes(const mg_builder *b, const mg_boxes *boxes, mg_colouring *colours) {
  double counted = 0;
  *colours = (mg_colouring){.count = 2};
  accumulate(b, boxes->first_node, slots_of(boxes));
  for (int colour = 1; colour <= 2; colour++)
    mg_copy(b->queue, &colours->first[colour],
            boxes->first_node + colour * mg_slots_of_colour(boxes), sizeof(uint32_t));
  mg_copy(b->queue, &counted, b->draft->system.model.scalars + MG_SLOT_NORM, sizeof counted);
  mg_catch_up(b);
  return counted;
}

/* Adds a level with the colouring that the draft has for it. */
static mg_gpu_code link_nodes(const mg_builder *b, mg_kernel kernel, mg_lattice items,
                              mg_link_args args) {
  const mg_colouring *colours = &b->draft->colouring[b->draft->levels];
  mg_operator *op = mg_draft_level(b, b->draft->levels++);
  mg_network *network = &op->network;
  args.nodes = colours->first[2];
  args.second_colour = colours->first[1];
  mg_describe_network(op, args.nodes);
  const mg_index slices = mg_ceil_div(args.nodes, MG_SLICE), lists = MG_LISTS * slices;
  args.lengths = mg_borrow(b, 2 * args.nodes, sizeof *args.lengths);
  args.coarse.first = mg_keep(b, lists + 1, sizeof(uint32_t));
  if (b->error->code)
    return b->error->code;
  uint32_t steps = 0;
  push(b, kernel, items)->link = args;
  mg_push(b->queue, MG_MEASURE_SLICES, 0, mg_flat(slices))->link = args;
  accumulate(b, args.coarse.first, lists + 1);
  mg_copy(b->queue, &steps, args.coarse.first + lists, sizeof steps);
  if (mg_catch_up(b))
    return b->error->code;

  const size_t size = mg_real_bytes(b->draft);
  const mg_index entries = network->entries = (mg_index)steps * MG_SLICE;
  args.coarse.neighbour =
      zeroed(b, mg_keep(b, entries, sizeof(uint32_t)), entries, sizeof(uint32_t));
  args.coarse.weight = zeroed(b, mg_keep(b, entries, size), entries, size);
  args.coarse.anchor = mg_keep(b, args.nodes, size);
  network->rows = args.coarse;
  if (!b->error->code)
    push(b, kernel, items)->link = args;
  return b->error->code;
}

static const mg_fold count_fold = {MG_FOLD_SUM, MG_SLOT_NORM, 1};

static mg_gpu_code split_blocks(const mg_builder *b, double *without_equation) {
  const mg_operator *op = mg_draft_level(b, 0);
  const mg_boxes *blocks = &op->fine.blocks;
  zeroed(b, blocks->first_node, slots_of(blocks), sizeof(uint32_t));
  mg_task *task = push(b, MG_SPLIT_BLOCKS, mg_all_boxes(blocks));
  task->fold = count_fold;
  task->own = mg_own_part(&b->draft->system.partition, 0, mg_unknowns(&op->grid));
  *without_equation = number_nodes(b, blocks, &b->draft->colouring[1]);
  return b->error->code ? b->error->code
                        : link_nodes(b, MG_LINK_BLOCKS, mg_all_boxes(blocks), (mg_link_args){0});
}

/* Adds a level unless that shrinks too little, and moves `cells` on to its boxes. Returns whether
 * boxes are worth trying again. */
static bool group_boxes(const mg_builder *b, mg_boxes *cells, double strength[MG_AXES],
                        double *floating) {
  mg_operator *op = mg_draft_level(b, b->draft->levels - 1);
  const mg_index nodes = op->grid.n[MG_X];
  mg_group_args args = {*cells,
                        mg_shape_boxes(&b->draft->system, cells->count, strength),
                        op->network.rows,
                        {0},
                        NULL};
  const mg_index slots = slots_of(&args.boxes);
  args.boxes.first_node =
      zeroed(b, mg_borrow(b, 2 * slots, sizeof(uint32_t)), 2 * slots, sizeof(uint32_t));
  args.groups.parent = mg_keep(b, nodes, sizeof(int32_t));
  if (b->error->code)
    return false;
  args.members_before = args.boxes.first_node + slots;
  mg_task *task = push(b, MG_GROUP_BOXES, mg_all_boxes(&args.boxes));
  task->fold = count_fold;
  task->group = args;
  mg_colouring *colours = &b->draft->colouring[b->draft->levels];
  const double ended = number_nodes(b, &args.boxes, colours);
  const mg_index groups = colours->first[2];
  if (b->error->code || (double)nodes < mg_least_boxed_shrinking * (double)groups)
    return false;

  args.groups.first_member =
      zeroed(b, mg_keep(b, groups + 1, sizeof(uint32_t)), 1, sizeof(uint32_t));
  args.groups.member = mg_keep(b, nodes, sizeof(uint32_t));
  accumulate(b, args.members_before, slots);
  if (b->error->code)
    return false;
  mg_push(b->queue, MG_LIST_BOXES, 0, mg_all_boxes(&args.boxes))->group = args;
  op->aggregates = args.groups;
  *cells = args.boxes;
  *floating += ended;
  return !link_nodes(b, MG_LINK_GROUPS, mg_flat(groups),
                     (mg_link_args){.fine = args.fine, .groups = args.groups}) &&
         (double)nodes >= mg_good_boxed_shrinking * mg_box_size(cells) * (double)groups;
}

mg_gpu_code mg_build_boxed_levels(const mg_builder *b, double *without_equation, double *floating) {
  mg_hierarchy *draft = b->draft;
  mg_model *model = &draft->system.model;
  double strength[MG_AXES];
  if (mg_describe_blocks(b, strength))
    return b->error->code;
  mg_boxes cells = model->level[0].fine.blocks;
  const mg_lattice blocks = mg_all_boxes(&cells);
  model->scalars = mg_borrow(b, MG_SLOTS, sizeof(double));
  model->partials = mg_borrow(b, mg_segment_count(&blocks), sizeof(double));
  if (b->error->code)
    return b->error->code;
  mg_flush(b->queue);
  b->queue->backend->ops->publish(b->queue->backend, model, model, draft->levels = 1);
  mg_assemble_blocks(b->queue, draft);
  mg_assemble_shift(b->queue, draft);
  /* Boxes would not see the links to other ranks. */
  bool goes_on = !split_blocks(b, without_equation) && !draft->system.partition.tiling;
  while (goes_on && mg_level_points(draft, draft->levels - 1) >= LEAST_BOXED_NODES)
    goes_on = group_boxes(b, &cells, strength, floating);
  return mg_catch_up(b);
}

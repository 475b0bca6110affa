#include "support/ranks.h"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <cstring>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

namespace {

// Sending never waits, and a rank that waits for two minutes ends the tests.
class Post {
public:
  void send(int from, int to, int channel, const void *data, size_t bytes) {
    const std::lock_guard<std::mutex> lock(mutex);
    boxes[{from, to, channel}].emplace_back(static_cast<const char *>(data), bytes);
    arrived.notify_all();
  }

  void receive(int from, int to, int channel, void *data, size_t bytes) {
    std::unique_lock<std::mutex> lock(mutex);
    auto &box = boxes[{from, to, channel}];
    if (!arrived.wait_for(lock, std::chrono::minutes(2), [&] { return !box.empty(); }) ||
        box.front().size() != bytes) {
      std::fprintf(stderr, "rank %d gets no message of %zu bytes from rank %d\n", to, bytes, from);
      std::abort();
    }
    std::memcpy(data, box.front().data(), bytes);
    box.pop_front();
  }

private:
  std::mutex mutex;
  std::condition_variable arrived;
  std::map<std::array<int, 3>, std::deque<std::string>> boxes;
};

struct Rank {
  Post *post;
  int rank, count;
  Traffic traffic;
  std::array<std::vector<mg_gpu_message>, MG_GPU_CHANNELS> started;
};

constexpr int for_sums = MG_GPU_CHANNELS;

// Data is read and written only at the end, which shows if it is touched in between.
int start(void *context, int channel, const mg_gpu_message *messages, int count) {
  static_cast<Rank *>(context)->started.at(channel).assign(messages, messages + count);
  return 0;
}

int finish(void *context, int channel) {
  Rank &self = *static_cast<Rank *>(context);
  self.traffic.exchanges++;
  for (const mg_gpu_message &m : self.started.at(channel))
    if (m.is_outgoing) {
      self.post->send(self.rank, m.peer, channel, m.data, m.bytes);
      self.traffic.messages++;
      self.traffic.bytes += static_cast<int64_t>(m.bytes);
      self.traffic.early_bytes += channel * static_cast<int64_t>(m.bytes);
    }
  for (const mg_gpu_message &m : self.started.at(channel))
    if (!m.is_outgoing)
      self.post->receive(m.peer, self.rank, channel, m.data, m.bytes);
  return 0;
}

int combine(void *context, double *values, int64_t count, int takes_largest) {
  Rank &self = *static_cast<Rank *>(context);
  const size_t bytes = static_cast<size_t>(count) * sizeof(double);
  self.traffic.sums++;
  if (self.rank > 0) {
    self.post->send(self.rank, 0, for_sums, values, bytes);
    self.post->receive(0, self.rank, for_sums, values, bytes);
    return 0;
  }
  Values others(static_cast<size_t>(count));
  for (int peer = 1; peer < self.count; peer++) {
    self.post->receive(peer, 0, for_sums, others.data(), bytes);
    for (size_t i = 0; i < others.size(); i++)
      values[i] = takes_largest ? std::max(values[i], others[i]) : values[i] + others[i];
  }
  for (int peer = 1; peer < self.count; peer++)
    self.post->send(0, peer, for_sums, values, bytes);
  return 0;
}

using Sizes = std::array<int64_t, 3>;

// The indices of a box's entries in a whole array.
std::vector<size_t> entries(const Sizes &whole, const mg_gpu_box &box) {
  std::vector<size_t> found;
  for (int64_t z = box.first[2]; z < box.first[2] + box.n[2]; z++)
    for (int64_t y = box.first[1]; y < box.first[1] + box.n[1]; y++)
      for (int64_t x = box.first[0]; x < box.first[0] + box.n[0]; x++)
        found.push_back(static_cast<size_t>(x + whole[0] * (y + whole[1] * z)));
  return found;
}

std::vector<size_t> entries_across(const Problem &p, mg_gpu_box box, int axis) {
  const Sizes faces = p.faces_across(axis);
  box.n[axis] = std::min(box.n[axis] + (p.centering == MG_GPU_CELL), faces[axis] - box.first[axis]);
  return entries(faces, box);
}

// Constants stay, and an array stays longer than a constant.
template <typename T>
void keep(std::vector<T> &values, const std::vector<size_t> &indices, size_t least = 2) {
  if (values.size() < least)
    return;
  std::vector<T> kept(indices.size() + 2);
  for (size_t i = 0; i < indices.size(); i++)
    kept[i] = values[indices[i]];
  values = kept;
}

} // namespace

std::vector<mg_gpu_box> boxes_of(const Problem &problem, const Cuts &cuts) {
  std::vector<mg_gpu_box> boxes = {{}};
  for (int axis = 0; axis < 3; axis++) {
    std::vector<mg_gpu_box> finer;
    for (size_t i = 0; i <= cuts[axis].size(); i++)
      for (mg_gpu_box box : boxes) {
        box.first[axis] = i > 0 ? cuts[axis][i - 1] : 0;
        box.n[axis] = (i < cuts[axis].size() ? cuts[axis][i] : problem.n[axis]) - box.first[axis];
        finer.push_back(box);
      }
    boxes = finer;
  }
  std::reverse(boxes.begin(), boxes.end()); // any order must do
  return boxes;
}

Cuts even_cuts(const Problem &problem, std::array<int, 3> ranks) {
  Cuts cuts;
  for (int axis = 0; axis < 3; axis++)
    for (int i = 1; i < ranks[axis]; i++)
      cuts[axis].push_back(problem.n[axis] * i / ranks[axis]);
  return cuts;
}

void on_ranks(int count, const std::function<void(const mg_gpu_ranks &, const Traffic &)> &body) {
  Post post;
  std::vector<std::thread> threads;
  std::vector<std::exception_ptr> raised(static_cast<size_t>(count));
  threads.reserve(raised.size());
  for (int rank = 0; rank < count; rank++)
    threads.emplace_back([&, rank] {
      Rank self = {&post, rank, count, {}, {}};
      try {
        body({sizeof(mg_gpu_ranks), rank, count, rank, count, false, &self, start, finish, combine,
              nullptr},
             self.traffic);
      } catch (...) {
        raised[rank] = std::current_exception();
      }
    });
  for (std::thread &thread : threads)
    thread.join();
  for (const std::exception_ptr &exception : raised)
    if (exception)
      std::rethrow_exception(exception);
}

Part::Part(const Problem &problem, const mg_gpu_box &own_box) : box(own_box), arrays(problem) {
  const std::vector<size_t> points = entries(problem.n, box);
  for (Values *values : {&arrays.shift, &arrays.f, &arrays.fixed_value, &arrays.guess})
    keep(*values, points);
  keep(arrays.exact, points, 1);
  keep(arrays.surface, points, 1);
  keep(arrays.fixed, points, 1);
  keep(arrays.labels, points, 1);
  keep(arrays.conductors, points, 1);
  for (int axis = 0; axis < problem.dim; axis++) {
    keep(arrays.k[axis], points);
    // Parts of different arrays must not look equal, or this rank alone would pass one for both.
    if (arrays.k[axis].size() > 1 && !same_bytes(problem.k[axis], problem.k[0]))
      arrays.k[axis].back() = axis;
    keep(arrays.face_k[axis], entries_across(problem, box, axis), 1);
    Sizes face = problem.n;
    mg_gpu_box on_face = box;
    face[axis] = on_face.n[axis] = 1;
    on_face.first[axis] = 0;
    for (int side = 0; side < 2; side++) {
      keep(arrays.g[2 * axis + side], entries(face, on_face));
      keep(arrays.robin_values[2 * axis + side], entries(face, on_face), 1);
      if (side ? box.first[axis] + box.n[axis] < problem.n[axis] : box.first[axis] > 0)
        arrays.g[2 * axis + side] = arrays.robin_values[2 * axis + side] = {};
    }
  }
}

mg_gpu_problem Part::definition() const {
  return arrays.definition();
}

SharedSolver::SharedSolver(const mg_gpu_ranks &ranks, const Part &part,
                           const mg_gpu_options &options) {
  const mg_gpu_problem definition = part.definition();
  mg_gpu_error error;
  if (mg_gpu_create_shared(&ranks, &part.box, &definition, &options, &handle, &error))
    throw Refusal(error);
}

mg_gpu_result SharedSolver::solve(const Part &part, Solution &whole) const {
  const Problem &p = part.arrays;
  const std::vector<size_t> points = entries(p.n, part.box);
  mg_gpu_input input = p.input();
  std::vector<mg_gpu_conductor> conductors = p.conductor_states;
  input.conductors = conductors.data();
  Values u(points.size(), NAN);
  std::array<Values, 3> fluxes;
  for (int axis = 0; axis < p.dim && p.wants_face_flux; axis++) {
    fluxes[axis].assign(entries_across(p, part.box, axis).size() + 1, NAN);
    input.face_flux[axis] = fluxes[axis].data();
  }
  mg_gpu_result result;
  mg_gpu_error error;
  MG_GPU_INIT(result, &result);
  if (mg_gpu_solve(handle, &input, u.data(), &result, &error))
    throw Refusal(error);
  static std::mutex writing;
  const std::lock_guard<std::mutex> lock(writing);
  whole.conductors = conductors;
  for (size_t i = 0; i < points.size(); i++)
    whole.u[points[i]] = u[i];
  for (int axis = 0; axis < p.dim && p.wants_face_flux; axis++) {
    const std::vector<size_t> faces = entries_across(p, part.box, axis);
    for (size_t i = 0; i < faces.size(); i++)
      whole.face_flux[axis][faces[i]] = fluxes[axis][i];
  }
  return result;
}

mg_gpu_info SharedSolver::info() const {
  mg_gpu_info made;
  MG_GPU_INIT(info, &made);
  mg_gpu_get_info(handle, &made);
  return made;
}

Solution room_for_solution(const Problem &problem) {
  Solution whole = {};
  whole.u.assign(problem.points(), NAN);
  for (int axis = 0; axis < problem.dim && problem.wants_face_flux; axis++)
    whole.face_flux[axis].assign(problem.face_count(axis), NAN);
  return whole;
}

Solution solve_on_ranks(const Problem &problem, const Cuts &cuts, const mg_gpu_options &options) {
  const std::vector<mg_gpu_box> boxes = boxes_of(problem, cuts);
  std::vector<mg_gpu_result> results(boxes.size());
  Solution whole = room_for_solution(problem);
  on_ranks(static_cast<int>(boxes.size()), [&](const mg_gpu_ranks &ranks, const Traffic &) {
    const Part part(problem, boxes[ranks.rank]);
    results[ranks.rank] = SharedSolver(ranks, part, options).solve(part, whole);
  });
  for (const mg_gpu_result &r : results)
    if (r.status != results[0].status || r.iterations != results[0].iterations ||
        !same_bytes({r.residual, r.flux[0], r.work_units},
                    {results[0].residual, results[0].flux[0], results[0].work_units}))
      throw std::logic_error("the ranks' results differ");
  static_cast<mg_gpu_result &>(whole) = results[0];
  return whole;
}

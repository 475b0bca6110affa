// Streams, events and graphs. Work is put off until something waits for it.
#include "internal.h"

#include <array>
#include <deque>
#include <memory>
#include <set>
#include <thread>

using work_list = std::vector<std::function<void()>>;

struct CUgraph_st {
  work_list nodes;
  int device;
};

struct CUgraphExec_st : CUgraph_st {};

struct CUstream_st {
  int device = 0;
  std::deque<std::function<void()>> pending;
  int64_t enqueued = 0;
  std::unique_ptr<CUgraph_st> capture;
  std::thread::id capturer;
  bool capture_is_invalid = false;
};

struct CUevent_st {
  int device;
  CUstream_st *stream;
  int64_t position;
};

namespace emulator {
namespace {

std::set<CUstream_st *> &streams() {
  static std::set<CUstream_st *> all;
  return all;
}

// NULL and cudaStreamLegacy stand for the current device's default stream.
CUstream_st *resolve(cudaStream_t stream) {
  static std::array<CUstream_st, 2> defaults;
  if (stream && stream != cudaStreamLegacy)
    return streams().count(stream) ? stream : nullptr;
  CUstream_st &chosen = defaults.at(static_cast<size_t>(current_device));
  chosen.device = current_device;
  streams().insert(&chosen);
  return &chosen;
}

void run_until(CUstream_st *stream, int64_t position) {
  while (stream->enqueued - static_cast<int64_t>(stream->pending.size()) < position) {
    const auto work = std::move(stream->pending.front());
    stream->pending.pop_front();
    if (sticky_fault() == cudaSuccess)
      work();
  }
}

void drain(CUstream_st *stream, int64_t position = INT64_MAX) {
  if (stream->pending.empty())
    return;
  set_device_memory_accessible(true);
  run_until(stream, std::min(position, stream->enqueued));
  set_device_memory_accessible(false);
}

template <typename T> cudaError_t create(T **handle, T made) {
  if (const cudaError_t error = begin_call())
    return error;
  *handle = new T(std::move(made));
  objects++;
  return cudaSuccess;
}

template <typename T> cudaError_t destroy(T *handle) {
  if (const cudaError_t error = begin_call(call_kind::release))
    return error;
  delete handle;
  objects--;
  return cudaSuccess;
}

cudaError_t bad_handle() {
  return reject(cudaErrorInvalidResourceHandle, "an unknown stream, or one of another device");
}

} // namespace

int device_of(cudaStream_t stream) {
  return resolve(stream) ? resolve(stream)->device : -1;
}

bool is_capturing(cudaStream_t stream) {
  return resolve(stream) && resolve(stream)->capture;
}

bool invalidate_own_captures() {
  bool any = false;
  for (CUstream_st *stream : streams())
    if (stream->capture && stream->capturer == std::this_thread::get_id())
      any = stream->capture_is_invalid = true;
  return any;
}

void synchronise_device() {
  for (CUstream_st *stream : streams())
    if (stream->device == current_device) {
      stream->capture_is_invalid = stream->capture != nullptr;
      drain(stream);
    }
}

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  CUstream_st *target = resolve(stream);
  if (!target)
    return bad_handle();
  if (target->capture && target->capture_is_invalid)
    return reject(cudaErrorStreamCaptureInvalidated, "the capture was invalidated");
  if (target->capture) {
    target->capture->nodes.push_back(std::move(work));
  } else {
    target->pending.push_back(std::move(work));
    target->enqueued++;
  }
  return cudaSuccess;
}

cudaError_t wait_for(cudaStream_t stream) {
  if (!resolve(stream))
    return bad_handle();
  counted.synchronisations++;
  drain(resolve(stream));
  return sticky_fault();
}

void wait_for_all() {
  for (CUstream_st *stream : streams())
    drain(stream);
}

} // namespace emulator

using namespace emulator;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags) {
  const auto turn = take_turn();
  if (flags != cudaStreamNonBlocking)
    return reject(cudaErrorInvalidValue, "only non-blocking streams are emulated");
  CUstream_st made;
  made.device = current_device;
  const cudaError_t error = create(stream, std::move(made));
  if (!error)
    streams().insert(*stream);
  return error;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const auto turn = take_turn();
  if (streams().erase(stream) == 0)
    return bad_handle();
  drain(stream);
  return destroy(stream);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const auto turn = take_turn();
  const cudaError_t error =
      begin_call(is_capturing(stream) ? call_kind::unsafe_in_capture : call_kind::plain);
  return error ? error : wait_for(stream);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned /*flags*/) {
  const auto turn = take_turn();
  return create(event, {current_device, nullptr, 0});
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const auto turn = take_turn();
  return destroy(event);
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  if (device_of(stream) != event->device)
    return bad_handle();
  event->stream = resolve(stream);
  event->position = event->stream->enqueued;
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call(call_kind::unsafe_in_capture))
    return error;
  if (streams().count(event->stream))
    drain(event->stream, event->position);
  return sticky_fault();
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  const auto turn = take_turn();
  if (const cudaError_t error =
          begin_call(is_capturing(stream) ? call_kind::unsafe_in_capture : call_kind::plain))
    return error;
  return enqueue(stream, [awaited = *event] {
    if (streams().count(awaited.stream))
      run_until(awaited.stream, awaited.position);
  });
}

cudaError_t cudaLaunchHostFunc(cudaStream_t stream, cudaHostFn_t function, void *data) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  return enqueue(stream, [=] {
    counted.host_nodes++;
    set_device_memory_accessible(false);
    in_host_function = true;
    function(data);
    in_host_function = false;
    set_device_memory_accessible(true);
  });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  if (!streams().count(stream) || stream->capture)
    return reject(cudaErrorStreamCaptureUnsupported,
                  "capture of the default stream, or a second capture");
  stream->capture = std::make_unique<CUgraph_st>(CUgraph_st{{}, stream->device});
  stream->capture_is_invalid = false;
  stream->capturer = std::this_thread::get_id();
  turn.unlock();
  if (config.during_capture)
    config.during_capture();
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t *graph) {
  const auto turn = take_turn();
  *graph = nullptr;
  if (!is_capturing(stream))
    return reject(cudaErrorInvalidValue, "the stream is not capturing");
  const std::unique_ptr<CUgraph_st> captured = std::move(stream->capture);
  if (stream->capture_is_invalid)
    return reject(cudaErrorStreamCaptureInvalidated, "the capture was invalidated");
  return create(graph, *captured);
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t *executable, cudaGraph_t graph,
                                          unsigned long long /*flags*/) {
  const auto turn = take_turn();
  counted.graphs_built++;
  return create(executable, {*graph});
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  if (device_of(stream) != executable->device)
    return bad_handle();
  counted.graph_launches++;
  for (const auto &node : executable->nodes)
    enqueue(stream, node);
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  const auto turn = take_turn();
  return destroy(graph);
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  const auto turn = take_turn();
  return destroy(executable);
}

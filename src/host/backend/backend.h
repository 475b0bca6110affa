/* A back end owns memory and runs tasks. It validates nothing and knows no method. */
#ifndef MG_HOST_BACKEND_BACKEND_H
#define MG_HOST_BACKEND_BACKEND_H

#include "kernels/layout.h"
#include "kernels/scan.h"

enum {
  MG_MAX_TASKS = 2048,         /* in one call of run */
  MG_MOST_RECURRING_LISTS = 4, /* that one iteration may be cut into */
  MG_CONCURRENT_REDUCTIONS = 3 /* that the model's partials have room for */
};

typedef struct mg_backend mg_backend;

typedef enum {
  MG_OWN,   /* where the back end's tasks run */
  MG_PINNED /* on the host, and quickest to copy to and from there */
} mg_place;

/* Work may be deferred until wait or read_scalars, and happens in the order of the calls. After a
 * failure, which is kept in the back end's error, the calls do nothing. */
typedef struct {
  void (*destroy)(mg_backend *backend);

  /* Around each API call: selects the device, and then restores the caller's. */
  void (*enter)(mg_backend *backend);
  void (*leave)(mg_backend *backend);

  size_t (*available)(mg_backend *backend);
  void *(*allocate)(mg_backend *backend, size_t bytes,
                    mg_place place); /* NULL if there is no room */
  void (*release)(int device, void *memory, mg_place place);

  /* Whether a caller's pointer is in the kind of memory the caller said. */
  bool (*reaches)(mg_backend *backend, const void *pointer, mg_gpu_memory memory);
  /* Orders all later work after what the caller has put on a stream. */
  void (*follow)(mg_backend *backend, void *stream);

  void (*zero)(mg_backend *backend, void *memory, size_t bytes);
  void (*copy)(mg_backend *backend, void *to, const void *from, size_t bytes);

  /* Summarises each band of an array in device memory, and waits. NULL on the host. */
  void (*scan)(mg_backend *backend, const mg_scan *scan, mg_summary *bands);

  /* Between two arrays in device memory. NULL on the host. */
  void (*convert)(mg_backend *backend, const mg_conversion *conversion);

  void (*copy_blocks)(mg_backend *backend, const mg_block_copies *copies);

  /* Takes note of a new model, and of its float twin if it has one. They stay at their addresses.
   * Tasks will use the first `levels` operators alone. */
  void (*publish)(mg_backend *backend, const mg_model *model, const mg_model *single, int levels);

  /* The most half sweeps that one MG_PASS may have on a level; 0 if it takes none there. */
  int (*pass_depth)(const mg_backend *backend, const mg_operator *op, bool single);

  /* `recurring` says that the same list is likely to come again. */
  void (*run)(mg_backend *backend, const mg_task *tasks, int count, bool recurring);
  void (*wait)(mg_backend *backend);
  const real *(*read_scalars)(mg_backend *backend);
} mg_backend_ops;

struct mg_backend {
  const mg_backend_ops *ops;
  mg_gpu_backend kind;
  bool on_host;     /* tasks may point into the caller's host arrays */
  bool as_if_large; /* small levels get the passes of large ones, so that those can be verified */
  bool folds_some_layers; /* a pass's norm covers only the layers of its task's points */
  bool is_shared;         /* among ranks; see ranks/ranks.h */
  int device, threads;
  size_t bytes; /* that it holds for itself, where its tasks run */
  const mg_model *model, *single_model;
  char name[320];
  mg_gpu_error error;
};

static inline const mg_model *mg_model_for(const mg_backend *backend, const mg_task *task) {
  return task->single ? backend->single_model : backend->model;
}

/* Each gives NULL and an error on failure. */
mg_backend *mg_reference_backend_create(mg_gpu_error *error);
mg_backend *mg_cpu_backend_create(int threads, mg_gpu_error *error);
mg_backend *mg_cuda_backend_create(int device, int threads, mg_gpu_error *error);

/* 0 if there is none that can be used. */
int mg_cuda_device_count(void);

/* Whether the process can see a GPU, be it usable or not. */
bool mg_cuda_sees_gpu(void);

/* As mg_gpu_private_fetch. */
mg_gpu_code mg_cuda_fetch(int device, void *stream, void *to, const void *from, size_t bytes,
                          mg_gpu_error *error);

/* Fails if this build or this machine plainly has no CUDA. Does not start a GPU. */
mg_gpu_code mg_cuda_check_installed(mg_gpu_error *error);

#endif

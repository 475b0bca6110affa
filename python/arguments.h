// From the package's dicts and arrays to the C API's structs.
#pragma once

#include "mg_gpu_private.h"
#include "mg_gpu_ranks.h"

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <array>
#include <map>
#include <vector>

namespace nb = nanobind;

inline void check(mg_gpu_code code, const mg_gpu_error &error) {
  if (code == MG_GPU_OK)
    return;
  PyErr_SetString(code == MG_GPU_ERROR_INPUT    ? PyExc_ValueError
                  : code == MG_GPU_ERROR_MEMORY ? PyExc_MemoryError
                                                : PyExc_RuntimeError,
                  error.message);
  throw nb::python_error();
}

// Runs a call of the library without the GIL.
template <typename Call> void call_library(Call call) {
  mg_gpu_error error;
  mg_gpu_code code = MG_GPU_OK;
  {
    const nb::gil_scoped_release unlocked;
    code = call(&error);
  }
  check(code, error);
}

template <typename T> void read(nb::handle value, T &out) {
  if constexpr (std::is_enum_v<T>)
    out = static_cast<T>(nb::cast<int>(value));
  else
    out = nb::cast<T>(value);
}

inline void read(nb::handle value, void *&stream) {
  stream = PyLong_AsVoidPtr(value.ptr());
}

// The sizes of an array along the grid's x, y and z; `lacking` along an axis that it lacks.
using Sizes = std::array<int64_t, 3>;
constexpr int64_t lacking = -1;

// Of a rank's arrays, or of a single process's.
struct Extent {
  explicit Extent(const nb::dict &given) {
    for (size_t axis = 0; axis < nb::len(nb::object(given["own_n"])) && axis < 3; axis++) {
      read(given["own_first"][axis], box.first[dim]);
      read(given["own_n"][axis], box.n[dim]);
      read(given["own_faces"][axis], faces[axis]);
      points[axis] = box.n[dim++];
    }
  }

  int dim = 0;
  mg_gpu_box box = {};
  Sizes points = {lacking, lacking, lacking}, faces = {};
};

inline Sizes with_size(Sizes sizes, int axis, int64_t size) {
  sizes.at(axis) = size;
  return sizes;
}

// CuPy 13.6 to 14.1 divide a stride in bytes by the element's size as unsigned numbers, so that -1
// becomes 2^61 - 1. Multiplying in the same way restores it, and leaves a right one as it is.
inline int64_t stride_of(const nb::ndarray<nb::ro> &array, size_t axis) {
  const auto bytes = static_cast<uint64_t>(array.stride(axis)) * array.itemsize();
  return static_cast<int64_t>(bytes) / static_cast<int64_t>(array.itemsize());
}

// Keeps a call's arrays alive while the library reads them. In a batch, a list has a value for each
// solve, and a tuple has one array with a leading axis.
class Arrays {
public:
  size_t item = 0; // of the batch

  nb::object pick(nb::handle value) const {
    return nb::isinstance<nb::list>(value) ? nb::object(value[item]) : nb::borrow(value);
  }

  // NULL for None. The package has checked that an output may be written.
  template <typename T = double>
  T *data(nb::handle value, const Sizes &sizes, mg_gpu_layout &layout) {
    if (value.is_none())
      return nullptr;
    const size_t leading_axes = nb::isinstance<nb::tuple>(value);
    const nb::ndarray<nb::ro> array = take(leading_axes ? nb::object(value[0]) : nb::borrow(value));
    const bool is_single = array.dtype() == nb::dtype<float>();
    if (sizeof(T) == 1 ? array.itemsize() != 1 : !is_single && array.dtype() != nb::dtype<double>())
      throw nb::type_error("a device array must be float32 or float64");
    layout = {is_single ? MG_GPU_FLOAT32 : MG_GPU_FLOAT64, {}};
    size_t own_axis = array.ndim();
    bool fits = true, moves = array.size() <= (leading_axes ? array.shape(0) : 1);
    for (size_t axis = 0; axis < 3 && fits; axis++)
      if (sizes[axis] != lacking) {
        fits = own_axis > 0 && static_cast<int64_t>(array.shape(--own_axis)) == sizes[axis];
        layout.stride[axis] = fits && sizes[axis] > 1 ? stride_of(array, own_axis) : 0;
        moves |= layout.stride[axis] != 0;
      }
    if (!fits || own_axis != leading_axes || (leading_axes && item >= array.shape(0)))
      throw nb::value_error("an array's memory does not have the shape that it states");
    if (!moves)
      throw nb::type_error("an array repeats one value in memory; pass the number instead");
    static T nothing; // an empty array may have no address
    const int64_t offset =
        leading_axes ? static_cast<int64_t>(item * array.itemsize()) * stride_of(array, 0) : 0;
    return array.size() > 0 ? reinterpret_cast<T *>(
                                  static_cast<char *>(const_cast<void *>(array.data())) + offset)
                            : &nothing;
  }

  mg_gpu_field field(nb::handle value, const Sizes &sizes, mg_gpu_layout &layout) {
    if (nb::isinstance<nb::float_>(pick(value)))
      return {nullptr, nb::cast<double>(pick(value))};
    return {data(value, sizes, layout), 0};
  }

  const double *packed(nb::handle value) {
    return value.is_none() ? nullptr : static_cast<const double *>(take(pick(value)).data());
  }

  // They last as long as the list of strings, which is the same for a whole batch.
  const char *const *texts(nb::handle list) {
    for (size_t i = held_texts.size(); i < nb::len(list); i++)
      held_texts.push_back(nb::cast<const char *>(list[i]));
    return held_texts.data();
  }

private:
  // A DLPack capsule can be read only once, and axes may share one.
  nb::ndarray<nb::ro> take(nb::handle value) {
    auto found = held.find(value.ptr());
    if (found == held.end())
      found = held.try_emplace(value.ptr(), nb::borrow(value),
                               nb::cast<nb::ndarray<nb::ro>>(value, false))
                  .first;
    return found->second.second;
  }

  std::map<PyObject *, std::pair<nb::object, nb::ndarray<nb::ro>>> held;
  std::vector<const char *> held_texts;
};

mg_gpu_problem read_problem(const nb::dict &given, Arrays &arrays);
mg_gpu_options read_options(const nb::dict &given);

// One solve's arguments.
struct Solve {
  Solve(const nb::dict &given, const Extent &own, Arrays &arrays);

  mg_gpu_input input;
  void *u;
  mg_gpu_private_margins margins = MG_GPU_PRIVATE_NO_MARGINS;
  std::vector<mg_gpu_conductor> conductors; // which the input points to
};

nb::dict describe(const mg_gpu_result &result, const std::vector<mg_gpu_conductor> &conductors);

// Takes over a reference to the package's link to the other ranks.
mg_gpu_ranks ranks_over(nb::handle link);

// Takes the GIL for a moment after each iteration: for Ctrl-C, and for the caller's callback.
struct Callback {
  template <typename... Values> int call(Values... values) {
    const nb::gil_scoped_acquire locked;
    try {
      if (PyErr_CheckSignals() != 0)
        throw nb::python_error();
      return nb::cast<bool>(callback(values...));
    } catch (...) {
      raised = std::current_exception();
      return 1;
    }
  }

  void raise_again() const {
    if (raised)
      std::rethrow_exception(raised);
  }

  nb::callable callback;
  std::exception_ptr raised;
};

nb::dict effective(const nb::dict &given_sample, const nb::dict &given_options,
                   const nb::dict &given, nb::handle link, nb::callable callback);
nb::tuple solve_many(const nb::dict &given_problem, int64_t problem_count,
                     const nb::dict &given_options, const nb::dict &given, int64_t count);
nb::dict measure(const nb::dict &given_problem, int axis);
nb::bytes fetch(nb::handle array, nb::handle stream);

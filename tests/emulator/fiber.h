// A stack of its own for each of a block's threads.
#pragma once

#include <cstddef>

namespace emulator {

class fiber {
public:
  // A fiber that is not started stands for whatever is running when it first switches away.
  void start(char *stack, size_t bytes, void (*function)());
  void switch_to(fiber &next);

private:
  static void enter();

  void *resume_point[5] = {};
  void (*entry)() = nullptr;
  char *stack_start = nullptr;
  size_t stack_bytes = 0;
  bool has_run = true;
};

} // namespace emulator

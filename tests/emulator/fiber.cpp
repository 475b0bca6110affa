// ucontext starts a fiber. Later switches use the compiler's own jumps, which make no system call.
// This file is built without sanitizers, as the kernels are.
#include "fiber.h"

#include <ucontext.h>

namespace emulator {
namespace {

fiber *starting = nullptr;

[[noreturn, gnu::noinline]] void jump_to(void **resume_point) {
  __builtin_longjmp(resume_point, 1);
}

} // namespace

void fiber::start(char *stack, size_t bytes, void (*function)()) {
  entry = function;
  stack_start = stack;
  stack_bytes = bytes;
  has_run = false;
}

void fiber::enter() {
  starting->entry();
}

void fiber::switch_to(fiber &next) {
  if (__builtin_setjmp(resume_point) != 0)
    return;
  if (next.has_run)
    jump_to(next.resume_point);
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = next.stack_start;
  context.uc_stack.ss_size = next.stack_bytes;
  makecontext(&context, enter, 0);
  next.has_run = true;
  starting = &next;
  setcontext(&context);
}

} // namespace emulator

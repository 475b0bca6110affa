// Several ranks as threads of this process, with no MPI.
#pragma once

#include "mg_gpu_ranks.h"
#include "support/problem.h"

// The first points of the boxes along x, y and z, less the 0.
using Cuts = std::array<std::vector<int64_t>, 3>;

std::vector<mg_gpu_box> boxes_of(const Problem &problem, const Cuts &cuts);
Cuts even_cuts(const Problem &problem, std::array<int, 3> ranks);

struct Traffic {
  int64_t messages = 0, bytes = 0; // that one rank has sent
  int64_t exchanges = 0, sums = 0; // that it has waited for
  int64_t early_bytes = 0;         // those that travelled while the coarser levels worked
};

// Runs the body on every rank, and throws the first rank's exception.
void on_ranks(int count, const std::function<void(const mg_gpu_ranks &, const Traffic &)> &body);

// One rank's share of a problem.
struct Part {
  Part(const Problem &problem, const mg_gpu_box &own_box);
  mg_gpu_problem definition() const;
  mg_gpu_box box;
  Problem arrays; // with the whole grid's sizes
};

class SharedSolver {
public:
  SharedSolver(const mg_gpu_ranks &ranks, const Part &part, const mg_gpu_options &options);
  SharedSolver(const SharedSolver &) = delete;
  SharedSolver &operator=(const SharedSolver &) = delete;
  ~SharedSolver() { mg_gpu_destroy(handle); }

  // Writes this rank's part of the whole solution's arrays, which must have their sizes.
  mg_gpu_result solve(const Part &part, Solution &whole) const;
  mg_gpu_info info() const;

  mg_gpu_solver *handle = nullptr;
};

Solution room_for_solution(const Problem &problem);

// Throws unless all ranks give the same result.
Solution solve_on_ranks(const Problem &problem, const Cuts &cuts, const mg_gpu_options &options);

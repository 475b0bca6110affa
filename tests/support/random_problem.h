#pragma once

#include "support/problem.h"

// Every feature, mixed by chance, on a grid of about `most_points` at most.
Problem random_problem(unsigned seed, int most_points);

// Pores are where smoothed noise is lowest.
Values porous_sample(int64_t n, double porosity, unsigned seed);

#pragma once

#include "support/problem.h"

// Every feature, mixed by chance, on a grid of about `most_points` at most.
Problem random_problem(unsigned seed, int most_points);

// Pores are where smoothed noise is lowest.
Values porous_sample(int64_t n, double porosity, unsigned seed);

// The same with contrasts up to 1e14, and anchors from 1e-14 to 1e14.
Problem wild_problem(unsigned seed, int most_points);

// Adds uneven spacing, curved coordinates and walls, coefficients on faces, and gradients.
Problem with_random_geometry(Problem p, unsigned seed);

// k = 1 at a random share of the points, and `contrast` at the rest.
Values two_phases(size_t count, double share, double contrast, unsigned seed);

// k = 1 in the corridors of a maze on n x n cells, n odd, with one way from xlo to xhi.
Values maze(int64_t n, unsigned seed);

// k for a square with a small maze in its middle: too few jumps to be foreseen as hard.
Values slow_for_galerkin(const Problem &p);

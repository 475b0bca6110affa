/* The discrete problem: all that is known of it without any coarser level. */
#ifndef MG_HOST_PROBLEM_SYSTEM_H
#define MG_HOST_PROBLEM_SYSTEM_H

#include "host/backend/ranks/partition.h"
#include "host/problem/thresholds.h"
#include "kernels/domain.h"

/* What the coefficients and faces turn out to be. */
typedef struct {
  bool constant;          /* k > 0 and c are constants, and no point is fixed */
  bool has_insulators;    /* k = 0 somewhere */
  bool has_even_shift;    /* above 0 everywhere, and of one order */
  bool box_floats;        /* the whole box is one floating region */
  mg_index fixed_points;  /* among the grid's unknowns */
  bool fixes_nothing;     /* though there is a mask or a surface */
  mg_index missed_bodies; /* the points beside which one of the surface's lies unseen */
  bool fixes_an_open_face;
  real screening_length;  /* over the box's extent, if the field ends nowhere but in the shift */
  mg_index lone_points;   /* floating regions of one point */
  mg_index all_regions;   /* the other floating regions, unless the box floats */
  mg_index regions, runs; /* the parts of those that this rank has */
  real strength[MG_AXES]; /* the mean coupling along each axis */

  /* How hard the problem is, in the units of the scaled equations. */
  real strongest, strongest_inside; /* coupling: of all, and without the margins */
  real largest_anchor;
  real weakest;  /* of the links and anchors that some point hangs on */
  real contrast; /* the strongest coupling over the least conductance that a strong part hangs on */
  real inner_contrast; /* the same from the links themselves, if that bound is too high for float */
  real phase_gap;      /* a k that may part a weak phase from a strong one, or 0 */
  real slowest_mode; /* with constant coefficients, a lower bound of the least eigenvalue above 0 */
  real roughness;    /* jumps in k along the worst axis, for each point that conducts */
  real turning;      /* the share of points whose strong direction is not the mean one */
} mg_survey;

typedef struct {
  mg_survey survey;
  mg_partition partition; /* which also has the sizes of the whole */
  mg_model model;         /* this rank's window, of which the hierarchy fills in the levels */
  const mg_index *shared_region; /* during the set-up; see mg_publish_partition */
} mg_system;

static inline const mg_grid *mg_finest_grid(const mg_system *system) {
  return &system->model.level[0].grid;
}

/* The unknowns of all ranks together. */
static inline const mg_grid *mg_whole_grid(const mg_system *system) {
  return &system->partition.finest;
}

/* Of the whole box, with its Dirichlet nodes. */
static inline real mg_whole_side(const mg_system *system, int axis) {
  return (real)system->partition.points[axis];
}

static inline real mg_longest_side(const mg_system *system) {
  return fmax(mg_whole_side(system, MG_X),
              fmax(mg_whole_side(system, MG_Y), mg_whole_side(system, MG_Z)));
}

static inline real mg_whole_points(const mg_system *system) {
  return mg_whole_side(system, MG_X) * mg_whole_side(system, MG_Y) * mg_whole_side(system, MG_Z);
}

static inline mg_index mg_domain_points(const mg_domain *domain) {
  return domain->n[MG_X] * domain->n[MG_Y] * domain->n[MG_Z];
}

static inline bool mg_has_anchoring_face(const mg_domain *domain) {
  for (int face = 0; face < MG_FACES; face++)
    if (mg_face_anchors(domain, face))
      return true;
  return false;
}

static inline mg_index mg_face_points(const mg_domain *domain, int face) {
  return mg_domain_points(domain) / domain->n[face / 2];
}

/* Of an array on the faces across an axis. */
static inline mg_index mg_face_array_size(const mg_domain *domain, int axis) {
  return mg_face_points(domain, 2 * axis) * mg_faces_along(domain, axis);
}

static inline size_t mg_array_bytes(const mg_system *system) {
  return (size_t)mg_domain_points(&system->model.domain) * sizeof(real);
}

/* Rounding in a matrix-free residual acts like a source of eps times the diagonal times u. This is
 * the relative error in u that it may cause. */
static inline real mg_matrix_free_error(const mg_survey *survey) {
  const real diagonal =
      2 * (survey->strength[MG_X] + survey->strength[MG_Y] + survey->strength[MG_Z]);
  return 0x1p-54 * (1 + diagonal / survey->slowest_mode);
}

/* Times the contrast, this bounds the condition number: a whole region may hang on a few weak
 * links, and a long line is weak by itself. */
static inline real mg_condition_size(const mg_system *system) {
  const real longest = mg_longest_side(system);
  return fmax(fmax(mg_least_condition_size, mg_whole_points(system)), longest * longest);
}

/* A Galerkin operator is a sum of terms of both signs, whose rounding must stay below what any part
 * hangs on. */
static inline bool mg_galerkin_keeps_digits(const mg_system *system) {
  return system->survey.contrast * mg_condition_size(system) <= mg_galerkin_condition;
}

static inline mg_index mg_unknown_count(const mg_system *system) {
  return mg_grid_points(mg_whole_grid(system)) - system->survey.fixed_points;
}

/* The kernels' axis and face for the caller's. */
static inline int mg_inner_axis(int dim, int axis) {
  return dim == 2 && axis == 1 ? MG_Z : axis;
}
static inline int mg_inner_face(int dim, int face) {
  return 2 * mg_inner_axis(dim, face / 2) + face % 2;
}

#endif

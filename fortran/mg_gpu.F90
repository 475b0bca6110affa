! mg_gpu for Fortran 2008: multigrid for -div(k grad u) + c u = f. See docs/fortran.md.
!
!     call mg_gpu_create(solver, p(1:nx, 1:ny), centering=MG_GPU_CELL, length=[lx, ly])
!     call mg_gpu_solve(solver, f(1:nx, 1:ny), p(1:nx, 1:ny))
!     call mg_gpu_destroy(solver)
!
! Arrays are u(nx, ny, nz), real32 or real64, and sections are used where they lie.
module mg_gpu
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
#ifdef WITH_MPI
  use mpi_f08, only: MPI_Comm
#endif
  implicit none
  private
  public :: mg_gpu_solver, mg_gpu_init, mg_gpu_create, mg_gpu_update, mg_gpu_solve, mg_gpu_destroy, mg_gpu_text
#ifdef WITH_MPI
  public :: mg_gpu_propose_box
#endif

#include "types.inc"
#include "functions.inc"

  ! A stat beside the C codes: the iteration ran, and u is not the solution.
  integer, parameter, public :: MG_GPU_NOT_SOLVED = -1

  integer, parameter :: ALL_AXES(3) = [1, 2, 3]
  character, parameter :: AXIS_NAMES(3) = ["x", "y", "z"]

  type :: axis_spacing
    real(c_double), allocatable :: marks(:)
  end type

  type :: mg_gpu_solver
    type(c_ptr) :: handle = c_null_ptr
    type(mg_gpu_problem), private :: problem ! without the arrays that came as arguments
    type(mg_gpu_options), private :: options
    type(mg_gpu_box), private :: box = mg_gpu_box(0, 1)
    type(axis_spacing), private :: spacing(3)
    logical, private :: is_new = .false., has_array(7) = .false.
    character(:), allocatable, private :: complaint
#ifdef WITH_MPI
    type(MPI_Comm), allocatable, private :: comm
#endif
  end type

  type :: array_view
    logical :: is_present = .false.
    integer :: rank = 0, bytes = 1, n(3) = 1
    type(c_ptr) :: first = c_null_ptr
    integer(c_intptr_t) :: byte_stride(3) = 0
  end type

  interface mg_gpu_init
    module procedure init_problem, init_options, init_input, init_result, init_info, &
      init_batch_info, init_effective_input, init_effective_result
  end interface

  interface mg_gpu_create
    module procedure create_float_1, create_float_2, create_float_3, create_double_1, &
      create_double_2, create_double_3
  end interface

  interface mg_gpu_update
    module procedure update_float_1, update_float_2, update_float_3, update_double_1, &
      update_double_2, update_double_3
  end interface

  interface mg_gpu_solve
    module procedure solve_float_1, solve_float_2, solve_float_3, solve_double_1, &
      solve_double_2, solve_double_3
  end interface

#ifdef WITH_MPI
  interface
    integer(c_int) function create_on_ranks(comm, box, problem, options, solver, error) &
      bind(c, name="mg_gpu_mpi_create_f")
      import
      integer(c_int), value :: comm
      type(mg_gpu_box), intent(in) :: box
      type(mg_gpu_problem), intent(in) :: problem
      type(mg_gpu_options), intent(in) :: options
      type(c_ptr), intent(out) :: solver
      type(mg_gpu_error), intent(out) :: error
    end function

    integer(c_int) function propose_on_ranks(comm, problem, ranks_along, box, error) &
      bind(c, name="mg_gpu_mpi_propose_box_f")
      import
      integer(c_int), value :: comm
      type(mg_gpu_problem), intent(in) :: problem
      integer(c_int), intent(in) :: ranks_along(3)
      type(mg_gpu_box), intent(inout) :: box
      type(mg_gpu_error), intent(out) :: error
    end function
  end interface
#endif

contains

#include "views.inc"
#include "calls.inc"
#ifdef WITH_MPI
#include "ranks.inc"
#endif
#include "instances.inc"

end module

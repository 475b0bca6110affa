! The constants and structs of mg_gpu.h, which explains them. Arrays by face start at 0, so that
! MG_GPU_XLO and its kin index them.

integer(c_int), parameter, public :: MG_GPU_MESSAGE_SIZE = 512, MG_GPU_MOST_CONDUCTORS = 254
integer(c_int), parameter, public :: MG_GPU_DEFAULT = -1
real(c_double), parameter, public :: MG_GPU_OMEGA_OPTIMAL = -2

integer(c_int), parameter, public :: MG_GPU_OK = 0, MG_GPU_ERROR_INPUT = 1, &
  MG_GPU_ERROR_MEMORY = 2, MG_GPU_ERROR_NO_DEVICE = 3, MG_GPU_ERROR_CUDA = 4, &
  MG_GPU_ERROR_RANKS = 5
integer(c_int), parameter, public :: MG_GPU_FLOAT64 = 0, MG_GPU_FLOAT32 = 1
integer(c_int), parameter, public :: MG_GPU_CARTESIAN = 0, MG_GPU_CYLINDRICAL = 1, &
  MG_GPU_SPHERICAL = 2, MG_GPU_POLAR = 3
integer(c_int), parameter, public :: MG_GPU_HOST = 0, MG_GPU_DEVICE = 1
integer(c_int), parameter, public :: MG_GPU_NODE = 0, MG_GPU_CELL = 1
integer(c_int), parameter, public :: MG_GPU_XLO = 0, MG_GPU_XHI = 1, MG_GPU_YLO = 2, &
  MG_GPU_YHI = 3, MG_GPU_ZLO = 4, MG_GPU_ZHI = 5
integer(c_int), parameter, public :: MG_GPU_DIRICHLET = 0, MG_GPU_NEUMANN = 1, &
  MG_GPU_ROBIN = 2, MG_GPU_PERIODIC = 3, MG_GPU_OPEN = 4
integer(c_int), parameter, public :: MG_GPU_BACKEND_AUTO = 0, MG_GPU_BACKEND_CUDA = 1, &
  MG_GPU_BACKEND_CPU = 2, MG_GPU_BACKEND_REFERENCE = 3
integer(c_int), parameter, public :: MG_GPU_METHOD_AUTO = 0, MG_GPU_METHOD_CYCLE = 1, &
  MG_GPU_METHOD_FMG = 2, MG_GPU_METHOD_PCG = 3, MG_GPU_METHOD_CG = 4, MG_GPU_METHOD_RELAX = 5
integer(c_int), parameter, public :: MG_GPU_CYCLE_V = 0, MG_GPU_CYCLE_W = 1, &
  MG_GPU_CYCLE_F = 2
integer(c_int), parameter, public :: MG_GPU_RED_BLACK = 0, MG_GPU_LEXICOGRAPHIC = 1, &
  MG_GPU_JACOBI = 2
integer(c_int), parameter, public :: MG_GPU_FULL_WEIGHTING = 0, MG_GPU_INJECTION = 1
integer(c_int), parameter, public :: MG_GPU_CORRECTION = 0, MG_GPU_FAS = 1
integer(c_int), parameter, public :: MG_GPU_COARSE_AUTO = 0, MG_GPU_REDISCRETIZE = 1, &
  MG_GPU_GALERKIN = 2, MG_GPU_AGGREGATION = 3
integer(c_int), parameter, public :: MG_GPU_COARSE_SOLVE_AUTO = 0, &
  MG_GPU_COARSE_SOLVE_HOST = 1, MG_GPU_COARSE_SOLVE_DEVICE = 2
integer(c_int), parameter, public :: MG_GPU_PRECISION_AUTO = 0, MG_GPU_PRECISION_MIXED = 1, &
  MG_GPU_PRECISION_DOUBLE = 2
integer(c_int), parameter, public :: MG_GPU_NORM_L2 = 0, MG_GPU_NORM_MAX = 1
integer(c_int), parameter, public :: MG_GPU_RELATIVE_TO_ZERO = 0, MG_GPU_RELATIVE_TO_GUESS = 1
integer(c_int), parameter, public :: MG_GPU_CONVERGED = 0, MG_GPU_ROUNDING_FLOOR = 1, &
  MG_GPU_COMPLETED = 2, MG_GPU_MAX_ITERATIONS = 3, MG_GPU_DIVERGED = 4, MG_GPU_CANCELLED = 5, &
  MG_GPU_FAILED = 6, MG_GPU_STALLED = 7
integer(c_int), parameter, public :: MG_GPU_WARNS_OF_BODIES = 1, &
  MG_GPU_WARNS_OF_NET_SOURCE = 2, MG_GPU_WARNS_OF_FLUXES = 4, MG_GPU_WARNS_OF_SPEED = 8

type, bind(c), public :: mg_gpu_error
  integer(c_int) :: code
  character(kind=c_char) :: message(MG_GPU_MESSAGE_SIZE)
end type

type, bind(c), public :: mg_gpu_field
  type(c_ptr) :: values
  real(c_double) :: constant
end type

type, bind(c), public :: mg_gpu_layout
  integer(c_int) :: type
  integer(c_int64_t) :: stride(3)
end type

type, bind(c), public :: mg_gpu_problem
  integer(c_size_t) :: size = 0
  integer(c_int) :: dim, centering
  integer(c_int64_t) :: n(3)
  real(c_double) :: length(3)
  integer(c_int) :: face_kind(0:5)
  real(c_double) :: robin_a(0:5)
  type(mg_gpu_field) :: k(3), shift
  type(c_ptr) :: fixed
  integer(c_int) :: memory
  type(c_ptr) :: stream
  real(c_double) :: origin(3)
  type(c_ptr) :: grid(3)
  integer(c_int) :: coordinates
  type(c_ptr) :: face_k(3), robin_values(0:5), surface
  type(mg_gpu_layout) :: k_layout(3), shift_layout, fixed_layout, face_k_layout(3), &
    robin_layout(0:5), surface_layout
  type(c_ptr) :: labels, label_k
  integer(c_int64_t) :: label_count
  type(mg_gpu_layout) :: labels_layout
  type(c_ptr) :: conductors
  integer(c_int64_t) :: conductor_count
  type(c_ptr) :: conductor_names
  type(mg_gpu_layout) :: conductors_layout
end type

type, bind(c), public :: mg_gpu_options
  integer(c_size_t) :: size = 0
  integer(c_int) :: backend, device, threads, method, cycle, pre, post, smoother
  real(c_double) :: omega
  integer(c_int) :: restriction, coarse_operator, scheme, levels, coarsest, reserve, profile, &
    unused, coarse_solve, precision
end type

type, bind(c), public :: mg_gpu_progress
  integer(c_int64_t) :: iteration
  real(c_double) :: residual, error_max, error_l2, work_units
end type

type, bind(c), public :: mg_gpu_conductor
  real(c_double) :: potential, charge
  integer(c_int64_t) :: floats
end type

type, bind(c), public :: mg_gpu_input
  integer(c_size_t) :: size = 0
  type(mg_gpu_field) :: f, face_value(0:5), fixed_value, guess
  type(c_ptr) :: exact
  integer(c_int) :: memory, norm
  type(c_ptr) :: stream
  real(c_double) :: tol, atol
  integer(c_int64_t) :: max_iterations, iterations
  type(c_funptr) :: callback
  type(c_ptr) :: callback_context
  integer(c_int) :: tol_reference
  real(c_double) :: gradient(3)
  type(c_ptr) :: face_flux(3)
  type(mg_gpu_layout) :: u_layout, f_layout, face_value_layout(0:5), fixed_value_layout, &
    guess_layout, exact_layout, face_flux_layout(3)
  type(c_ptr) :: conductors
end type

type, bind(c), public :: mg_gpu_result
  integer(c_size_t) :: size = 0
  integer(c_int) :: status
  integer(c_int64_t) :: iterations
  real(c_double) :: residual, error_max, error_l2, flux(0:5), fixed_inflow, fixed_outflow, &
    work_units, solve_s, transfer_s, monitor_s
  character(kind=c_char) :: message(MG_GPU_MESSAGE_SIZE), warning(MG_GPU_MESSAGE_SIZE)
  real(c_double) :: error_estimate, flux_imbalance
  integer(c_int64_t) :: warning_kinds
end type

type, bind(c), public :: mg_gpu_info
  integer(c_size_t) :: size = 0
  integer(c_int) :: backend, device, method, pre, post, levels, coarse_operator
  real(c_double) :: omega
  integer(c_int64_t) :: unknowns, floating_regions
  integer(c_size_t) :: bytes
  real(c_double) :: setup_s
  type(c_ptr) :: device_name, note
  integer(c_size_t) :: scratch_bytes
  integer(c_int) :: precision, gpu_refusal
end type

type, bind(c), public :: mg_gpu_batch_info
  integer(c_size_t) :: size = 0
  integer(c_int) :: backend, gpu_refusal
  integer(c_int64_t) :: solvers
  real(c_double) :: setup_s
  character(kind=c_char) :: note(MG_GPU_MESSAGE_SIZE)
end type

type, bind(c), public :: mg_gpu_effective_progress
  integer(c_int) :: axis, axes_done, axis_count, is_finished
  integer(c_int64_t) :: iteration
  real(c_double) :: residual, seconds_left
end type

type, bind(c), public :: mg_gpu_effective_input
  integer(c_size_t) :: size = 0
  integer(c_int) :: axes, periodic
  real(c_double) :: tol
  integer(c_int64_t) :: max_iterations
  type(c_funptr) :: callback
  type(c_ptr) :: callback_context, u, face_flux(3)
end type

type, bind(c), public :: mg_gpu_effective_result
  integer(c_size_t) :: size = 0
  integer(c_int) :: status, backend
  real(c_double) :: k_eff(3), tortuosity(3), tensor(3, 3), mean_k, porosity, &
    connected_porosity(3)
  integer(c_int64_t) :: percolates(3), iterations(3)
  real(c_double) :: setup_s, solve_s
  integer(c_size_t) :: bytes
  character(kind=c_char) :: message(MG_GPU_MESSAGE_SIZE), warning(MG_GPU_MESSAGE_SIZE)
  integer(c_int64_t) :: warning_kinds
  character(kind=c_char) :: device_name(MG_GPU_MESSAGE_SIZE), note(MG_GPU_MESSAGE_SIZE)
end type

type, bind(c), public :: mg_gpu_box
  integer(c_int64_t) :: first(3), n(3)
end type

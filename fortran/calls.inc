! The steps of mg_gpu_create, mg_gpu_update and mg_gpu_solve that do not depend on rank or kind.

subroutine begin_solver(solver, n, options, problem)
  type(mg_gpu_solver), intent(inout) :: solver
  integer, intent(in) :: n(:)
  type(mg_gpu_options), intent(in), optional :: options
  type(mg_gpu_problem), intent(in), optional :: problem
  call mg_gpu_destroy(solver)
  call mg_gpu_init(solver%options)
  call mg_gpu_init(solver%problem)
  if (present(options)) solver%options = options
  if (present(problem)) solver%problem = problem
  solver%is_new = .true.
  solver%problem%dim = size(n)
  solver%box = mg_gpu_box(0, 1)
  solver%box%n(:size(n)) = n
  solver%problem%n = solver%box%n
end subroutine

subroutine describe_grid(solver, centering, faces, length, origin, coordinates)
  type(mg_gpu_solver), intent(inout) :: solver
  integer, intent(in), optional :: centering, faces(:), coordinates
  real(c_double), intent(in), optional :: length(:), origin(:)
  if (present(centering)) solver%problem%centering = centering
  if (present(coordinates)) solver%problem%coordinates = coordinates
  if (present(faces)) then
    if (fits(solver, "faces", size(faces), 2)) solver%problem%face_kind(:size(faces) - 1) = faces
  end if
  if (present(length)) then
    if (fits(solver, "length", size(length), 1)) solver%problem%length(:size(length)) = length
  end if
  if (present(origin)) then
    if (fits(solver, "origin", size(origin), 1)) solver%problem%origin(:size(origin)) = origin
  end if
end subroutine

subroutine space_grid(solver, grid_x, grid_y, grid_z)
  type(mg_gpu_solver), intent(inout) :: solver
  real(c_double), intent(in), optional :: grid_x(:), grid_y(:), grid_z(:)
  if (present(grid_x)) call keep(1, grid_x)
  if (present(grid_y)) call keep(2, grid_y)
  if (present(grid_z)) call keep(3, grid_z)
contains
  subroutine keep(axis, marks)
    integer, intent(in) :: axis
    real(c_double), intent(in) :: marks(:)
    if (axis > solver%problem%dim) call complain(solver, "the grid has no axis for grid_" // AXIS_NAMES(axis))
    if (size(marks) /= intervals(solver%problem, axis) + 1) &
      call complain(solver, "grid_" // AXIS_NAMES(axis) // " has shape " // listed(shape(marks)) &
                    // ", but must have shape " // listed([intervals(solver%problem, axis) + 1]))
    solver%spacing(axis)%marks = marks
  end subroutine
end subroutine

! An update reads every array again, so leaving one out would lose it unnoticed.
subroutine check_arrays_again(solver, are_given, are_replaced)
  type(mg_gpu_solver), intent(inout) :: solver
  logical, intent(in) :: are_given(7), are_replaced(7)
  character(7), parameter :: names(7) = [character(7) :: "k", "face_kx", "face_ky", "face_kz", "shift", "fixed", "surface"]
  integer :: i
  do i = 1, size(names)
    if (solver%has_array(i) .and. .not. (are_given(i) .or. are_replaced(i))) &
      call complain(solver, "an update needs " // trim(names(i)) // " again, since the solver was given it before")
    if (are_given(i) .and. are_replaced(i) .and. (i == 1 .or. i == 5)) &
      call complain(solver, "give " // trim(names(i)) // " or " // trim(names(i)) // "_value, not both")
  end do
end subroutine

subroutine set_up(solver, k, k_value, face_k, shift, shift_value, robin_a, marks, surface, stat, errmsg)
  type(mg_gpu_solver), intent(inout), target :: solver
  type(array_view), intent(in) :: k, face_k(3), shift, surface
  real(c_double), intent(in), optional :: k_value, shift_value, robin_a(:)
  integer(c_int8_t), allocatable, intent(in), target :: marks(:)
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(mg_gpu_problem) :: lasting, problem
  type(mg_gpu_error) :: error
  logical :: are_given(7)
  integer :: axis, code

  are_given = [k%is_present, face_k%is_present, shift%is_present, allocated(marks), surface%is_present]
  call check_arrays_again(solver, are_given, [spread(present(k_value), 1, 4), present(shift_value), .false., .false.])
  lasting = solver%problem
  if (present(k_value)) lasting%k = mg_gpu_field(c_null_ptr, k_value)
  if (present(shift_value)) lasting%shift = mg_gpu_field(c_null_ptr, shift_value)
  if (present(robin_a)) then
    if (fits(solver, "robin_a", size(robin_a), 2)) lasting%robin_a(:size(robin_a) - 1) = robin_a
  end if
  problem = lasting
  do axis = 1, problem%dim
    call place_at_points(solver, "k", k, problem%k(axis)%values, problem%k_layout(axis))
    if (allocated(solver%spacing(axis)%marks)) problem%grid(axis) = c_loc(solver%spacing(axis)%marks)
  end do
  call place_across(solver, "face_k", face_k, problem%face_k, problem%face_k_layout)
  call place_at_points(solver, "shift", shift, problem%shift%values, problem%shift_layout)
  call place_at_points(solver, "surface", surface, problem%surface, problem%surface_layout)
  if (allocated(marks)) problem%fixed = c_loc(marks)
  if (allocated(solver%complaint)) problem%size = 0 ! which the library refuses on all ranks

  if (.not. solver%is_new) then
    code = mg_gpu_c_update(solver%handle, problem, error)
#ifdef WITH_MPI
  else if (allocated(solver%comm)) then
    code = create_on_ranks(solver%comm%MPI_VAL, solver%box, problem, solver%options, solver%handle, error)
#endif
  else
    code = mg_gpu_c_create(problem, solver%options, solver%handle, error)
  end if
  solver%is_new = .false.
  if (code == MG_GPU_OK) then
    solver%problem = lasting
    solver%has_array = are_given
  end if
  call conclude(solver, code, mg_gpu_text(error%message), stat, errmsg)
end subroutine

subroutine begin_input(solver, data, input, face_values, fixed_value, gradient, tol, max_iterations)
  type(mg_gpu_solver), intent(inout) :: solver
  type(mg_gpu_input), intent(out) :: data
  type(mg_gpu_input), intent(in), optional :: input
  real(c_double), intent(in), optional :: face_values(:), fixed_value, gradient(:), tol
  integer, intent(in), optional :: max_iterations
  call mg_gpu_init(data)
  if (present(input)) data = input
  if (.not. c_associated(solver%handle)) call complain(solver, "the solver has not been created")
  if (present(face_values)) then
    if (fits(solver, "face_values", size(face_values), 2)) data%face_value(:size(face_values) - 1)%constant = face_values
  end if
  if (present(gradient)) then
    if (fits(solver, "gradient", size(gradient), 1)) data%gradient(:size(gradient)) = gradient
  end if
  if (present(fixed_value)) data%fixed_value%constant = fixed_value
  if (present(tol)) data%tol = tol
  if (present(max_iterations)) data%max_iterations = max_iterations
end subroutine

subroutine run_solve(solver, data, f, u, from_u, fixed_values, fluxes, result, stat, errmsg)
  type(mg_gpu_solver), intent(inout) :: solver
  type(mg_gpu_input), intent(inout) :: data
  type(array_view), intent(in) :: f, u, fixed_values, fluxes(3)
  logical, intent(in), optional :: from_u
  type(mg_gpu_result), intent(out), optional :: result
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(mg_gpu_result) :: outcome
  type(mg_gpu_error) :: error
  type(c_ptr) :: solution
  integer :: code

  solution = c_null_ptr
  call place_at_points(solver, "f", f, data%f%values, data%f_layout)
  call place_at_points(solver, "u", u, solution, data%u_layout)
  if (present(from_u)) then
    if (from_u) call place_at_points(solver, "u", u, data%guess%values, data%guess_layout)
  end if
  call place_at_points(solver, "fixed_values", fixed_values, data%fixed_value%values, data%fixed_value_layout)
  call place_across(solver, "flux_", fluxes, data%face_flux, data%face_flux_layout)
  if (allocated(solver%complaint)) data%size = 0 ! which the library refuses on all ranks
  call mg_gpu_init(outcome)
  code = mg_gpu_c_solve(solver%handle, data, solution, outcome, error)

  if (present(result)) then
    result = outcome
  else if (outcome%warning_kinds /= 0) then
    write (error_unit, '(2a)') "mg_gpu: warning: ", mg_gpu_text(outcome%warning)
  end if
  if (code == MG_GPU_OK .and. outcome%status > MG_GPU_COMPLETED) code = MG_GPU_NOT_SOLVED
  call conclude(solver, code, mg_gpu_text(outcome%message), stat, errmsg)
end subroutine

! As Fortran's own statements do: without stat, a failure ends the program.
subroutine conclude(solver, code, message, stat, errmsg)
  type(mg_gpu_solver), intent(inout) :: solver
  integer, intent(in) :: code
  character(*), intent(in) :: message
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  character(:), allocatable :: cause
  if (present(stat)) stat = code
  if (code == MG_GPU_OK) return
  call complain(solver, message)
  call move_alloc(solver%complaint, cause)
  if (present(errmsg)) errmsg = cause
  if (present(stat)) return
  write (error_unit, '(2a)') "mg_gpu: ", cause
  error stop 1
end subroutine

subroutine mg_gpu_destroy(solver)
  type(mg_gpu_solver), intent(inout) :: solver
  call mg_gpu_c_destroy(solver%handle)
  call reset(solver)
contains
  subroutine reset(anew)
    type(mg_gpu_solver), intent(out) :: anew
    anew%problem%dim = 0
  end subroutine
end subroutine

! A message or a warning of the C structs.
function mg_gpu_text(characters) result(text)
  character(kind=c_char), intent(in) :: characters(:)
  character(:), allocatable :: text
  integer :: length
  do length = 0, size(characters) - 1
    if (characters(length + 1) == c_null_char) exit
  end do
  allocate (character(length) :: text)
  if (length > 0) text = transfer(characters(:length), text)
end function

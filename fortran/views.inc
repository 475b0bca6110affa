! From Fortran's arrays to pointers and layouts, with the checks of shape that C cannot make.

integer(c_intptr_t) function distance(from, to)
  type(c_ptr), intent(in) :: from, to
  distance = transfer(to, distance) - transfer(from, distance)
end function

! A face of a line has one point.
function view_float_0(value) result(view)
  real(c_float), intent(in), target, optional :: value
  type(array_view) :: view
  if (present(value)) view = array_view(.true., 0, 4, first=c_loc(value))
end function

function view_double_0(value) result(view)
  real(c_double), intent(in), target, optional :: value
  type(array_view) :: view
  if (present(value)) view = array_view(.true., 0, 8, first=c_loc(value))
end function

function listed(numbers) result(text)
  integer, intent(in) :: numbers(:)
  character(:), allocatable :: text
  character(80) :: buffer
  write (buffer, '(*(i0, :, ", "))') numbers
  text = "(" // trim(buffer) // ")"
end function

! Keeps the first complaint, until the call has been made: ranks must make it all the same.
subroutine complain(solver, text)
  type(mg_gpu_solver), intent(inout) :: solver
  character(*), intent(in) :: text
  if (.not. allocated(solver%complaint)) solver%complaint = text
end subroutine

subroutine check_shape(solver, name, given, wanted)
  type(mg_gpu_solver), intent(inout) :: solver
  character(*), intent(in) :: name
  integer, intent(in) :: given(:), wanted(:)
  if (size(given) == size(wanted)) then
    if (all(given == wanted)) return
  end if
  call complain(solver, name // " has shape " // listed(given) // ", but must have shape " // listed(wanted) &
                // "; of an array with ghosts, pass the section without them")
end subroutine

! Whether a list has one number for each axis, or two.
logical function fits(solver, name, count, per_axis)
  type(mg_gpu_solver), intent(inout) :: solver
  character(*), intent(in) :: name
  integer, intent(in) :: count, per_axis
  fits = count == per_axis * solver%problem%dim
  if (.not. fits) call complain(solver, name // " has shape " // listed([count]) // ", but must have shape " &
                                // listed([per_axis * solver%problem%dim]))
end function

function own_shape(solver)
  type(mg_gpu_solver), intent(in) :: solver
  integer, allocatable :: own_shape(:)
  own_shape = int(solver%box%n(:solver%problem%dim))
end function

! Between the whole grid's marks along an axis.
integer function intervals(problem, axis)
  type(mg_gpu_problem), intent(in) :: problem
  integer, intent(in) :: axis
  intervals = int(problem%n(axis))
  if (problem%centering == MG_GPU_NODE .and. problem%face_kind(2 * axis - 2) /= MG_GPU_PERIODIC) intervals = intervals - 1
end function

! `axes` are those of the grid that the array runs along.
subroutine place(solver, name, view, wanted, axes, pointer, layout)
  type(mg_gpu_solver), intent(inout) :: solver
  character(*), intent(in) :: name
  type(array_view), intent(in) :: view
  integer, intent(in) :: wanted(:), axes(:)
  type(c_ptr), intent(inout) :: pointer
  type(mg_gpu_layout), intent(inout) :: layout
  real(c_double), target, save :: nothing = 0 ! an empty array has no address
  if (.not. view%is_present) return
  call check_shape(solver, name, view%n(:view%rank), wanted)
  if (any(mod(view%byte_stride, int(view%bytes, c_intptr_t)) /= 0)) &
    call complain(solver, "the elements of " // name // " are not a whole number of elements apart")
  if (allocated(solver%complaint)) return
  pointer = merge(view%first, c_loc(nothing), c_associated(view%first))
  layout = mg_gpu_layout(merge(MG_GPU_FLOAT32, MG_GPU_FLOAT64, view%bytes == 4), 0)
  layout%stride(axes) = view%byte_stride(:view%rank) / view%bytes
end subroutine

subroutine place_at_points(solver, name, view, pointer, layout)
  type(mg_gpu_solver), intent(inout) :: solver
  character(*), intent(in) :: name
  type(array_view), intent(in) :: view
  type(c_ptr), intent(inout) :: pointer
  type(mg_gpu_layout), intent(inout) :: layout
  call place(solver, name, view, own_shape(solver), ALL_AXES(:solver%problem%dim), pointer, layout)
end subroutine

subroutine place_across(solver, prefix, views, pointers, layouts)
  type(mg_gpu_solver), intent(inout) :: solver
  character(*), intent(in) :: prefix
  type(array_view), intent(in) :: views(3)
  type(c_ptr), intent(inout) :: pointers(3)
  type(mg_gpu_layout), intent(inout) :: layouts(3)
  integer :: axis, wanted(3), dim
  dim = solver%problem%dim
  do axis = 1, 3
    if (axis > dim .and. views(axis)%is_present) call complain(solver, "the grid has no axis for " // prefix // AXIS_NAMES(axis))
    wanted = int(solver%box%n)
    wanted(axis) = min(wanted(axis), intervals(solver%problem, axis) - int(solver%box%first(axis)))
    if (solver%problem%centering == MG_GPU_CELL) wanted(axis) = wanted(axis) + 1
    call place(solver, prefix // AXIS_NAMES(axis), views(axis), wanted(:dim), ALL_AXES(:dim), pointers(axis), layouts(axis))
  end do
end subroutine

subroutine place_faces(solver, input, views)
  type(mg_gpu_solver), intent(inout) :: solver
  type(mg_gpu_input), intent(inout) :: input
  type(array_view), intent(in) :: views(0:5)
  integer, allocatable :: axes(:)
  integer :: face, axis
  character(3) :: name
  do face = 0, 5
    if (.not. views(face)%is_present) cycle
    axis = ishft(face, -1) + 1
    name = AXIS_NAMES(axis) // merge("lo", "hi", mod(face, 2) == 0)
    if (face >= 2 * solver%problem%dim) call complain(solver, "the grid has no face " // name)
    axes = pack(ALL_AXES, ALL_AXES /= axis .and. ALL_AXES <= solver%problem%dim)
    call place(solver, name, views(face), int(solver%box%n(axes)), axes, input%face_value(face)%values, &
               input%face_value_layout(face))
  end do
end subroutine

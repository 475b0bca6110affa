! What the module adds where it is built with MPI.

subroutine share_grid(solver, comm, n, first)
  type(mg_gpu_solver), intent(inout) :: solver
  type(MPI_Comm), intent(in), optional :: comm
  integer, intent(in), optional :: n(:), first(:)
  if (present(comm)) solver%comm = comm
  if (present(comm) .and. present(n) .and. present(first)) then
    if (fits(solver, "n", size(n), 1)) solver%problem%n(:size(n)) = n
    if (fits(solver, "first", size(first), 1)) solver%box%first(:size(first)) = first - 1
  else if (present(comm) .or. present(n) .or. present(first)) then
    call complain(solver, "comm, n and first must be given together")
  end if
end subroutine

! The calling rank's share of a grid of n points, from first to last, counted from 1.
subroutine mg_gpu_propose_box(comm, n, first, last, ranks_along, stat, errmsg)
  type(MPI_Comm), intent(in) :: comm
  integer, intent(in) :: n(:)
  integer, intent(out) :: first(size(n)), last(size(n))
  integer, intent(in), optional :: ranks_along(size(n))
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(mg_gpu_solver) :: whole
  type(mg_gpu_error) :: error
  integer(c_int) :: along(3), code
  integer :: dim
  dim = min(3, size(n))
  call begin_solver(whole, n(:dim))
  whole%problem%dim = size(n)
  along = 0
  if (present(ranks_along)) along(:dim) = ranks_along(:dim)
  code = propose_on_ranks(comm%MPI_VAL, whole%problem, along, whole%box, error)
  first(:dim) = int(whole%box%first(:dim)) + 1
  last(:dim) = int(whole%box%first(:dim) + whole%box%n(:dim))
  call conclude(whole, code, mg_gpu_text(error%message), stat, errmsg)
end subroutine

! A quadratic on several ranks, and a slip on one of them.
program ranks_test
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08
  use mg_gpu
  implicit none
  integer, parameter :: n(2) = [41, 53]
  real(real64), allocatable :: u(:, :), exact(:, :), flux(:, :)
  type(mg_gpu_solver) :: solver
  character(200) :: message
  integer :: lo(2), hi(2), i, j, rank, stat

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call mg_gpu_propose_box(MPI_COMM_WORLD, n, lo, hi, ranks_along=[2, 0])
  allocate (u(lo(1) - 1:hi(1) + 1, lo(2) - 1:hi(2) + 1), flux(lo(1):min(hi(1), n(1) - 1), lo(2):hi(2)))
  exact = reshape([((real(i**2 + i * j, real64), i=lo(1), hi(1)), j=lo(2), hi(2))], hi - lo + 1)

  associate (own => u(lo(1):hi(1), lo(2):hi(2)))
    call mg_gpu_create(solver, own, length=real(n - 1, real64), comm=MPI_COMM_WORLD, n=n, first=lo)
    call mg_gpu_solve(solver, 0 * exact - 2, own, tol=1e-12_real64, flux_x=flux, xlo=exact(1, :), &
                      xhi=exact(size(exact, 1), :), ylo=exact(:, 1), yhi=exact(:, size(exact, 2)))
    if (.not. maxval(abs(own - exact)) < 1e-7_real64) error stop "u is wrong"
    if (.not. abs(flux(lo(1), hi(2)) + 2 * lo(1) + 1 + hi(2)) < 1e-7_real64) error stop "a flux is wrong"

    call mg_gpu_solve(solver, exact(:, merge(2, 1, rank == 1):), own, stat=stat, errmsg=message)
    if (stat /= MG_GPU_ERROR_INPUT) error stop "a slip has not reached every rank"
    if (rank == 1) print '(a)', trim(message)
  end associate
  call mg_gpu_destroy(solver)
  call MPI_Finalize()
end program

! The pressure projection of a channel flow on a staggered grid, which is periodic along x and y and
! has walls along z. The arrays keep their ghost cells: the solver is given sections, and no copies.
program projection
  use, intrinsic :: iso_fortran_env, only: real64
  use mg_gpu
  implicit none
  integer, parameter :: nx = 48, ny = 32, nz = 24
  real(real64), parameter :: length(3) = [3, 2, 1], h(3) = length / [nx, ny, nz], ghost = -777

  ! u(i, j, k) lies on the face after cell (i, j, k) along x, and likewise v and w.
  real(real64), dimension(0:nx + 1, 0:ny + 1, 0:nz + 1) :: u, v, w, p, source
  real(real64), dimension(0:nx + 1, 0:ny + 1, 0:nz + 1) :: du, dv, dw
  real(real64) :: before, after
  type(mg_gpu_solver) :: solver
  type(mg_gpu_result) :: result
  integer :: step

  u = 0; v = 0; w = 0; du = 0; dv = 0; dw = 0
  p = ghost
  p(1:nx, 1:ny, 1:nz) = 0
  call mg_gpu_create(solver, p(1:nx, 1:ny, 1:nz), centering=MG_GPU_CELL, length=length, &
                     faces=[spread(MG_GPU_PERIODIC, 1, 4), MG_GPU_NEUMANN, MG_GPU_NEUMANN])

  do step = 1, 3
    call stir()
    before = find_source()
    ! The fluxes are -grad p on the faces, which is just what the velocities lack.
    call mg_gpu_solve(solver, source(1:nx, 1:ny, 1:nz), p(1:nx, 1:ny, 1:nz), from_u=.true., &
                      flux_x=du(0:nx, 1:ny, 1:nz), flux_y=dv(1:nx, 0:ny, 1:nz), &
                      flux_z=dw(1:nx, 1:ny, 0:nz), result=result)
    u = u + du; v = v + dv; w = w + dw
    after = find_source()
    print '("step ", i0, ": ", i0, " iterations, divergence", es8.1, " ->", es8.1)', &
      step, result%iterations, before, after
    if (.not. after < 1e-7_real64 * before) error stop "the flow is not free of divergence"
  end do
  if (count(p < ghost / 2) /= size(p) - nx * ny * nz) error stop "a ghost was overwritten"
  call mg_gpu_destroy(solver)

contains

  ! Stands for advection and forcing: a plume rises, and is blown along x.
  subroutine stir()
    real(real64) :: plume
    integer :: i, j, k
    do k = 1, nz
      do j = 1, ny
        do i = 1, nx
          plume = exp(-20 * sum(([i, j, k] * h - [0.5_real64 * step, 1.0_real64, 0.4_real64])**2))
          u(i, j, k) = u(i, j, k) + plume / 2
          if (k < nz) w(i, j, k) = w(i, j, k) + plume
        end do
      end do
    end do
    u(0, :, :) = u(nx, :, :)
  end subroutine

  ! Sets the source of -div grad p = -div (u, v, w), and returns the largest divergence.
  real(real64) function find_source() result(largest)
    source(1:nx, 1:ny, 1:nz) = (u(0:nx - 1, 1:ny, 1:nz) - u(1:nx, 1:ny, 1:nz)) / h(1) &
                               + (v(1:nx, 0:ny - 1, 1:nz) - v(1:nx, 1:ny, 1:nz)) / h(2) &
                               + (w(1:nx, 1:ny, 0:nz - 1) - w(1:nx, 1:ny, 1:nz)) / h(3)
    largest = maxval(abs(source(1:nx, 1:ny, 1:nz)))
  end function
end program

! The module against solutions that the scheme gives exactly, and its refusals.
program module_test
  use, intrinsic :: iso_c_binding
  use mg_gpu
  implicit none
  integer, parameter :: dp = c_double, nx = 13, ny = 9
  type(mg_gpu_solver) :: solver
  character(300) :: message
  integer :: stat

  call layers_in_a_line()
  call a_quadratic_in_sections_with_any_strides()
  call floats_and_fixed_points()
  call refusals()
  call the_c_functions()
  call mg_gpu_destroy(solver)

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print *, "failed: ", what, "; the last message is: ", trim(message)
    error stop 1
  end subroutine

  subroutine expect_refusal(code, words)
    integer, intent(in) :: code
    character(*), intent(in) :: words
    call expect(stat == code .and. index(message, words) > 0, words)
  end subroutine

  subroutine layers_in_a_line()
    real(dp) :: u(2), flux(3)
    type(mg_gpu_result) :: result
    call mg_gpu_create(solver, u, centering=MG_GPU_CELL, grid_x=[0.0_dp, 1.0_dp, 4.0_dp], k=[1.0_dp, 6.0_dp], &
                       faces=[MG_GPU_DIRICHLET, MG_GPU_ROBIN], robin_a=[0.0_dp, 2.0_dp])
    call mg_gpu_solve(solver, [0.0_dp, 0.0_dp], u, xlo=3.0_dp, flux_x=flux, result=result)
    call expect(all(abs([flux, result%flux(MG_GPU_XLO)] - 3 / (1 + 0.5_dp + 0.5_dp)) < 1e-12_dp), "layers")
    call mg_gpu_update(solver, u, k_value=8.0_dp)
    call mg_gpu_solve(solver, [0.0_dp, 0.0_dp], u, face_values=[3.0_dp, 0.0_dp], flux_x=flux)
    call expect(all(abs(flux - 3) < 1e-12_dp), "an update keeps the spacing and the Robin face")
  end subroutine

  subroutine a_quadratic_in_sections_with_any_strides()
    real(dp) :: exact(nx, ny, 5), f(nx, ny, 5), store(2, 0:nx + 1, 2 * ny, -1:7)
    type(mg_gpu_result) :: result
    integer :: i, j, k
    do concurrent(i=1:nx, j=1:ny, k=1:5)
      exact(i, j, k) = (i - 1)**2 + 2 * (j - 1)**2 + (i - 1) * k
    end do
    f = -6
    store = -1
    call mg_gpu_create(solver, exact, length=real([nx, ny, 5] - 1, dp))
    do i = 1, 2
      call mg_gpu_solve(solver, f, store(2, 1:nx, 2 * ny:1:-2, 1:5), from_u=i == 2, result=result, tol=1e-12_dp, &
                        xlo=exact(1, :, :), xhi=exact(nx, :, :), ylo=exact(:, 1, :), yhi=exact(:, ny, :), &
                        zlo=exact(:, :, 1), zhi=exact(:, :, 5))
      call expect((result%iterations == 0) .eqv. (i == 2), "only the second solve starts from u")
    end do
    call expect(all(abs(store(2, 1:nx, 2 * ny:1:-2, 1:5) - exact) < 1e-9_dp), "a quadratic")
    call expect(count(store < -0.5_dp) == size(store) - size(exact), "nothing else is written")
  end subroutine

  subroutine floats_and_fixed_points()
    real(c_float) :: u(nx, ny), x(nx, ny), k(nx - 1, ny), flux(nx - 1, ny)
    integer :: i
    x = spread([(real(i, c_float), i=1, nx)], 2, ny)
    k = 5
    call mg_gpu_create(solver, u, faces=spread(MG_GPU_NEUMANN, 1, 4), face_kx=k, fixed=x < 3 .or. x > 10)
    call mg_gpu_solve(solver, 0 * x, u, fixed_values=x, flux_x=flux)
    call expect(all(abs(u - x) < 1e-6) .and. all(abs(flux + 5 * (nx - 1)) < 1e-4), "fixed points")
  end subroutine

  subroutine refusals()
    real(dp) :: u(0:nx + 1, 0:ny + 1), f(nx, ny)
    type(mg_gpu_solver) :: unmade
    type(mg_gpu_options) :: options
    f = 1
    call mg_gpu_solve(unmade, f, u, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "has not been created")
    call mg_gpu_create(solver, f, options=options, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "MG_GPU_INIT")
    call mg_gpu_create(solver, f, faces=[MG_GPU_NEUMANN], stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "faces has shape (1), but must have shape (4)")
    call mg_gpu_create(solver, f, face_kx=f, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "face_kx has shape (13, 9), but must have shape (12, 9)")
    call mg_gpu_create(solver, f, k=-f, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "k is -1")
    call mg_gpu_create(solver, f, shift=f)
    call mg_gpu_update(solver, f, k=f, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "needs shift again")
    call mg_gpu_solve(solver, f, u, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "u has shape (15, 11), but must have shape (13, 9)")
    call mg_gpu_solve(solver, f, u(1:nx, 1:ny), zlo=f(:, 1), stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_ERROR_INPUT, "no face zlo")
    call mg_gpu_solve(solver, f, u(1:nx, 1:ny), max_iterations=1, stat=stat, errmsg=message)
    call expect_refusal(MG_GPU_NOT_SOLVED, "iteration")
    call mg_gpu_solve(solver, f, u(1:nx, 1:ny), stat=stat)
    call expect(stat == MG_GPU_OK, "a solver outlives its refusals")
  end subroutine

  subroutine the_c_functions()
    real(dp), target :: u(5, 2), y(5), z(5), k(2), maxwell(1), mutual(1)
    integer(c_int8_t), target :: conductors(5) = int([0, 0, 1, 0, 0], c_int8_t)
    type(mg_gpu_problem) :: problem(1)
    type(mg_gpu_options) :: options
    type(mg_gpu_input) :: inputs(2)
    type(mg_gpu_result) :: results(2)
    type(mg_gpu_batch_info) :: batch
    type(mg_gpu_info) :: info
    type(mg_gpu_effective_input) :: axes
    type(mg_gpu_effective_result) :: effective
    type(mg_gpu_error) :: error
    integer :: i
    call mg_gpu_init(problem(1)); call mg_gpu_init(options); call mg_gpu_init(batch)
    call mg_gpu_init(info); call mg_gpu_init(axes); call mg_gpu_init(effective)
    do i = 1, 2
      call mg_gpu_init(inputs(i)); call mg_gpu_init(results(i))
      inputs(i)%f%constant = 8 * i
    end do
    problem%dim = 1
    problem(1)%n = 5
    stat = mg_gpu_c_solve_many(problem, 1_c_int64_t, options, inputs, [c_loc(u(1, 1)), c_loc(u(1, 2))], results, &
                               2_c_int64_t, batch, error)
    call expect(stat == MG_GPU_OK .and. all(abs(u(3, :) - [1, 2]) < 1e-12_dp), "a batch")

    problem%conductors = c_loc(conductors)
    problem%conductor_count = 1
    call mg_gpu_create(solver, y, problem=problem(1))
    stat = mg_gpu_c_capacitance(solver%handle, inputs(1), maxwell, mutual, results(1), error)
    call expect(abs(maxwell(1) - 4) < 1e-12_dp, "a capacitance")
    call mg_gpu_c_get_info(solver%handle, info)
    call expect(info%unknowns == 2, "the info")
    stat = mg_gpu_c_apply(solver%handle, u, y, MG_GPU_HOST, c_null_ptr, error)
    stat = mg_gpu_c_precondition(solver%handle, y, z, MG_GPU_HOST, c_null_ptr, error)
    call expect(abs(y(2) - 24) < 1e-12_dp .and. all(abs(z - u(:, 1)) < 1e-12_dp), "the matrix and its inverse")

    call mg_gpu_init(problem(1))
    k = [1, 3]
    problem(1)%n = [2, 1, 1]
    problem(1)%k = mg_gpu_field(c_loc(k), 0)
    stat = mg_gpu_c_effective(problem(1), options, axes, effective, error)
    call expect(all(abs(effective%k_eff(:2) - [1.5_dp, 2.0_dp]) < 1e-12_dp), "effective conductivities")
  end subroutine
end program

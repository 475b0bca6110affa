! The functions of mg_gpu.h, for what the module's own procedures leave out. A solver is the handle
! of a type(mg_gpu_solver).

public :: mg_gpu_c_create, mg_gpu_c_update, mg_gpu_c_solve, mg_gpu_c_solve_many, &
  mg_gpu_c_capacitance, mg_gpu_c_effective, mg_gpu_c_precondition, mg_gpu_c_apply, &
  mg_gpu_c_get_info, mg_gpu_c_destroy

interface
  integer(c_int) function mg_gpu_c_create(problem, options, solver, error) bind(c, name="mg_gpu_create")
    import
    type(mg_gpu_problem), intent(in) :: problem
    type(mg_gpu_options), intent(in) :: options
    type(c_ptr), intent(out) :: solver
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_update(solver, problem, error) bind(c, name="mg_gpu_update")
    import
    type(c_ptr), value :: solver
    type(mg_gpu_problem), intent(in) :: problem
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_solve(solver, input, u, result, error) bind(c, name="mg_gpu_solve")
    import
    type(c_ptr), value :: solver, u
    type(mg_gpu_input), intent(in) :: input
    type(mg_gpu_result), intent(inout) :: result
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_solve_many(problems, problem_count, options, inputs, u, results, &
                                              count, info, error) bind(c, name="mg_gpu_solve_many")
    import
    type(mg_gpu_problem), intent(in) :: problems(*)
    integer(c_int64_t), value :: problem_count, count
    type(mg_gpu_options), intent(in) :: options
    type(mg_gpu_input), intent(in) :: inputs(*)
    type(c_ptr), intent(in) :: u(*)
    type(mg_gpu_result), intent(inout) :: results(*)
    type(mg_gpu_batch_info), intent(inout) :: info
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_capacitance(solver, input, maxwell, mutual, result, error) &
    bind(c, name="mg_gpu_capacitance")
    import
    type(c_ptr), value :: solver
    type(mg_gpu_input), intent(in) :: input
    real(c_double), intent(out) :: maxwell(*), mutual(*)
    type(mg_gpu_result), intent(inout) :: result
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_effective(sample, options, input, result, error) &
    bind(c, name="mg_gpu_effective")
    import
    type(mg_gpu_problem), intent(in) :: sample
    type(mg_gpu_options), intent(in) :: options
    type(mg_gpu_effective_input), intent(in) :: input
    type(mg_gpu_effective_result), intent(inout) :: result
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_precondition(solver, r, z, memory, stream, error) &
    bind(c, name="mg_gpu_precondition")
    import
    type(c_ptr), value :: solver, stream
    real(c_double), intent(in) :: r(*)
    real(c_double), intent(out) :: z(*)
    integer(c_int), value :: memory
    type(mg_gpu_error), intent(out) :: error
  end function

  integer(c_int) function mg_gpu_c_apply(solver, x, y, memory, stream, error) &
    bind(c, name="mg_gpu_apply")
    import
    type(c_ptr), value :: solver, stream
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: y(*)
    integer(c_int), value :: memory
    type(mg_gpu_error), intent(out) :: error
  end function

  subroutine mg_gpu_c_get_info(solver, info) bind(c, name="mg_gpu_get_info")
    import
    type(c_ptr), value :: solver
    type(mg_gpu_info), intent(inout) :: info
  end subroutine

  subroutine mg_gpu_c_destroy(solver) bind(c, name="mg_gpu_destroy")
    import
    type(c_ptr), value :: solver
  end subroutine
end interface

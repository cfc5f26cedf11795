! What the example leaves out: integer communicators, 64 bits, complex and tall systems, array sections and bad input.
program module_test
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use mpi
  use cimmino
  implicit none

  type(cimmino_solver) :: solver
  type(cimmino_result) :: result
  integer :: rank, ranks, status, other
  character(20) :: argument

  call MPI_Init(status)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, status)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, status)
  call expect(ranks == 2, "two ranks")
  other = 1 - rank
  call cimmino_create(MPI_COMM_WORLD, solver)

  call get_command_argument(1, argument)
  if (argument == "unchecked") call cimmino_set_parameter(solver, "No Such Name", 1)

  call bad_input()
  call complex_system()
  call tall_system()
  call cimmino_destroy(solver)
  call cimmino_destroy(solver)
  call cimmino_set_values(solver, [1d0], status)
  call refused("handle is null")
  call MPI_Finalize(status)

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print *, "expected ", what, "; the message is: ", cimmino_message(solver)
    error stop
  end subroutine

  subroutine refused(cause)
    character(*), intent(in) :: cause
    call expect(status == CIMMINO_BAD_INPUT, "a refusal for "//cause)
    call expect(index(cimmino_message(solver), cause) > 0, cause)
  end subroutine

  ! Each fault is on one rank, and both must hear of it.
  subroutine bad_input()
    real(real64) :: x(1), long(2)
    x = 0
    long = 0
    call cimmino_solve(solver, [1d0], x, status=status)
    call refused("no matrix")
    call cimmino_set_matrix(solver, [1, 2 + rank], [rank + 1], [2d0], status=status)
    call refused("declares 2 entries")
    call cimmino_set_matrix(solver, [1, 2], [rank], [2d0], status=status)
    call refused("row 1 has column 0")
    call cimmino_set_matrix(solver, [1, 2], [rank + 1], [2d0])
    call cimmino_set_values(solver, long(1:rank), status)
    call refused("value has only 0")
    call cimmino_solve(solver, [1d0], long(1:rank + 1), status=status)
    call refused("must have 1 and 1")
    call cimmino_solve(solver, [1d0], x, trans="X", status=status)
    call refused("trans")

    call cimmino_set_structure(solver, fields=spread(0, 1, 1 + rank), status=status)
    call refused("fields has 2 rows")
    call cimmino_set_structure(solver, gradient_value=[1d0], status=status)
    call refused("a gradient needs")
    call cimmino_set_structure(solver, null_space=reshape([1d0], [1, 1]), fields=[-1], status=status)
    call refused("the field -1")
    call cimmino_set_structure(solver, reshape([1d0 * rank], [1, 1]), gradient_row_start=[1, 3], gradient_column=[1, 2], &
                               gradient_value=[1d0, -1d0])
    call cimmino_set_structure(solver)

    call cimmino_set_parameter(solver, "Iteration/Maximum Iterations  ", 0)
    call cimmino_solve(solver, [1d0], x, result, status=status)
    call expect(status == CIMMINO_NOT_CONVERGED .and. .not. result%converged, "no convergence in no iterations")
    call cimmino_set_parameter(solver, "Iteration/Maximum Iterations", "100  ")
    call cimmino_set_parameter(solver, "Iteration/Convergence Tolerance", 1e-12)
    call cimmino_set_parameter(solver, "Least Squares", .false.)
    call cimmino_solve(solver, [1d0], x, result)
    call expect(result%converged .and. abs(x(1) - 0.5d0) < 1d-10, "the matrix to outlast the errors")
  end subroutine

  ! Each rank has one row, and x is a section with a stride.
  subroutine complex_system()
    complex(real64), parameter :: a(2, 2) = reshape([(2d0, 1d0), (0d0, -1d0), (1d0, 3d0), (4d0, -2d0)], [2, 2])
    complex(real64), parameter :: expected(2, 2) = reshape([(1d0, 2d0), (0d0, -3d0), (4d0, 0d0), (5d-1, 1d0)], [2, 2])
    complex(real64) :: b(2, 2), x(2, 2)
    integer :: i, way
    i = rank + 1
    call cimmino_set_matrix(solver, [1_int64, 3_int64], [1_int64, 2_int64], 2 * a(i, :))
    call cimmino_set_values(solver, a(i, :))
    do way = 1, 3
      if (way == 1) b = matmul(a, expected)
      if (way == 2) b = matmul(transpose(a), expected)
      if (way == 3) b = matmul(transpose(conjg(a)), expected)
      x = 0
      call cimmino_solve(solver, b(i:i, :), x(i:i, :), trans="NTC"(way:way))
      call expect(maxval(abs(x(i, :) - expected(i, :))) < 1d-9, "the complex solution")
      call expect(maxval(abs(x(other + 1, :))) <= 0, "the rest of x to be left alone")
    end do
  end subroutine

  ! The mean of 1, 2, 3 and 4, whose one unknown the first rank holds.
  subroutine tall_system()
    real(real64) :: x(other)
    complex(real64) :: z(other)
    x = 0
    z = 0
    call cimmino_set_matrix(solver, [1, 2, 3], [1, 1], [1d0, 1d0], local_columns=other)
    call cimmino_solve(solver, [1d0, 2d0] + 2 * rank, x)
    call expect(all(abs(x - 2.5d0) < 1d-9), "the mean")
    call cimmino_solve(solver, ([1d0, 2d0] + 2 * rank) * (1d0, -2d0), z)
    call expect(all(abs(z - (2.5d0, -5d0)) < 1d-9), "the complex mean")
  end subroutine
end program

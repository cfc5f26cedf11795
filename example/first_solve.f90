! The Fortran module: convection and diffusion on a line, with each rank's rows, and then new values.
program first_solve
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08
  use cimmino
  implicit none

  integer, parameter :: rows = 500  ! On each rank.
  real(real64), parameter :: stencil(-1:1) = [-1.5d0, 2.1d0, -0.5d0]
  integer :: row_start(rows + 1), column(3 * rows)
  real(real64) :: value(3 * rows) = 0, b(rows) = 0, x(rows) = 0
  type(cimmino_solver) :: solver
  type(cimmino_result) :: result
  integer :: rank, ranks, status, i, j, k, side

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)

  k = 1
  do i = 1, rows
    row_start(i) = k
    do side = -1, 1
      j = rank * rows + i + side
      if (j < 1 .or. j > ranks * rows) cycle
      column(k) = j
      value(k) = stencil(side)
      b(i) = b(i) + stencil(side)  ! So that x is all ones.
      k = k + 1
    end do
  end do
  row_start(rows + 1) = k

  ! Without a status argument, a call that fails prints why, and stops the program.
  call cimmino_create(MPI_COMM_WORLD, solver)
  call cimmino_set_parameter(solver, "Iteration/Convergence Tolerance", 1d-10)
  call cimmino_set_matrix(solver, row_start, column, value)
  call cimmino_solve(solver, b, x, result)
  if (rank == 0) print "(a, f6.3, a, es8.1)", "x(1) is", x(1), ", at a residual of", result%relative_residual
  if (maxval(abs(x - 1)) > 1d-7) error stop "x is not all ones"

  call cimmino_set_values(solver, 2 * value)
  call cimmino_solve(solver, b, x, status=status)
  if (rank == 0 .and. status /= CIMMINO_SUCCESS) print *, cimmino_message(solver)
  if (maxval(abs(x - 0.5d0)) > 1d-7) error stop "x has not been halved"

  call cimmino_destroy(solver)
  call MPI_Finalize()
end program

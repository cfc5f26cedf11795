! The C interface from Fortran: convection and diffusion on a line, with each rank's rows numbered from 1.
program first_solve
  use, intrinsic :: iso_c_binding
  use mpi
  implicit none

  type, bind(c) :: cimmino_result
    integer(c_int) :: converged, iterations
    real(c_double) :: relative_residual, normal_residual, error_estimate
  end type

  interface
    integer(c_int) function cimmino_create(comm, solver) bind(c, name="cimmino_create_fortran")
      import
      integer(c_int), value :: comm
      type(c_ptr), intent(out) :: solver
    end function
    integer(c_int) function cimmino_set_parameter(solver, name, text) bind(c)
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*), text(*)
    end function
    integer(c_int) function cimmino_set_matrix(solver, rows, columns, start, column, entry, base) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: rows, columns, base
      integer(c_int32_t), intent(in) :: start(*), column(*)
      real(c_double), intent(in) :: entry(*)
    end function
    integer(c_int) function cimmino_solve(solver, right_hand_sides, b, x, outcome) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: right_hand_sides
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
      type(cimmino_result), intent(out) :: outcome
    end function
    type(c_ptr) function cimmino_message(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    subroutine cimmino_destroy(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine
    subroutine puts(text) bind(c)
      import
      type(c_ptr), value :: text
    end subroutine
  end interface

  integer(c_int), parameter :: rows = 500  ! On each rank.
  real(c_double), parameter :: stencil(-1:1) = [-1.5d0, 2.1d0, -0.5d0]
  integer(c_int32_t) :: start(rows + 1), column(3 * rows)
  real(c_double) :: entry(3 * rows), b(rows) = 0, x(rows) = 0
  type(c_ptr) :: solver
  type(cimmino_result) :: outcome
  integer :: rank, ranks, code, i, j, k, side

  call MPI_Init(code)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, code)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, code)

  k = 1
  do i = 1, rows
    start(i) = k
    do side = -1, 1
      j = rank * rows + i + side
      if (j < 1 .or. j > ranks * rows) cycle
      column(k) = j
      entry(k) = stencil(side)
      b(i) = b(i) + stencil(side)  ! So that x is all ones.
      k = k + 1
    end do
  end do
  start(rows + 1) = k

  code = cimmino_create(MPI_COMM_WORLD, solver)
  if (code == 0) code = cimmino_set_parameter(solver, "Iteration/Convergence Tolerance"//c_null_char, "1e-10"//c_null_char)
  if (code == 0) code = cimmino_set_matrix(solver, rows, rows, start, column, entry, 1)
  if (code == 0) code = cimmino_solve(solver, 1, b, x, outcome)
  if (rank == 0 .and. code /= 0) call puts(cimmino_message(solver))
  if (rank == 0 .and. code == 0) print *, "converged at a residual of", outcome%relative_residual
  call cimmino_destroy(solver)
  call MPI_Finalize(i)
  if (code /= 0 .or. maxval(abs(x - 1)) > 1d-7) error stop
end program

!> Cimmino's Fortran interface: `use cimmino`.
!>
!> Start MPI before the first call, and end it after the last. Every subroutine is collective, and takes an optional
!> last argument `status`, which gets the same code on all ranks. Without `status`, an error or a solve that does not
!> converge prints its message and stops the program. Indices count from 1. Arrays are copied, and their sizes checked.
module cimmino
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use mpi_f08, only: MPI_Comm
  implicit none
  private
  public :: cimmino_create, cimmino_destroy, cimmino_set_parameter, cimmino_set_matrix, cimmino_set_values
  public :: cimmino_set_structure, cimmino_solve, cimmino_message

  !> The values of `status`, which mean what they do in C.
  integer, parameter, public :: CIMMINO_SUCCESS = 0, CIMMINO_NOT_CONVERGED = 1, CIMMINO_BAD_INPUT = 2, CIMMINO_FAILURE = 3

  !> A solver's handle, which holds its parameters, its matrix and its set-up.
  type, public :: cimmino_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    integer :: rows = 0, columns = 0
    integer(c_int64_t) :: entries = 0
    logical :: is_complex = .false.
  end type

  !> The worst values over the right-hand sides. The normal residual is set for least squares only.
  type, public :: cimmino_result
    logical :: converged = .false.
    integer :: iterations = 0
    real(c_double) :: relative_residual = 0, normal_residual = 0, error_estimate = 0
  end type

  !> Makes a solver on the ranks of `comm`, which is an integer of `use mpi` or a `type(MPI_Comm)` of `use mpi_f08`.
  interface cimmino_create
    module procedure create_from_integer, create_from_type
  end interface

  !> Sets a parameter by its path, such as "Iteration/Convergence Tolerance", at any time. The value is a string, a real,
  !> an integer or a logical.
  interface cimmino_set_parameter
    module procedure set_string, set_double, set_single, set_integer, set_logical
  end interface

  !> Gives this rank's rows in CSR form. The ranks hold consecutive runs of the rows, in their order, and likewise of the
  !> unknowns. `row_start` has one item more than the rank has rows. It and the global column numbers have 32 or 64 bits,
  !> and the values are real or complex, in double precision. Columns may come in any order, and repeated ones are
  !> summed. `local_columns`, the number of this rank's unknowns, is that of its rows unless it is given.
  interface cimmino_set_matrix
    module procedure set_real32, set_real64, set_complex32, set_complex64
  end interface

  !> Gives new values on the same pattern, in the same order. The partition and the analysis are kept.
  interface cimmino_set_values
    module procedure set_real_values, set_complex_values
  end interface

  !> Solves A x = b. `x` holds the initial guess, so set it, to zero if you have none. `b` and `x` are this rank's parts:
  !> vectors, or arrays with a column for each right-hand side. They are real or complex, and complex if A is. `trans`
  !> is "N", "T" for the transpose, or "C" for the conjugate transpose.
  interface cimmino_solve
    module procedure solve_real_vector, solve_real_columns, solve_complex_vector, solve_complex_columns
  end interface

  type, bind(c) :: c_result
    integer(c_int) :: converged = 0, iterations = 0
    real(c_double) :: relative_residual = 0, normal_residual = 0, error_estimate = 0
  end type

  type, bind(c) :: c_structure
    integer(c_int) :: dimensions = 0
    type(c_ptr) :: coordinates = c_null_ptr, fields = c_null_ptr
    integer(c_int) :: near_null_vectors = 0
    type(c_ptr) :: near_null_space = c_null_ptr
    integer(c_int) :: null_vectors = 0
    type(c_ptr) :: null_space = c_null_ptr
    integer(c_int) :: local_nodes = 0
    type(c_ptr) :: gradient_row_start = c_null_ptr, gradient_column = c_null_ptr, gradient_value = c_null_ptr
  end type

  abstract interface
    integer(c_int) function matrix_call(handle, rows, columns, row_start, column, value, base) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: rows, columns, base
      type(*), intent(in) :: row_start(*), column(*), value(*)
    end function
    integer(c_int) function values_call(handle, value) bind(c)
      import
      type(c_ptr), value :: handle
      type(*), intent(in) :: value(*)
    end function
    integer(c_int) function solve_call(handle, right_hand_sides, b, x, result) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: right_hand_sides
      type(*), intent(in) :: b(*)
      type(*), intent(inout) :: x(*)
      type(c_result), intent(out) :: result
    end function
  end interface

  procedure(matrix_call), bind(c, name="cimmino_set_matrix") :: c_set_matrix
  procedure(matrix_call), bind(c, name="cimmino_set_matrix64") :: c_set_matrix64
  procedure(matrix_call), bind(c, name="cimmino_set_complex_matrix") :: c_set_complex_matrix
  procedure(matrix_call), bind(c, name="cimmino_set_complex_matrix64") :: c_set_complex_matrix64
  procedure(values_call), bind(c, name="cimmino_set_values") :: c_set_values
  procedure(values_call), bind(c, name="cimmino_set_complex_values") :: c_set_complex_values
  procedure(solve_call), bind(c, name="cimmino_solve") :: c_solve
  procedure(solve_call), bind(c, name="cimmino_solve_transposed") :: c_solve_transposed
  procedure(solve_call), bind(c, name="cimmino_solve_complex") :: c_solve_complex
  procedure(solve_call), bind(c, name="cimmino_solve_complex_transposed") :: c_solve_complex_transposed
  procedure(solve_call), bind(c, name="cimmino_solve_complex_adjoint") :: c_solve_complex_adjoint

  interface
    ! STOP would print the code, and older compilers cannot tell it to be quiet.
    subroutine c_exit(code) bind(c, name="exit")
      import :: c_int
      integer(c_int), value :: code
    end subroutine

    integer(c_int) function c_create(comm, handle) bind(c, name="cimmino_create_fortran")
      import
      integer(c_int), value :: comm
      type(c_ptr), intent(out) :: handle
    end function
    subroutine c_destroy(handle) bind(c, name="cimmino_destroy")
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function c_set_parameter(handle, name, text) bind(c, name="cimmino_set_parameter")
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*), text(*)
    end function
    integer(c_int) function c_set_number(handle, name, number) bind(c, name="cimmino_set_number")
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: number
    end function
    integer(c_int) function c_set_structure(handle, structure) bind(c, name="cimmino_set_structure")
      import
      type(c_ptr), value :: handle
      type(c_structure), intent(in) :: structure
    end function
    integer(c_int) function c_agree(handle, needs_matrix, fault) bind(c, name="cimmino_detail_agree")
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: needs_matrix
      character(kind=c_char), intent(in) :: fault(*)
    end function
    type(c_ptr) function c_message(handle) bind(c, name="cimmino_message")
      import
      type(c_ptr), value :: handle
    end function
    integer(c_size_t) function c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

  integer, parameter :: fault_length = 200

contains

  !> Frees a solver. One that was never created, or is already freed, is allowed.
  subroutine cimmino_destroy(solver, status)
    type(cimmino_solver), intent(inout) :: solver
    integer, intent(out), optional :: status
    call c_destroy(solver%handle)
    solver = cimmino_solver()
    call finish(solver, CIMMINO_SUCCESS, status)
  end subroutine

  !> The last call's error, or its notes on the answer, or an empty string. It is not collective.
  function cimmino_message(solver) result(message)
    type(cimmino_solver), intent(in) :: solver
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(c_message(solver%handle), letters, [c_length(c_message(solver%handle))])
    allocate (character(size(letters)) :: message)
    if (size(letters) > 0) message = transfer(letters, message)
  end function

  !> Tells what the application knows of a square system, after its matrix has been set, in place of all that was told
  !> before. Each part has a row for each of the rank's rows, and means what it does in C. With a gradient, in CSR form,
  !> `coordinates` has a row for each of the rank's nodes. The fields count from 0. For a complex matrix,
  !> `null_space` has two rows for each unknown: its real part, and then its imaginary part.
  subroutine cimmino_set_structure(solver, coordinates, fields, near_null_space, null_space, gradient_row_start, &
                                   gradient_column, gradient_value, status)
    type(cimmino_solver), intent(inout) :: solver
    real(c_double), intent(in), optional, contiguous, target :: coordinates(:, :), near_null_space(:, :), null_space(:, :)
    integer(c_int), intent(in), optional, contiguous, target :: fields(:)
    integer(c_int32_t), intent(in), optional, contiguous, target :: gradient_row_start(:), gradient_column(:)
    real(c_double), intent(in), optional, contiguous, target :: gradient_value(:)
    integer, intent(out), optional :: status
    type(c_structure) :: told
    character(fault_length) :: fault
    integer :: code

    fault = ""
    if (present(coordinates)) then
      told%local_nodes = size(coordinates, 1)
      if (.not. present(gradient_row_start)) call check_rows("coordinates", told%local_nodes, solver%rows)
      call take(coordinates, told%dimensions, told%coordinates)
    end if
    if (present(fields)) then
      call check_rows("fields", size(fields), solver%rows)
      if (size(fields) > 0) told%fields = c_loc(fields)
    end if
    if (present(near_null_space)) then
      call check_rows("near_null_space", size(near_null_space, 1), solver%rows)
      call take(near_null_space, told%near_null_vectors, told%near_null_space)
    end if
    if (present(null_space)) then
      call check_rows("null_space", size(null_space, 1), merge(2, 1, solver%is_complex) * solver%rows)
      call take(null_space, told%null_vectors, told%null_space)
    end if
    if (present(gradient_row_start) .and. present(gradient_column) .and. present(gradient_value)) then
      call check_rows("gradient_row_start", size(gradient_row_start), solver%rows + 1)
      if (fault == "") told%gradient_row_start = c_loc(gradient_row_start)
      if (maxval(gradient_row_start) > 1 + min(size(gradient_column), size(gradient_value))) &
        fault = "gradient_row_start declares more entries than gradient_column or gradient_value has"
      if (size(gradient_column) > 0) told%gradient_column = c_loc(gradient_column)
      if (size(gradient_value) > 0) told%gradient_value = c_loc(gradient_value)
    else if (present(gradient_row_start) .or. present(gradient_column) .or. present(gradient_value)) then
      fault = "a gradient needs gradient_row_start, gradient_column and gradient_value"
    end if
    code = c_agree(solver%handle, 1, trim(fault)//c_null_char)
    if (code == CIMMINO_SUCCESS) code = c_set_structure(solver%handle, told)
    call finish(solver, code, status)

  contains

    subroutine check_rows(name, given, wanted)
      character(*), intent(in) :: name
      integer, intent(in) :: given, wanted
      if (given /= wanted) write (fault, "(2a, i0, a, i0)") name, " has ", given, " rows on a rank, but needs ", wanted
    end subroutine

    subroutine take(table, columns, values)
      real(c_double), intent(in), contiguous, target :: table(:, :)
      integer(c_int), intent(out) :: columns
      type(c_ptr), intent(inout) :: values
      columns = size(table, 2)
      if (size(table) > 0) values = c_loc(table)
    end subroutine
  end subroutine

  subroutine finish(solver, code, status)
    type(cimmino_solver), intent(in) :: solver
    integer, intent(in) :: code
    integer, intent(out), optional :: status
    if (present(status)) then
      status = code
    else if (code /= CIMMINO_SUCCESS) then
      write (error_unit, "(2a)") "cimmino: ", cimmino_message(solver)
      flush (error_unit)
      call c_exit(int(code, c_int))
    end if
  end subroutine

  subroutine create_from_integer(comm, solver, status)
    integer, intent(in) :: comm
    type(cimmino_solver), intent(out) :: solver
    integer, intent(out), optional :: status
    integer :: code
    code = c_create(comm, solver%handle)
    call finish(solver, code, status)
  end subroutine

  subroutine create_from_type(comm, solver, status)
    type(MPI_Comm), intent(in) :: comm
    type(cimmino_solver), intent(out) :: solver
    integer, intent(out), optional :: status
    call create_from_integer(comm%MPI_VAL, solver, status)
  end subroutine

  subroutine set_string(solver, name, value, status)
    type(cimmino_solver), intent(inout) :: solver
    character(*), intent(in) :: name, value
    integer, intent(out), optional :: status
    call finish(solver, c_set_parameter(solver%handle, trim(name)//c_null_char, trim(value)//c_null_char), status)
  end subroutine

  subroutine set_double(solver, name, value, status)
    type(cimmino_solver), intent(inout) :: solver
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: status
    call finish(solver, c_set_number(solver%handle, trim(name)//c_null_char, value), status)
  end subroutine

  subroutine set_single(solver, name, value, status)
    type(cimmino_solver), intent(inout) :: solver
    character(*), intent(in) :: name
    real(c_float), intent(in) :: value
    integer, intent(out), optional :: status
    call set_double(solver, name, real(value, c_double), status)
  end subroutine

  subroutine set_integer(solver, name, value, status)
    type(cimmino_solver), intent(inout) :: solver
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer, intent(out), optional :: status
    call set_double(solver, name, real(value, c_double), status)
  end subroutine

  subroutine set_logical(solver, name, value, status)
    type(cimmino_solver), intent(inout) :: solver
    character(*), intent(in) :: name
    logical, intent(in) :: value
    integer, intent(out), optional :: status
    call set_string(solver, name, merge("true ", "false", value), status)
  end subroutine

  ! `starts` is the row pointers in 64 bits, and `room` the length of the shorter of `column` and `value`.
  subroutine set_matrix(solver, set, is_complex, starts, room, row_start, column, value, local_columns, status)
    type(cimmino_solver), intent(inout) :: solver
    procedure(matrix_call) :: set
    logical, intent(in) :: is_complex
    integer(c_int64_t), intent(in) :: starts(:), room
    type(*), intent(in) :: row_start(*), column(*), value(*)
    integer, intent(in), optional :: local_columns
    integer, intent(out), optional :: status
    type(cimmino_solver) :: changed
    character(fault_length) :: fault
    integer :: code

    changed = cimmino_solver(solver%handle, size(starts) - 1, size(starts) - 1)
    if (present(local_columns)) changed%columns = local_columns
    if (changed%rows > 0) changed%entries = starts(size(starts)) - starts(1)
    fault = ""
    if (changed%rows < 0) fault = "row_start is empty; it needs one item more than the rank has rows"
    if (changed%entries > room) write (fault, "(a, i0, a, i0)") &
      "row_start declares ", changed%entries, " entries, but column or value has only ", room
    code = c_agree(solver%handle, 0, trim(fault)//c_null_char)
    if (code == CIMMINO_SUCCESS) code = set(solver%handle, changed%rows, changed%columns, row_start, column, value, 1)
    changed%is_complex = is_complex
    if (code == CIMMINO_SUCCESS) solver = changed
    call finish(solver, code, status)
  end subroutine

  subroutine set_real32(solver, row_start, column, value, local_columns, status)
    type(cimmino_solver), intent(inout) :: solver
    integer(c_int32_t), intent(in) :: row_start(:), column(:)
    real(c_double), intent(in) :: value(:)
    integer, intent(in), optional :: local_columns
    integer, intent(out), optional :: status
    call set_matrix(solver, c_set_matrix, .false., int(row_start, c_int64_t), &
                    min(size(column, kind=c_int64_t), size(value, kind=c_int64_t)), row_start, column, value, &
                    local_columns, status)
  end subroutine

  subroutine set_real64(solver, row_start, column, value, local_columns, status)
    type(cimmino_solver), intent(inout) :: solver
    integer(c_int64_t), intent(in) :: row_start(:), column(:)
    real(c_double), intent(in) :: value(:)
    integer, intent(in), optional :: local_columns
    integer, intent(out), optional :: status
    call set_matrix(solver, c_set_matrix64, .false., row_start, &
                    min(size(column, kind=c_int64_t), size(value, kind=c_int64_t)), row_start, column, value, &
                    local_columns, status)
  end subroutine

  subroutine set_complex32(solver, row_start, column, value, local_columns, status)
    type(cimmino_solver), intent(inout) :: solver
    integer(c_int32_t), intent(in) :: row_start(:), column(:)
    complex(c_double_complex), intent(in) :: value(:)
    integer, intent(in), optional :: local_columns
    integer, intent(out), optional :: status
    call set_matrix(solver, c_set_complex_matrix, .true., int(row_start, c_int64_t), &
                    min(size(column, kind=c_int64_t), size(value, kind=c_int64_t)), row_start, column, value, &
                    local_columns, status)
  end subroutine

  subroutine set_complex64(solver, row_start, column, value, local_columns, status)
    type(cimmino_solver), intent(inout) :: solver
    integer(c_int64_t), intent(in) :: row_start(:), column(:)
    complex(c_double_complex), intent(in) :: value(:)
    integer, intent(in), optional :: local_columns
    integer, intent(out), optional :: status
    call set_matrix(solver, c_set_complex_matrix64, .true., row_start, &
                    min(size(column, kind=c_int64_t), size(value, kind=c_int64_t)), row_start, column, value, &
                    local_columns, status)
  end subroutine

  subroutine set_values(solver, set, is_complex, room, value, status)
    type(cimmino_solver), intent(inout) :: solver
    procedure(values_call) :: set
    logical, intent(in) :: is_complex
    integer(c_int64_t), intent(in) :: room
    type(*), intent(in) :: value(*)
    integer, intent(out), optional :: status
    character(fault_length) :: fault
    integer :: code

    fault = ""
    if (solver%entries > room) write (fault, "(a, i0, a, i0)") &
      "the matrix has ", solver%entries, " entries on a rank, but value has only ", room
    code = c_agree(solver%handle, 1, trim(fault)//c_null_char)
    if (code == CIMMINO_SUCCESS) code = set(solver%handle, value)
    if (code == CIMMINO_SUCCESS) solver%is_complex = is_complex
    call finish(solver, code, status)
  end subroutine

  subroutine set_real_values(solver, value, status)
    type(cimmino_solver), intent(inout) :: solver
    real(c_double), intent(in) :: value(:)
    integer, intent(out), optional :: status
    call set_values(solver, c_set_values, .false., size(value, kind=c_int64_t), value, status)
  end subroutine

  subroutine set_complex_values(solver, value, status)
    type(cimmino_solver), intent(inout) :: solver
    complex(c_double_complex), intent(in) :: value(:)
    integer, intent(out), optional :: status
    call set_values(solver, c_set_complex_values, .true., size(value, kind=c_int64_t), value, status)
  end subroutine

  subroutine solve(solver, is_complex, b_shape, x_shape, b, x, result, trans, status)
    type(cimmino_solver), intent(in) :: solver
    logical, intent(in) :: is_complex
    integer, intent(in) :: b_shape(2), x_shape(2)
    type(*), intent(in) :: b(*)
    type(*), intent(inout) :: x(*)
    type(cimmino_result), intent(out), optional :: result
    character(*), intent(in), optional :: trans
    integer, intent(out), optional :: status
    procedure(solve_call), pointer :: chosen
    type(c_result) :: outcome
    character(fault_length) :: fault
    character :: mode
    integer :: lengths(2), code

    mode = "N"
    if (present(trans)) mode = trans
    fault = ""
    lengths = [solver%columns, solver%rows]
    chosen => c_solve_transposed
    select case (mode)
    case ("N", "n")
      lengths = [solver%rows, solver%columns]
      chosen => c_solve
      if (is_complex) chosen => c_solve_complex
    case ("T", "t")
      if (is_complex) chosen => c_solve_complex_transposed
    case ("C", "c", "H", "h")
      if (is_complex) chosen => c_solve_complex_adjoint
    case default
      fault = 'trans is "'//mode//'", but must be "N", "T" or "C"'
    end select
    if (fault == "" .and. any([b_shape(1), x_shape(1)] /= lengths)) write (fault, "(4(a, i0))") &
      "b and x have ", b_shape(1), " and ", x_shape(1), " rows on a rank, but must have ", lengths(1), " and ", lengths(2)
    if (b_shape(2) /= x_shape(2)) write (fault, "(2(a, i0))") "b has ", b_shape(2), " columns, and x has ", x_shape(2)

    code = c_agree(solver%handle, 1, trim(fault)//c_null_char)
    if (code == CIMMINO_SUCCESS) code = chosen(solver%handle, b_shape(2), b, x, outcome)
    if (present(result)) result = cimmino_result(outcome%converged /= 0, outcome%iterations, outcome%relative_residual, &
                                                 outcome%normal_residual, outcome%error_estimate)
    call finish(solver, code, status)
  end subroutine

  subroutine solve_real_vector(solver, b, x, result, trans, status)
    type(cimmino_solver), intent(inout) :: solver
    real(c_double), intent(in) :: b(:)
    real(c_double), intent(inout) :: x(:)
    type(cimmino_result), intent(out), optional :: result
    character(*), intent(in), optional :: trans
    integer, intent(out), optional :: status
    call solve(solver, .false., [size(b), 1], [size(x), 1], b, x, result, trans, status)
  end subroutine

  subroutine solve_real_columns(solver, b, x, result, trans, status)
    type(cimmino_solver), intent(inout) :: solver
    real(c_double), intent(in) :: b(:, :)
    real(c_double), intent(inout) :: x(:, :)
    type(cimmino_result), intent(out), optional :: result
    character(*), intent(in), optional :: trans
    integer, intent(out), optional :: status
    call solve(solver, .false., shape(b), shape(x), b, x, result, trans, status)
  end subroutine

  subroutine solve_complex_vector(solver, b, x, result, trans, status)
    type(cimmino_solver), intent(inout) :: solver
    complex(c_double_complex), intent(in) :: b(:)
    complex(c_double_complex), intent(inout) :: x(:)
    type(cimmino_result), intent(out), optional :: result
    character(*), intent(in), optional :: trans
    integer, intent(out), optional :: status
    call solve(solver, .true., [size(b), 1], [size(x), 1], b, x, result, trans, status)
  end subroutine

  subroutine solve_complex_columns(solver, b, x, result, trans, status)
    type(cimmino_solver), intent(inout) :: solver
    complex(c_double_complex), intent(in) :: b(:, :)
    complex(c_double_complex), intent(inout) :: x(:, :)
    type(cimmino_result), intent(out), optional :: result
    character(*), intent(in), optional :: trans
    integer, intent(out), optional :: status
    call solve(solver, .true., shape(b), shape(x), b, x, result, trans, status)
  end subroutine

end module

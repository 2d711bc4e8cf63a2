! A Fortran host without p4est, which describes its mesh by its leaves. Each rank holds one unit
! square of a strip along x, and coarsens it from 8 x 8 to 4 x 4 cells under a Q1 field.
!
!     mpirun -n 2 octkeep-fortran [PATH/liboctkeep.so]
program host
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use mpi
  use octkeep
  implicit none

  ! Nodes are numbered with y fastest, so that the last column, which the next rank owns, is last.
  type :: grid
    type(octkeep_leaf), allocatable :: leaves(:)
    integer(c_int32_t), allocatable :: cell_dofs(:, :)
    integer(c_int64_t), allocatable :: global_ids(:)
    real(c_double), allocatable :: u(:)
    type(octkeep_mesh) :: mesh
    type(octkeep_space) :: space
    type(octkeep_field) :: fields(1)
  end type

  type(grid), target :: fine, coarse
  type(octkeep_options) :: options
  type(c_ptr) :: context
  character(4096) :: path = 'liboctkeep.so'
  character(:), allocatable :: failure
  real(c_double) :: before, after
  integer :: rank, ranks, ierror

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)

  if (command_argument_count() > 0) call get_command_argument(1, path)
  failure = octkeep_load(trim(path))
  if (failure /= '') call fail(failure)
  options%size = c_sizeof(options)
  options%communicator = MPI_COMM_WORLD
  if (octkeep_create(options, context) /= octkeep_ok) then
    call fail(octkeep_string(octkeep_message(c_null_ptr)))
  end if

  call make_grid(fine, 3)
  fine%u(:) = (real(fine%global_ids/9, c_double)/8)**2 ! x^2
  before = integral(fine)
  call check(octkeep_begin(context, fine%mesh, fine%fields, 1_c_size_t))
  call make_grid(coarse, 2)
  call check(octkeep_finish(context, coarse%mesh, coarse%fields, 1_c_size_t))
  after = integral(coarse)
  if (rank == 0) print '(2(a, es23.16))', 'mass before', before, ' after', after

  call octkeep_destroy(context)
  call MPI_Finalize(ierror)

contains

  subroutine fail(message)
    character(*), intent(in) :: message
    write (error_unit, '(a)') message
    call MPI_Abort(MPI_COMM_WORLD, 1, ierror)
  end subroutine

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= octkeep_ok) call fail(octkeep_string(octkeep_message(context)))
  end subroutine

  subroutine make_grid(g, level)
    type(grid), target, intent(out) :: g
    integer, intent(in) :: level
    integer :: n, cell, bit, x, y, i

    n = 2**level
    allocate (g%leaves(0:n*n - 1), g%cell_dofs(4, 0:n*n - 1), g%u(0:(n + 1)**2 - 1))
    do cell = 0, n*n - 1 ! in Morton order
      x = sum([(ibits(cell, 2*bit, 1)*2**bit, bit=0, level - 1)])
      y = sum([(ibits(cell, 2*bit + 1, 1)*2**bit, bit=0, level - 1)])
      g%leaves(cell) = octkeep_leaf(rank, level, [x, y, 0])
      g%cell_dofs(:, cell) = x*(n + 1) + y + [0, n + 1, 1, n + 2]
    end do
    g%global_ids = [(int(rank, c_int64_t)*n*(n + 1) + i, i=0, size(g%u) - 1)]

    g%mesh = octkeep_mesh(size=c_sizeof(g%mesh), dimension=2, leaves=c_loc(g%leaves), &
                          leaf_count=size(g%leaves))
    g%space = octkeep_space(size=c_sizeof(g%space), degree=1, dof_count=size(g%u), &
                            owned_count=merge(n + 1, n, rank == ranks - 1)*(n + 1), &
                            cell_dofs=c_loc(g%cell_dofs), global_ids=c_loc(g%global_ids))
    g%fields(1) = octkeep_field(size=c_sizeof(g%fields(1)), space=c_loc(g%space), values=c_loc(g%u))
  end subroutine

  real(c_double) function integral(g)
    type(grid), intent(in) :: g
    real(c_double) :: mine
    mine = sum(g%u(pack(g%cell_dofs, .true.)))/size(g%cell_dofs)
    call MPI_Allreduce(mine, integral, 1, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD, ierror)
  end function
end program

! Calls each of the plugin's functions through the Fortran module, and is called back through each
! of its interfaces. The values are closed forms. Usage: test-abi-calls, with OCTKEEP_PLUGIN set.
module callbacks
  use octkeep
  implicit none
  character(200) :: heard(3) = ''
  integer :: blocks = 0, most_blocks = 0

contains

  subroutine hear(user, kind, line) bind(c)
    type(c_ptr), value :: user, line
    integer(c_int32_t), value :: kind
    heard(kind) = octkeep_string(line)
  end subroutine

  type(c_ptr) function lend(user, bytes) bind(c)
    type(c_ptr), value :: user
    integer(c_size_t), value :: bytes
    blocks = blocks + 1
    most_blocks = max(blocks, most_blocks)
    lend = octkeep_allocate_memory(bytes)
  end function

  subroutine take_back(user, block) bind(c)
    type(c_ptr), value :: user, block
    blocks = blocks - 1
    call octkeep_release_memory(block)
  end subroutine

  ! The tree is 3 wide and 1 high.
  integer(c_int32_t) function stretched(user, cell, leaf, points) bind(c)
    type(c_ptr), value :: user
    integer(c_size_t), value :: cell
    type(octkeep_leaf), intent(in) :: leaf
    real(c_double), intent(out) :: points(3, *)
    integer :: i
    do i = 0, 3
      points(:, i + 1) = (leaf%x + [mod(i, 2), i/2, 0])*[3, 1, 1]*0.5d0**leaf%level
    end do
    stretched = 1
  end function

  real(c_double) function first(user, x) bind(c)
    type(c_ptr), value :: user
    real(c_double), intent(in) :: x(*)
    first = x(1)
  end function

  integer(c_int32_t) function two_long(user, cell, points, jacobians, positions) bind(c)
    type(c_ptr), value :: user, positions
    integer(c_size_t), value :: cell
    type(octkeep_points), intent(in) :: points
    real(c_double), intent(out) :: jacobians(*)
    jacobians(:points%count) = 2
    two_long = merge(0, 1, c_associated(positions))
  end function

  integer(c_int32_t) function hats(user, kind, point, values) bind(c)
    type(c_ptr), value :: user
    integer(c_int32_t), value :: kind
    real(c_double), intent(in) :: point(3)
    real(c_double), intent(out) :: values(*)
    values(:2) = [1 - point(1), point(1)]
    hats = 1
  end function
end module

program calls
  use mpi
  use callbacks
  implicit none
  ! The compiler holds each function to its interface.
  procedure(octkeep_log_function), pointer :: log_function => hear
  procedure(octkeep_allocate_function), pointer :: allocate_function => lend
  procedure(octkeep_release_function), pointer :: release_function => take_back
  procedure(octkeep_shape_function), pointer :: shape_function => stretched
  procedure(octkeep_scalar_function), pointer :: scalar_function => first
  procedure(octkeep_map_function), pointer :: map_function => two_long
  procedure(octkeep_basis_function), pointer :: basis_function => hats
  type(octkeep_options) :: options
  type(c_ptr) :: context
  integer :: passed = 0, failed = 0, ierror

  call MPI_Init(ierror)
  if (octkeep_load('') /= '') error stop 'the plugin does not load'
  call expect(octkeep_release(:2) == '1.', 'the release is known')
  options = octkeep_options(c_sizeof(options), MPI_COMM_SELF, c_funloc(log_function), &
                            c_funloc(allocate_function), c_funloc(release_function))
  if (octkeep_create(options, context) /= octkeep_ok) error stop 'there is no context'
  call ask_about_a_leaf()
  call merge_two_lines()
  call octkeep_warn(context, 'take care'//c_null_char)
  call octkeep_write_failure(context, 'too late'//c_null_char)
  call expect(heard(octkeep_log_warning) == 'octkeep: take care' .and. &
              heard(octkeep_log_failure) == 'octkeep: too late', 'lines reach the log')
  call expect(octkeep_string(octkeep_setting(context, 'OCTKEEP_LOG'//c_null_char)) == 'on', &
              'a setting is read back in its first spelling')
  call octkeep_destroy(context)
  call expect(blocks == 0 .and. most_blocks > 10, 'memory is lent and taken back')
  call MPI_Finalize(ierror)
  print '(i0, a, i0, a)', passed, ' passed, ', failed, ' failed'
  if (failed > 0) stop 1

contains

  subroutine expect(holds, sentence)
    logical, intent(in) :: holds
    character(*), intent(in) :: sentence
    if (holds) passed = passed + 1
    if (holds) return
    failed = failed + 1
    print '(4a)', 'FAILED  ', sentence, ' ', octkeep_string(octkeep_message(context))
  end subroutine

  subroutine ask_about_a_leaf()
    type(octkeep_leaf), target :: leaf
    integer(c_int32_t), target :: dofs(4) = [3, 2, 1, 0]
    real(c_double), target :: u(4)
    type(octkeep_space), target :: space
    type(octkeep_mesh) :: mesh
    type(octkeep_field) :: fields(1)
    real(c_double) :: positions(3, 4), masses(1)
    integer(c_int32_t) :: status

    mesh = octkeep_mesh(size=c_sizeof(mesh), dimension=2, leaves=c_loc(leaf), leaf_count=1, &
                        shape=c_funloc(shape_function))
    space = octkeep_space(size=c_sizeof(space), degree=1, dof_count=4, owned_count=4, &
                          cell_dofs=c_loc(dofs))
    status = octkeep_locate_nodes(context, mesh, space, positions)
    call expect(status == octkeep_ok .and. all(abs(positions(:, 3) - [3, 0, 0]) < 1d-15), &
                'the nodes are located')
    u = positions(1, :)
    fields = octkeep_field(size=c_sizeof(fields(1)), space=c_loc(space), values=c_loc(u), &
                           weight=octkeep_function(c_funloc(scalar_function)))
    status = octkeep_integrate(context, mesh, fields, 1_c_size_t, masses)
    call expect(status == octkeep_ok .and. abs(masses(1) - 9) < 1d-14, 'x is integrated against x')
    status = octkeep_begin(context, mesh, fields, 1_c_size_t)
    call octkeep_replace(c_null_ptr, 0, 0, [c_null_ptr], 0, [c_null_ptr])
    if (status == octkeep_ok) status = octkeep_cancel(context)
    call expect(status == octkeep_ok, 'a transfer is begun and cancelled')
    status = octkeep_finish(context, mesh, fields, 1_c_size_t)
    call expect(status == octkeep_error_state, 'it cannot be finished then')
  end subroutine

  ! A step from 0 to 1, whose projection onto one line is from -1/4 to 5/4.
  subroutine merge_two_lines()
    real(c_double), target :: points(3, 2), weights(2) = 0.5d0, widths(2) = 1
    real(c_double), target :: old(4) = [0, 0, 1, 1], u(2) = [0, 0]
    type(octkeep_kind), target :: gauss
    type(octkeep_element), target :: linear = octkeep_element(2, octkeep_basis_positive)
    type(octkeep_elements), target :: elements
    type(octkeep_cells), target :: before, after
    type(octkeep_placement), target :: halves(2)
    type(octkeep_overlap), target :: overlaps(2)
    type(octkeep_space), target :: space
    type(octkeep_adaptation) :: adaptation
    type(octkeep_field) :: fields(1)
    type(octkeep_report) :: report
    type(octkeep_profile) :: profile
    integer(c_int32_t) :: status

    points = 0
    points(1, :) = 0.5d0 + [-1, 1]*sqrt(3d0)/6
    gauss = octkeep_kind(2, c_loc(points), c_loc(weights))
    elements = octkeep_elements(c_sizeof(elements), c_loc(linear), c_funloc(basis_function))
    before = octkeep_cells(c_sizeof(before), 2, jacobians=c_loc(widths))
    after = octkeep_cells(c_sizeof(after), 1, map=c_funloc(map_function))
    halves%axes(1, 1) = 0.5d0
    halves(2)%origin(1) = 0.5d0
    overlaps(1) = octkeep_overlap(0, 0, octkeep_overlap_merged, 0)
    overlaps(2) = octkeep_overlap(0, 1, octkeep_overlap_merged, 1)
    adaptation = octkeep_adaptation(c_sizeof(adaptation), 1, 0, c_loc(gauss), 1, c_loc(halves), 2, &
                                    c_loc(before), c_loc(after), c_loc(overlaps), 2)
    space = octkeep_space(size=c_sizeof(space), element=octkeep_element_discontinuous, &
                          elements=c_loc(elements))
    fields = octkeep_field(size=c_sizeof(fields(1)), space=c_loc(space), values=c_loc(u), &
                           old_values=c_loc(old))
    status = octkeep_correct(context, adaptation, fields, 1_c_size_t)
    call expect(status == octkeep_ok .and. all(abs(u - [-0.25d0, 1.25d0]) < 1d-14), &
                'the general way in gives the projection')
    report%size = c_sizeof(report)
    status = octkeep_get_report(context, 0_c_size_t, report)
    call expect(status == octkeep_ok .and. abs(report%injection_loss - 1) < 1d-14, &
                'the report has what injection lost')
    profile%size = c_sizeof(profile)
    status = octkeep_get_profile(context, profile)
    call expect(status == octkeep_ok .and. profile%peak_bytes > 0, 'the profile is filled')
  end subroutine
end program

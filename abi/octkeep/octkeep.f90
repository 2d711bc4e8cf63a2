! <octkeep/octkeep.h> and <octkeep/general.h> for Fortran 2008, with a loader. Those headers say
! what everything means. Compile this file with the host, and link the dl library.
!
! Every member starts at zero, which is its default. Set `size` with c_sizeof. Indices count from 0,
! strings end with c_null_char, and the indices of a C array are in reverse order.
module octkeep
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int32_t), parameter :: octkeep_abi_version = 1
  integer(c_int32_t), parameter :: &
    octkeep_max_degree = 15, octkeep_max_level = 30, octkeep_max_fields = 16384, &
    octkeep_max_group = 64, octkeep_max_invariants = 16, octkeep_max_quadrature_points = 48, &
    octkeep_max_local_size = 100000000, octkeep_max_kinds = 4096, octkeep_max_cell_dofs = 4096, &
    octkeep_max_cell_points = 32768, octkeep_max_coupled = 16
  integer(c_int32_t), parameter :: &
    octkeep_ok = 0, octkeep_error_argument = 1, octkeep_error_state = 2, &
    octkeep_error_setting = 3, octkeep_error_unsupported = 4, octkeep_error_memory = 5, &
    octkeep_error_not_converged = 6, octkeep_error_infeasible = 7, octkeep_error_incompatible = 8
  integer(c_int32_t), parameter :: &
    octkeep_log_warning = 1, octkeep_log_report = 2, octkeep_log_failure = 3
  integer(c_int32_t), parameter :: &
    octkeep_element_q = 0, octkeep_element_dgq = 1, octkeep_element_dgp = 2, &
    octkeep_element_continuous = 3, octkeep_element_discontinuous = 4
  integer(c_int32_t), parameter :: &
    octkeep_nodes_gauss_lobatto = 0, octkeep_nodes_equidistant = 1, octkeep_nodes_gauss = 2, &
    octkeep_nodes_given = 3
  integer(c_int32_t), parameter :: &
    octkeep_scheme_default = 0, octkeep_scheme_conservative = 1, octkeep_scheme_injection = 2, &
    octkeep_scheme_local = 3
  integer(c_int32_t), parameter :: &
    octkeep_bounds_default = 0, octkeep_bounds_none = 1, octkeep_bounds_auto = 2, &
    octkeep_bounds_given = 3
  integer(c_int32_t), parameter :: &
    octkeep_at_default = 0, octkeep_at_nodes = 1, octkeep_at_everywhere = 2
  integer(c_int32_t), parameter :: &
    octkeep_displaced_default = 0, octkeep_displaced_keep = 1, octkeep_displaced_leave = 2
  integer(c_int32_t), parameter :: octkeep_moments_none = 0, octkeep_moments_first = 1
  integer(c_int32_t), parameter :: &
    octkeep_overlap_kept = 0, octkeep_overlap_changed = 1, octkeep_overlap_split = 2, &
    octkeep_overlap_merged = 3
  integer(c_int32_t), parameter :: &
    octkeep_basis_nodal = 0, octkeep_basis_positive = 1, octkeep_basis_modal = 2

  type, bind(c) :: octkeep_options
    integer(c_size_t) :: size = 0
    integer(c_int64_t) :: communicator = 0
    type(c_funptr) :: log = c_null_funptr, allocate = c_null_funptr, release = c_null_funptr
    type(c_ptr) :: user = c_null_ptr
  end type

  type, bind(c) :: octkeep_leaf
    integer(c_int32_t) :: tree = 0, level = 0, x(3) = 0
  end type

  type, bind(c) :: octkeep_mesh
    integer(c_size_t) :: size = 0
    integer(c_int32_t) :: dimension = 0, shape_degree = 0
    type(c_ptr) :: forest = c_null_ptr
    integer(c_int32_t) :: forest_build(4) = 0 ! the members of an octkeep_p4est_build
    type(c_ptr) :: leaves = c_null_ptr
    integer(c_size_t) :: leaf_count = 0
    type(c_funptr) :: shape = c_null_funptr
    type(c_ptr) :: shape_user = c_null_ptr, tree_corners = c_null_ptr
    integer(c_size_t) :: tree_count = 0
    integer(c_int64_t) :: refuses_motion = 0
  end type

  type, bind(c) :: octkeep_constraints
    integer(c_size_t) :: size = 0, count = 0
    type(c_ptr) :: dofs = c_null_ptr, starts = c_null_ptr, masters = c_null_ptr
    type(c_ptr) :: weights = c_null_ptr, offsets = c_null_ptr
    integer(c_size_t) :: guessed_count = 0
  end type

  type, bind(c) :: octkeep_space
    integer(c_size_t) :: size = 0
    integer(c_int32_t) :: element = 0, degree = 0, nodes = 0, reserved = 0
    type(c_ptr) :: given_nodes = c_null_ptr, lnodes = c_null_ptr
    integer(c_size_t) :: dof_count = 0, owned_count = 0
    type(c_ptr) :: cell_dofs = c_null_ptr, global_ids = c_null_ptr, constraints = c_null_ptr
    type(c_ptr) :: elements = c_null_ptr
  end type

  type, bind(c) :: octkeep_function
    type(c_funptr) :: evaluate = c_null_funptr
    type(c_ptr) :: user = c_null_ptr
    integer(c_int32_t) :: degree = 0, reserved = 0
  end type

  type, bind(c) :: octkeep_admissible
    type(c_funptr) :: evaluate = c_null_funptr
    type(c_ptr) :: user = c_null_ptr
  end type

  type, bind(c) :: octkeep_field
    integer(c_size_t) :: size = 0
    type(c_ptr) :: name = c_null_ptr, space = c_null_ptr, values = c_null_ptr
    integer(c_size_t) :: stride = 0
    integer(c_int32_t) :: scheme = 0, max_iterations = 0
    real(c_double) :: rtol = 0
    integer(c_int32_t) :: layers = 0, bounds = 0
    real(c_double) :: lower = 0, upper = 0
    type(octkeep_function) :: weight = octkeep_function()
    type(c_ptr) :: weight_field = c_null_ptr, invariants = c_null_ptr
    integer(c_int32_t) :: invariant_count = 0, moments = 0
    integer(c_int32_t) :: quadrature_points = 0, fine_quadrature_points = 0
    type(c_ptr) :: group = c_null_ptr
    type(octkeep_admissible) :: admissible = octkeep_admissible()
    integer(c_int32_t) :: bounds_at = 0, reserved = 0
    type(c_ptr) :: old_values = c_null_ptr, old_range = c_null_ptr
    integer(c_int32_t) :: displaced_mass = 0, reserved_2 = 0
  end type

  type, bind(c) :: octkeep_report
    integer(c_size_t) :: size = 0
    real(c_double) :: mass_before = 0, mass_after = 0, injection_loss = 0, seconds = 0
    integer(c_int32_t) :: iterations = 0, scheme = 0
    real(c_double) :: restored_mass = 0, displaced_mass = 0, removed_mass = 0, added_mass = 0
    integer(c_int64_t) :: inadmissible_cells = 0
  end type

  type, bind(c) :: octkeep_profile
    integer(c_size_t) :: size = 0
    real(c_double) :: begin_seconds = 0, hook_seconds = 0, mesh_seconds = 0, space_seconds = 0
    real(c_double) :: inject_seconds = 0, defect_seconds = 0, system_seconds = 0
    real(c_double) :: solve_seconds = 0, restore_seconds = 0
    integer(c_int64_t) :: peak_bytes = 0, solved_dofs = 0
    integer(c_int64_t) :: hook_projections = 0, other_projections = 0
  end type

  type, bind(c) :: octkeep_kind
    integer(c_size_t) :: point_count = 0
    type(c_ptr) :: points = c_null_ptr, weights = c_null_ptr
  end type

  type, bind(c) :: octkeep_points
    integer(c_size_t) :: id = 0, count = 0
    type(c_ptr) :: points = c_null_ptr
  end type

  type, bind(c) :: octkeep_cells
    integer(c_size_t) :: size = 0, count = 0
    type(c_ptr) :: kinds = c_null_ptr, jacobians = c_null_ptr
    type(c_funptr) :: map = c_null_funptr
    type(c_ptr) :: user = c_null_ptr, shares = c_null_ptr
  end type

  type, bind(c) :: octkeep_placement
    real(c_double) :: origin(3) = 0, axes(3, 3) = 0 ! axes(:, 1) is the first
  end type

  type, bind(c) :: octkeep_overlap
    integer(c_int32_t) :: new_cell = 0, old_cell = 0, relation = 0, placement = 0
  end type

  type, bind(c) :: octkeep_adaptation
    integer(c_size_t) :: size = 0
    integer(c_int32_t) :: dimension = 0, reserved = 0
    type(c_ptr) :: kinds = c_null_ptr
    integer(c_size_t) :: kind_count = 0
    type(c_ptr) :: placements = c_null_ptr
    integer(c_size_t) :: placement_count = 0
    type(c_ptr) :: old_cells = c_null_ptr, new_cells = c_null_ptr, overlaps = c_null_ptr
    integer(c_size_t) :: overlap_count = 0
  end type

  type, bind(c) :: octkeep_element
    integer(c_int32_t) :: dof_count = 0, basis = 0
  end type

  type, bind(c) :: octkeep_elements
    integer(c_size_t) :: size = 0
    type(c_ptr) :: of_kind = c_null_ptr
    type(c_funptr) :: evaluate = c_null_funptr
    type(c_ptr) :: user = c_null_ptr
    integer(c_int32_t) :: coupled_count = 0, reserved = 0
  end type

  ! C's octkeep_api.
  type, bind(c) :: octkeep_table
    integer(c_size_t) :: size
    type(c_ptr) :: release
    type(c_funptr) :: create, destroy, begin, replace, finish, cancel, report, profile, message
    type(c_funptr) :: allocate_memory, release_memory
    type(c_funptr) :: correct, warn, log_failure
    type(c_funptr) :: locate_nodes, integrate, setting
  end type

  ! The host's functions, to be passed with c_funloc.
  abstract interface
    subroutine octkeep_log_function(user, kind, line) bind(c)
      import
      type(c_ptr), value :: user, line
      integer(c_int32_t), value :: kind
    end subroutine
    type(c_ptr) function octkeep_allocate_function(user, bytes) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_size_t), value :: bytes
    end function
    subroutine octkeep_release_function(user, block) bind(c)
      import
      type(c_ptr), value :: user, block
    end subroutine
    integer(c_int32_t) function octkeep_shape_function(user, cell, leaf, points) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_size_t), value :: cell
      type(octkeep_leaf), intent(in) :: leaf
      real(c_double), intent(out) :: points(3, *)
    end function
    ! For an octkeep_function, of a position, and for an octkeep_admissible, of a group's values.
    real(c_double) function octkeep_scalar_function(user, x) bind(c)
      import
      type(c_ptr), value :: user
      real(c_double), intent(in) :: x(*)
    end function
    integer(c_int32_t) function octkeep_map_function(user, cell, points, jacobians, positions) &
      bind(c)
      import
      type(c_ptr), value :: user, positions ! which may be null
      integer(c_size_t), value :: cell
      type(octkeep_points), intent(in) :: points
      real(c_double), intent(out) :: jacobians(*)
    end function
    integer(c_int32_t) function octkeep_basis_function(user, kind, point, values) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int32_t), value :: kind
      real(c_double), intent(in) :: point(3)
      real(c_double), intent(out) :: values(*)
    end function
  end interface

  ! The plugin's functions.
  abstract interface
    type(c_ptr) function get_api_function(version) bind(c)
      import
      integer(c_int32_t), value :: version
    end function
    integer(c_int32_t) function create_function(options, context) bind(c)
      import
      type(octkeep_options), intent(in) :: options
      type(c_ptr), intent(out) :: context
    end function
    subroutine destroy_function(context) bind(c)
      import
      type(c_ptr), value :: context
    end subroutine
    integer(c_int32_t) function transfer_function(context, mesh, fields, field_count) bind(c)
      import
      type(c_ptr), value :: context
      type(octkeep_mesh), intent(in) :: mesh
      type(octkeep_field) :: fields(*)
      integer(c_size_t), value :: field_count
    end function
    type(c_ptr) function message_function(context) bind(c)
      import
      type(c_ptr), value :: context
    end function
    subroutine octkeep_replace_call(forest, tree, outgoing_count, outgoing, incoming_count, &
                                    incoming) bind(c)
      import
      type(c_ptr), value :: forest
      integer(c_int32_t), value :: tree
      integer(c_int), value :: outgoing_count, incoming_count
      type(c_ptr), intent(in) :: outgoing(*), incoming(*)
    end subroutine
    integer(c_int32_t) function octkeep_cancel_call(context) bind(c)
      import
      type(c_ptr), value :: context
    end function
    integer(c_int32_t) function octkeep_report_call(context, field, report) bind(c)
      import
      type(c_ptr), value :: context
      integer(c_size_t), value :: field
      type(octkeep_report), intent(inout) :: report
    end function
    integer(c_int32_t) function octkeep_profile_call(context, profile) bind(c)
      import
      type(c_ptr), value :: context
      type(octkeep_profile), intent(inout) :: profile
    end function
    type(c_ptr) function octkeep_allocate_call(bytes) bind(c)
      import
      integer(c_size_t), value :: bytes
    end function
    subroutine octkeep_release_call(block) bind(c)
      import
      type(c_ptr), value :: block
    end subroutine
    integer(c_int32_t) function octkeep_correct_call(context, adaptation, fields, field_count) &
      bind(c)
      import
      type(c_ptr), value :: context
      type(octkeep_adaptation), intent(in) :: adaptation
      type(octkeep_field) :: fields(*)
      integer(c_size_t), value :: field_count
    end function
    subroutine octkeep_line_call(context, line) bind(c)
      import
      type(c_ptr), value :: context
      character(kind=c_char), intent(in) :: line(*)
    end subroutine
    type(c_ptr) function octkeep_setting_call(context, name) bind(c)
      import
      type(c_ptr), value :: context
      character(kind=c_char), intent(in) :: name(*)
    end function
    integer(c_int32_t) function octkeep_locate_call(context, mesh, space, positions) bind(c)
      import
      type(c_ptr), value :: context
      type(octkeep_mesh), intent(in) :: mesh
      type(octkeep_space), intent(in) :: space
      real(c_double), intent(inout) :: positions(3, *)
    end function
    integer(c_int32_t) function octkeep_integrate_call(context, mesh, fields, field_count, &
                                                       masses) bind(c)
      import
      type(c_ptr), value :: context
      type(octkeep_mesh), intent(in) :: mesh
      type(octkeep_field), intent(in) :: fields(*)
      integer(c_size_t), value :: field_count
      real(c_double), intent(inout) :: masses(*)
    end function
  end interface
  private :: bind_table

  interface
    type(c_ptr) function dlopen(path, mode) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int), value :: mode
    end function
    type(c_funptr) function dlsym(library, name) bind(c)
      import
      type(c_ptr), value :: library
      character(kind=c_char), intent(in) :: name(*)
    end function
    type(c_ptr) function dlerror() bind(c)
      import
    end function
    integer(c_size_t) function strlen(string) bind(c)
      import
      type(c_ptr), value :: string
    end function
  end interface

  ! Set by octkeep_load. Three have other names than in C, since types and constants have theirs.
  procedure(create_function), pointer :: octkeep_create => null()
  procedure(destroy_function), pointer :: octkeep_destroy => null()
  procedure(transfer_function), pointer :: octkeep_begin => null(), octkeep_finish => null()
  procedure(message_function), pointer :: octkeep_message => null()
  procedure(octkeep_replace_call), pointer :: octkeep_replace => null()
  procedure(octkeep_cancel_call), pointer :: octkeep_cancel => null()
  procedure(octkeep_report_call), pointer :: octkeep_get_report => null()
  procedure(octkeep_profile_call), pointer :: octkeep_get_profile => null()
  procedure(octkeep_allocate_call), pointer :: octkeep_allocate_memory => null()
  procedure(octkeep_release_call), pointer :: octkeep_release_memory => null()
  procedure(octkeep_correct_call), pointer :: octkeep_correct => null()
  procedure(octkeep_line_call), pointer :: octkeep_warn => null(), octkeep_write_failure => null()
  procedure(octkeep_locate_call), pointer :: octkeep_locate_nodes => null()
  procedure(octkeep_integrate_call), pointer :: octkeep_integrate => null()
  procedure(octkeep_setting_call), pointer :: octkeep_setting => null()
  character(32), protected :: octkeep_release = ''

contains

  ! A copy of a C string, such as octkeep_message returns.
  function octkeep_string(string) result(text)
    type(c_ptr), intent(in) :: string
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(string, letters, [strlen(string)])
    text = transfer(letters, repeat(' ', size(letters)))
  end function

  ! Opens the plugin at `path`; if that is blank, at the environment's OCTKEEP_PLUGIN; and failing
  ! that on the dynamic linker's search path. Returns '' on success, and otherwise the cause.
  function octkeep_load(path) result(failure)
    character(*), intent(in) :: path
    character(:), allocatable :: failure
    integer(c_int), parameter :: rtld_now = 2
    character(4096) :: file
    procedure(get_api_function), pointer :: get_api
    type(octkeep_table), pointer :: table
    type(c_ptr) :: library, api
    type(c_funptr) :: symbol

    file = path
    if (file == '') call get_environment_variable('OCTKEEP_PLUGIN', file)
    if (file == '') file = 'liboctkeep.so'
    symbol = c_null_funptr
    library = dlopen(trim(file)//c_null_char, rtld_now)
    if (c_associated(library)) symbol = dlsym(library, 'octkeep_get_api'//c_null_char)
    if (.not. c_associated(symbol)) then
      failure = 'octkeep: cannot load the plugin: '//octkeep_string(dlerror())
      return
    end if
    call c_f_procpointer(symbol, get_api)
    api = get_api(octkeep_abi_version)
    failure = 'octkeep: '//trim(file)//' is too old for this host.'
    if (.not. c_associated(api)) return
    call c_f_pointer(api, table)
    if (table%size < c_sizeof(table)) return
    call bind_table(table)
    failure = ''
  end function

  subroutine bind_table(table)
    type(octkeep_table), intent(in) :: table

    octkeep_release = octkeep_string(table%release)
    call c_f_procpointer(table%create, octkeep_create)
    call c_f_procpointer(table%destroy, octkeep_destroy)
    call c_f_procpointer(table%begin, octkeep_begin)
    call c_f_procpointer(table%replace, octkeep_replace)
    call c_f_procpointer(table%finish, octkeep_finish)
    call c_f_procpointer(table%cancel, octkeep_cancel)
    call c_f_procpointer(table%report, octkeep_get_report)
    call c_f_procpointer(table%profile, octkeep_get_profile)
    call c_f_procpointer(table%message, octkeep_message)
    call c_f_procpointer(table%allocate_memory, octkeep_allocate_memory)
    call c_f_procpointer(table%release_memory, octkeep_release_memory)
    call c_f_procpointer(table%correct, octkeep_correct)
    call c_f_procpointer(table%warn, octkeep_warn)
    call c_f_procpointer(table%log_failure, octkeep_write_failure)
    call c_f_procpointer(table%locate_nodes, octkeep_locate_nodes)
    call c_f_procpointer(table%integrate, octkeep_integrate)
    call c_f_procpointer(table%setting, octkeep_setting)
  end subroutine
end module

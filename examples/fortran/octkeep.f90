! <octkeep/octkeep.h> for Fortran 2008: the structs that a transfer needs, and a loader.
! Every member starts at zero, which is its default. Set `size` with c_sizeof.
module octkeep
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int32_t), parameter :: octkeep_abi_version = 1, octkeep_ok = 0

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
    integer(c_int32_t) :: forest_build(4) = 0
    type(c_ptr) :: leaves = c_null_ptr
    integer(c_size_t) :: leaf_count = 0
    type(c_funptr) :: shape = c_null_funptr
    type(c_ptr) :: shape_user = c_null_ptr, tree_corners = c_null_ptr
    integer(c_size_t) :: tree_count = 0
  end type

  type, bind(c) :: octkeep_space
    integer(c_size_t) :: size = 0
    integer(c_int32_t) :: element = 0, degree = 0, nodes = 0, reserved = 0
    type(c_ptr) :: given_nodes = c_null_ptr, lnodes = c_null_ptr
    integer(c_size_t) :: dof_count = 0, owned_count = 0
    type(c_ptr) :: cell_dofs = c_null_ptr, global_ids = c_null_ptr, constraints = c_null_ptr
  end type

  ! The first members only. The plugin reads as far as `size`, and takes defaults for the rest.
  type, bind(c) :: octkeep_field
    integer(c_size_t) :: size = 0
    type(c_ptr) :: name = c_null_ptr, space = c_null_ptr, values = c_null_ptr
    integer(c_size_t) :: stride = 0
    integer(c_int32_t) :: scheme = 0, max_iterations = 0
    real(c_double) :: rtol = 0
  end type

  type, bind(c) :: octkeep_table
    integer(c_size_t) :: size
    type(c_ptr) :: release
    type(c_funptr) :: create, destroy, begin, replace, finish, cancel, report, profile, message
  end type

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
  end interface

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

  ! Set by octkeep_load.
  procedure(create_function), pointer :: octkeep_create => null()
  procedure(destroy_function), pointer :: octkeep_destroy => null()
  procedure(transfer_function), pointer :: octkeep_begin => null(), octkeep_finish => null()
  procedure(message_function), pointer :: octkeep_message => null()

contains

  ! A copy of a C string, such as octkeep_message returns.
  function octkeep_string(string) result(text)
    type(c_ptr), intent(in) :: string
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(string, letters, [strlen(string)])
    text = transfer(letters, repeat(' ', size(letters)))
  end function

  ! Opens the plugin at `path`. Returns '' on success, and otherwise the cause.
  function octkeep_load(path) result(failure)
    character(*), intent(in) :: path
    character(:), allocatable :: failure
    integer(c_int), parameter :: rtld_now = 2
    procedure(get_api_function), pointer :: get_api
    type(octkeep_table), pointer :: table
    type(c_ptr) :: library, api
    type(c_funptr) :: symbol

    symbol = c_null_funptr
    library = dlopen(path//c_null_char, rtld_now)
    if (c_associated(library)) symbol = dlsym(library, 'octkeep_get_api'//c_null_char)
    if (.not. c_associated(symbol)) then
      failure = 'octkeep: cannot load the plugin: '//octkeep_string(dlerror())
      return
    end if
    call c_f_procpointer(symbol, get_api)
    api = get_api(octkeep_abi_version)
    if (.not. c_associated(api)) then
      failure = 'octkeep: '//path//' is too old for this host.'
      return
    end if
    call c_f_pointer(api, table)
    call c_f_procpointer(table%create, octkeep_create)
    call c_f_procpointer(table%destroy, octkeep_destroy)
    call c_f_procpointer(table%begin, octkeep_begin)
    call c_f_procpointer(table%finish, octkeep_finish)
    call c_f_procpointer(table%message, octkeep_message)
    failure = ''
  end function
end module

// Where release 1.1 had this header.
#include <octkeep/cxx/buffer.hpp>

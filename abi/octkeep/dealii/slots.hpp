// Forwards to the header below, for hosts that include this path.
#include <octkeep/dealii/local_dofs.hpp>

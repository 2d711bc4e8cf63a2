// Forwards to the header below, for hosts that include this path.
#include <octkeep/dealii/octree/trees.hpp>

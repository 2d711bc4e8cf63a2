// Where release 1.1 had this header.
#include <octkeep/dealii/octree/trees.hpp>

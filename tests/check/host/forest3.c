#include <p4est_to_p8est.h>

#include "forest.c"  // NOLINT(bugprone-suspicious-include): p4est's way to write 2D and 3D once

/* The fields at one time, as a VTK unstructured grid of quadrilaterals or hexahedra. */
#ifndef DEMO_VTU_H
#define DEMO_VTU_H

#include "core/run.h"

/* Writes one file for all ranks. Collective. */
PetscErrorCode vtu_write(const Run *run, const char *folder, const char *name);

#endif

/* Pictures of the fields. All are collective. */
#ifndef DEMO_SNAPSHOT_H
#define DEMO_SNAPSHOT_H

#include "core/run.h"

/* fields-STEP.vtu, and fields.pvd, which lists all such files of the folder with their times. */
PetscErrorCode snapshot_write_vtk(const Run *run, const char *folder);

/* final.csv, for gnuplot: field 0 at the corners of each cell, or in 3D of each face in z = 0. */
PetscErrorCode snapshot_write_table(const Simulation *simulation, const char *folder);

/* Removes an earlier run's final.csv and its VTK files from `first_step` on, and makes
 * fields.pvd list those that stay. */
PetscErrorCode snapshot_remove_stale(const Simulation *simulation, const char *folder,
                                     int first_step);

#endif

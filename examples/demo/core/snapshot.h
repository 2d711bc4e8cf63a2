/* Pictures of the fields. All are collective. */
#ifndef DEMO_SNAPSHOT_H
#define DEMO_SNAPSHOT_H

#include "core/folder.h"

/* fields-STEP.vtu */
PetscErrorCode snapshot_write_vtk(const Run *run, const char *folder);

/* fields.pvd, which lists the folder's VTK files, if it has any. Removes those after `last_step`.
 */
PetscErrorCode snapshot_write_series(const Simulation *simulation, const char *folder,
                                     int last_step, FileMode mode);

/* final.csv, for gnuplot: field 0 at the corners of each cell, or in 3D of each face in z = 0. */
PetscErrorCode snapshot_write_table(const Simulation *simulation, const char *folder,
                                    FileMode mode);

#endif

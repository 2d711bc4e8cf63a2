/* The back ends that a user can ask for. */
#ifndef OCTKEEP_SOLVER_SOLVER_CHOICE_H
#define OCTKEEP_SOLVER_SOLVER_CHOICE_H

typedef enum { SOLVER_AUTO, SOLVER_AZTECOO, SOLVER_BELOS } SolverChoice;

#endif

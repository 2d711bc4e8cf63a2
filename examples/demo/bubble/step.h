/* What the stages of one time step share. step.c calls them in order. */
#ifndef DEMO_BUBBLE_STEP_H
#define DEMO_BUBBLE_STEP_H

#include "bubble/bubble.h"

enum { CORNERS = 4, POINTS = 4 }; /* of a Q1 cell, and of its Gauss rule */

/* A cell's values at its Gauss points. */
typedef struct {
  double phi[POINTS]; /* extrapolated to the new time, as are the next three */
  double density[POINTS];
  double viscosity[POINTS];
  double mass_flux[2][POINTS]; /* rho u + J */
  double force[2][POINTS];     /* F - grad p, with the latest p */
  double velocity[2][POINTS];  /* after the projection, orthogonal to every discrete gradient */
} CellState;

/* BDF2 writes df/dt at the new time as (f - reference) / tau. */
typedef struct {
  const Mesh *mesh;
  double tau;
  double *reference[TWO_LEVELS];
  double *next[TWO_LEVELS]; /* first extrapolated, then solved for */
  double *pressure;
  CellState *cells;
  PetscBool *walls; /* [node * 2 + axis]: that component of the velocity is zero */
} Step;

/* Solves the momentum equation for the next velocity, with the last pressure. */
PetscErrorCode predict_velocity(Step *step);

/* Sets the pressure under which the fluid, at rest, starts to move without divergence. */
PetscErrorCode start_pressure(Step *step);

/* Takes the divergence out of the next velocity, and updates the pressure. */
PetscErrorCode project_velocity(Step *step);

/* A field, and its gradient, at a cell's Gauss points. */
void sample_value(const Mesh *mesh, int cell, const double *field, double value[POINTS]);
void sample_gradient(const Mesh *mesh, int cell, const double *field, double gradient[2][POINTS]);

/* Add (value, v) and (flux, grad v) over a cell to a load. */
void add_source(const Mesh *mesh, int cell, const double value[POINTS], double *load);
void add_flux(const Mesh *mesh, int cell, double flux[2][POINTS], double *load);

#endif

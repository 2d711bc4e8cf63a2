/* Kronecker products of 1D matrices, applied to one cell's values without being formed. */
#ifndef OCTKEEP_BASIS_TENSOR_H
#define OCTKEEP_BASIS_TENSOR_H

#include <stddef.h>

/* factors[d] acts in direction d. Each is `rows` by `columns`, row after row. */
typedef struct {
  size_t dim, rows, columns;
  const double *factors[3];
} Tensor;

static inline size_t tensor_size(size_t dim, size_t n) {
  return dim == 2 ? n * n : dim == 3 ? n * n * n : n;
}

static inline Tensor tensor_power(size_t dim, size_t rows, size_t columns, const double *matrix) {
  return (Tensor){dim, rows, columns, {matrix, matrix, matrix}};
}

/* Takes halves[0] or halves[1] in each direction, by the bits of a Morton child number. */
static inline Tensor tensor_of_child(size_t dim, size_t rows, size_t columns,
                                     double *const halves[2], size_t child) {
  return (Tensor){
      dim, rows, columns, {halves[child & 1], halves[(child >> 1) & 1], halves[child >> 2]}};
}

/* `scratch` holds twice tensor_size of the larger extent. `out` may be `in`. */
void tensor_apply(Tensor tensor, const double *in, double *out, double *scratch);

/* The same bits, with no instructions that a processor may lack. */
void tensor_apply_plainly(Tensor tensor, const double *in, double *out, double *scratch);

/* out[i, j, k] = line[i] line[j] line[k] */
void tensor_outer(size_t dim, size_t n, const double *line, double *out);

#endif

/* Calls one of FFCx's kernels on each of some cells, and adds up what it gives. */
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

typedef void (*Kernel)(double *, const double *, const double *, const double *, const int *,
                       const uint8_t *, void *);

/* A field with `width` values at each node or in each cell, and its place among the kernel's. */
typedef struct {
  const double *values;
  int64_t width, nodal, offset;
} Field;

typedef struct {
  Kernel kernel;
  const double *points; /* (nodes, 3) */
  const int32_t *nodes; /* (all cells, vertices) */
  int64_t vertices, dimension;
  const int32_t *cells, *facets; /* the facets may be NULL */
  int64_t count;
  const Field *fields;
  int64_t field_count, packed;
  /* The kernel gives rows x columns blocks of height x width. Each is added at its place. */
  const int32_t *places; /* (count, rows, columns) */
  int64_t rows, columns, height, width;
} Loop;

INLINE void gather(double *to, const double *from, const int32_t *rows, int count, int n) {
  for (int i = 0; i < count; i++)
    for (int k = 0; k < n; k++) to[i * n + k] = from[(int64_t)rows[i] * n + k];
}

INLINE void scatter(double *to, const double *from, const int32_t *places, int rows,
                           int columns, int height, int width) {
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < columns; j++) {
      double *block = to + (int64_t)places[i * columns + j] * height * width;
      for (int a = 0; a < height; a++)
        for (int b = 0; b < width; b++)
          block[a * width + b] += from[((i * height + a) * columns + j) * width + b];
    }
}

/* Constant sizes let the compiler unroll the usual cases. */
#define SCATTER(c, h, w)                                                    \
  if (l.rows == vertices && l.columns == c && l.height == h && l.width == w) \
    scatter(sum, local, places, vertices, c, h, w);                         \
  else

INLINE void over_cells(const Loop l, const double *constants, double *sum, int vertices, int n) {
  const int size = l.rows * l.columns * l.height * l.width;
  const uint8_t unturned[2] = {0, 0};
  double packed[l.packed + 1], corners[3 * vertices], local[size];
  for (int64_t k = 0; k < l.count; k++) {
    const int32_t *nodes = l.nodes + l.cells[k] * (int64_t)vertices;
    const int32_t *places = l.places + k * l.rows * l.columns;
    gather(corners, l.points, nodes, vertices, 3);
    for (const Field *field = l.fields; field < l.fields + l.field_count; field++) {
      double *to = packed + field->offset;
      if (field->width == 1 && field->nodal) gather(to, field->values, nodes, vertices, 1);
      else if (field->width == 1) *to = field->values[l.cells[k]];
      else if (field->width == n && field->nodal) gather(to, field->values, nodes, vertices, n);
      else if (field->nodal) gather(to, field->values, nodes, vertices, field->width);
      else if (field->width == n) gather(to, field->values, l.cells + k, 1, n);
      else if (field->width == n * n) gather(to, field->values, l.cells + k, 1, n * n);
      else gather(to, field->values, l.cells + k, 1, field->width);
    }
    memset(local, 0, sizeof local);
    l.kernel(local, packed, constants, corners, l.facets ? l.facets + k : NULL, unturned, NULL);
    SCATTER(1, 1, 1) SCATTER(vertices, 1, 1) SCATTER(1, n, 1) SCATTER(vertices, n, 1)
    SCATTER(vertices, 1, n) SCATTER(vertices, n, n)
    scatter(sum, local, places, l.rows, l.columns, l.height, l.width);
  }
}

void run(const Loop *loop, const double *constants, double *sum) {
  if (loop->vertices == 3) over_cells(*loop, constants, sum, 3, 2);
  else if (loop->vertices == 4 && loop->dimension == 3) over_cells(*loop, constants, sum, 4, 3);
  else over_cells(*loop, constants, sum, loop->vertices, loop->dimension);
}

/* The fields of one solve lie side by side in its vectors. Their number is the width. */
#ifndef OCTKEEP_CORE_WIDTH_H
#define OCTKEEP_CORE_WIDTH_H

#define MAX_WIDTH 8

/* For a function that is compiled anew for the constants that it is called with. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* Calls function(width, ...) with the width as a constant. */
#define WITH_WIDTH(width, function, ...)       \
  ((width) == 1   ? (function)(1, __VA_ARGS__) \
   : (width) == 2 ? (function)(2, __VA_ARGS__) \
   : (width) == 3 ? (function)(3, __VA_ARGS__) \
   : (width) == 4 ? (function)(4, __VA_ARGS__) \
   : (width) == 5 ? (function)(5, __VA_ARGS__) \
   : (width) == 6 ? (function)(6, __VA_ARGS__) \
   : (width) == 7 ? (function)(7, __VA_ARGS__) \
                  : (function)(MAX_WIDTH, __VA_ARGS__))

#endif

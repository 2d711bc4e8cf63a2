#include "bubble/bubble.h"

extern const Case diffusion, spinodal_2d, spinodal_3d, flory_huggins_2d, flory_huggins_3d;

const Case *const all_cases[] = {&spinodal_2d, &spinodal_3d, &flory_huggins_2d, &flory_huggins_3d,
                                 &diffusion,   &bubble_1,    &bubble_2,         NULL};

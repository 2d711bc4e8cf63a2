#include "cases.h"

extern const Case diffusion, spinodal_2d, spinodal_3d, flory_huggins_2d, flory_huggins_3d;
extern const Case bubble_1, bubble_2;

const Case *const all_cases[] = {&spinodal_2d, &spinodal_3d, &flory_huggins_2d, &flory_huggins_3d,
                                 &diffusion,
#ifdef DEMO_HAS_BUBBLE
                                 &bubble_1,    &bubble_2,
#endif
                                 NULL};

/* rephase_riffusion_planes. Riffusion's spectrogram_from_image is told whether a picture is stereo;
 * here the red plane tells. */
#include "base/base.h"

enum { RED, GREEN, BLUE };

/* Red counts as empty below this share of green, since JPEG or a model leaves some in it. */
#define EMPTY_SHARE 0.05

int rephase_riffusion_planes(const double mean[3], int planes[2]) {
    if (mean[RED] < EMPTY_SHARE * mean[GREEN]) {
        planes[0] = GREEN;
        planes[1] = BLUE;
        return 2;
    }
    planes[0] = RED;
    return 1;
}

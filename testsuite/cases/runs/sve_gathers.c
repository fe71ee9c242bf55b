// SVE gathers and scatters in each addressing form reach the right elements.
// cflags: -march=armv8.5-a+memtag+sve
#include "common.h"
#include <arm_sve.h>

int main(void) {
    static int64_t *volatile stored;
    int64_t local[8] = {0, 10, 20, 30, 40, 50, 60, 70};
    stored = local;
    int64_t *numbers = stored;
    svbool_t two = svptrue_pat_b64(SV_VL2);
    svint64_t indices = svindex_s64(-1, 3);
    svuint64_t addresses = svindex_u64((uintptr_t)numbers, 16);
    CHECK(svaddv(two, svld1_gather_index(two, numbers + 2, indices)) == 50);
    CHECK(svaddv(two, svld1_gather_offset(two, numbers + 2, svlsl_x(two, indices, 3))) == 50);
    CHECK(svaddv(two, svld1sw_gather_index_s64(two, (int32_t *)numbers, svindex_s64(2, 4))) == 40);
    CHECK(svaddv(two, svld1_gather_offset_s64(two, addresses, 8)) == 40);
    svbool_t words = svptrue_pat_b32(SV_VL2);
    CHECK(svaddv(words, svld1_gather_index(words, (int32_t *)numbers, svindex_s32(2, 4))) == 40);
    svst1_scatter_index(two, numbers + 2, indices, svdup_s64(7));
    svst1_scatter(two, addresses, svdup_s64(9));
    CHECK(numbers[0] == 9 && numbers[1] == 7 && numbers[2] == 9 && numbers[4] == 7);
    puts("ok");
}

/* Checks the CPU's gf2p8affineqb against the instruction's definition, so that a fault of an
 * emulator is not taken for a fault of the kernels. */
#include <immintrin.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    for (int trial = 0; trial < 1000; trial++) {
        unsigned char bytes[64], matrices[64], result[64];
        for (int i = 0; i < 64; i++) {
            bytes[i] = (unsigned char)rand();
            matrices[i] = (unsigned char)rand();
        }
        __m512i x = _mm512_loadu_si512(bytes), a = _mm512_loadu_si512(matrices);
        _mm512_storeu_si512(result, _mm512_gf2p8affine_epi64_epi8(x, a, 0));
        for (int i = 0; i < 64; i++) {
            int expected = 0;
            for (int bit = 0; bit < 8; bit++)
                expected |= __builtin_parity(matrices[i / 8 * 8 + 7 - bit] & bytes[i]) << bit;
            if (result[i] != expected) {
                printf("the emulator is at fault: gf2p8affineqb gives %02x, not %02x\n", result[i],
                       expected);
                return 1;
            }
        }
    }
    puts("gf2p8affineqb follows its definition");
    return 0;
}

/* A back end that codes with whichever library comes first, and takes CRCs and compression from
 * ISA-L. It prints a CRC of each result, and on stderr the file that each function came from. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <isa-l.h>
#include <string.h>

#include "check.h"

enum { K = 10, ROWS = 4, LEN = 100000 - 100000 % 64 };

static unsigned char shards[K + ROWS][LEN] __attribute__((aligned(64)));
static unsigned char packed[2 * LEN], unpacked[LEN];

static void print_crcs(const char *what, int first, int count) {
    printf("%s", what);
    for (int i = first; i < first + count; i++) printf(" %08x", crc32_gzip_refl(0, shards[i], LEN));
    printf("\n");
}

static void print_home(const char *name) {
    Dl_info info;
    void *function = dlsym(RTLD_DEFAULT, name);
    if (function && dladdr(function, &info)) fprintf(stderr, "%s %s\n", name, info.dli_fname);
}

int main(void) {
    unsigned char *rows[K + ROWS], matrix[(K + ROWS) * K], tables[32 * K * ROWS];
    for (int i = 0; i < K + ROWS; i++) rows[i] = shards[i];
    for (unsigned i = 0; i < K * LEN; i++) shards[i / LEN][i % LEN] = (unsigned char)(i * i % 1009 % 251);

    gf_gen_cauchy1_matrix(matrix, K + ROWS, K);
    ec_init_tables(K, ROWS, matrix + K * K, tables);
    ec_encode_data(LEN, K, ROWS, tables, rows, rows + K);
    print_crcs("encode", K, ROWS);
    ec_encode_data_update(LEN, K, ROWS, 3, tables, rows[5], rows + K);
    print_crcs("update", K, ROWS);
    gf_vect_mul_init(77, tables);
    CHECK(gf_vect_mul(LEN, tables, rows[0], rows[K]) == 0);
    print_crcs("multiply", K, 1);

    CHECK(xor_gen(K + 1, LEN, (void **)rows) == 0 && xor_check(K + 1, LEN, (void **)rows) == 0);
    print_crcs("xor", K, 1);
    CHECK(pq_gen(K + 2, LEN, (void **)rows) == 0 && pq_check(K + 2, LEN, (void **)rows) == 0);
    print_crcs("pq", K, 2);
    shards[K + 1][LEN - 1] ^= 1;
    CHECK(pq_check(K + 2, LEN, (void **)rows) != 0 && xor_check(K + 2, LEN, (void **)rows) != 0);

    static struct isal_zstream deflater;
    static struct inflate_state inflater;
    isal_deflate_stateless_init(&deflater);
    deflater.next_in = shards[0], deflater.avail_in = LEN, deflater.end_of_stream = 1;
    deflater.next_out = packed, deflater.avail_out = sizeof packed;
    CHECK(isal_deflate_stateless(&deflater) == COMP_OK && deflater.total_out < LEN);
    isal_inflate_init(&inflater);
    inflater.next_in = packed, inflater.avail_in = deflater.total_out;
    inflater.next_out = unpacked, inflater.avail_out = LEN;
    CHECK(isal_inflate_stateless(&inflater) == ISAL_DECOMP_OK && !memcmp(unpacked, shards[0], LEN));

    print_home("ec_encode_data");
    print_home("xor_gen");
    print_home("crc32_gzip_refl");
    return 0;
}

/* An erasure coder written against ISA-L's own header, for comparing libraries across a pipe.
 *
 *   peer rs|cauchy N K LEN POSITION...
 *
 * reads the shards at the K positions from stdin, and writes all N shards to stdout. It exits with
 * 3 if those positions do not determine the data. */
#include <isa-l/erasure_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned char *allocate(int len) {
    unsigned char *memory = malloc((size_t)len + 1);
    if (!memory) exit(1);
    return memory;
}

static void multiply(int len, int k, int rows, unsigned char *a, unsigned char **in,
                     unsigned char **out) {
    unsigned char *tables = allocate(32 * k * rows);
    ec_init_tables(k, rows, a, tables);
    ec_encode_data(len, k, rows, tables, in, out);
    free(tables);
}

int main(int argc, char **argv) {
    if (argc < 5) return 2;
    int n = atoi(argv[2]), k = atoi(argv[3]), len = atoi(argv[4]);
    if (k < 1 || n <= k || n > 256 || len < 0 || argc != 5 + k) return 2;

    unsigned char *generator = allocate(n * k), *square = allocate(k * k), *inverse = allocate(k * k);
    unsigned char *given[256], *shards[256];
    (strcmp(argv[1], "rs") == 0 ? gf_gen_rs_matrix : gf_gen_cauchy1_matrix)(generator, n, k);
    for (int i = 0; i < k; i++) {
        memcpy(square + i * k, generator + atoi(argv[5 + i]) * k, k);
        given[i] = allocate(len);
        if (fread(given[i], 1, len, stdin) != (size_t)len) return 1;
    }
    if (gf_invert_matrix(square, inverse, k) != 0) return 3;

    for (int i = 0; i < n; i++) shards[i] = allocate(len);
    multiply(len, k, k, inverse, given, shards);
    multiply(len, k, n - k, generator + k * k, shards, shards + k);
    for (int i = 0; i < n; i++)
        if (fwrite(shards[i], 1, len, stdout) != (size_t)len) return 1;
    return 0;
}

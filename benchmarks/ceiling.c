// Dürr–Høyer on one core, in float64, with every iteration applied to every amplitude.
//
// Arguments: N (a multiple of TILE), the budget, the trials and a seed. It prints the CPU seconds
// of the trials and how many failed.

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { ROWS = 32, COLUMNS = 32, TILE = ROWS * COLUMNS };
enum { BLOCK = 128 };  // a measurement first finds a block, and then an entry

static const uint64_t SIGN_BIT = 1ull << 63;

typedef union {
    double value;
    uint64_t bits;
} Double;

static int size;
static int32_t *table;
static uint64_t *marks;
static double *state;  // with the next iteration's oracle applied, which changes no probability
static uint64_t counter;

// From [0, 1), by SplitMix64.
static double uniform(void) {
    uint64_t z = counter += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return ((z ^ z >> 31) >> 11) * 0x1p-53;
}

// Each column of a tile has a word, whose top bit marks its first row, and so on down.
static void mark_below(int32_t threshold) {
    for (long tile = 0; tile < size; tile += TILE) {
        uint32_t words[COLUMNS] = {0};
        for (long row = tile; row < tile + TILE; row += COLUMNS)
            for (int k = 0; k < COLUMNS; k++)
                words[k] = 2 * words[k] + (table[row + k] < threshold);
        for (int k = 0; k < COLUMNS; k++) marks[tile / ROWS + k] = (uint64_t)words[k] << 32;
    }
}

// One pass, which gives the sum of what it wrote. It applies the oracle either to the constant
// `level`, or to the state reflected about level / 2. Each column has a sum of its own, so that an
// addition need not wait for the one before it.
static inline double pass(double *restrict amplitudes, double level, int reflects) {
    double sums[COLUMNS] = {0}, sum = 0;
    for (long tile = 0; tile < size; tile += TILE) {
        uint64_t words[COLUMNS];
        for (int k = 0; k < COLUMNS; k++) words[k] = marks[tile / ROWS + k];
        for (long row = tile; row < tile + TILE; row += COLUMNS)
            for (int k = 0; k < COLUMNS; k++) {
                Double entry = {reflects ? level - amplitudes[row + k] : level};
                entry.bits ^= words[k] & SIGN_BIT;
                words[k] <<= 1;
                sums[k] += amplitudes[row + k] = entry.value;
            }
    }
    for (int k = 0; k < COLUMNS; k++) sum += sums[k];
    return sum;
}

static int measure(void) {
    double left = uniform();
    long i = 0;
    for (; i + BLOCK < size; i += BLOCK) {
        double weight = 0;
        for (int k = 0; k < BLOCK; k++) weight += state[i + k] * state[i + k];
        if (left < weight) break;
        left -= weight;
    }
    while (i + 1 < size && (left -= state[i] * state[i]) >= 0) i++;
    return i;
}

// The least value that one trial finds. A round costs its iterations and one check.
static int32_t trial(int budget) {
    int32_t threshold = table[(int)(uniform() * size)];
    double reach = 1, root = sqrt(size);
    mark_below(threshold);
    for (;;) {
        int iterations = uniform() * ceil(reach);
        if ((budget -= iterations + 1) < 0) return threshold;
        double sum = pass(state, 1 / root, 0);
        while (iterations--) sum = pass(state, 2 * sum / size, 1);
        int32_t value = table[measure()];
        reach = value < threshold ? 1 : fmin(1.2 * reach, root);
        if (value < threshold) mark_below(threshold = value);
    }
}

int main(int count, char **arguments) {
    if (count != 5 || (size = atoi(arguments[1])) <= 0 || size % TILE) {
        fprintf(stderr, "usage: ceiling N budget trials seed, with N a multiple of %d\n", TILE);
        return 2;
    }
    int budget = atoi(arguments[2]), trials = atoi(arguments[3]), failed = 0;
    counter = atoi(arguments[4]);
    table = aligned_alloc(64, size * sizeof *table);
    marks = aligned_alloc(64, size / ROWS * sizeof *marks);
    state = aligned_alloc(64, size * sizeof *state);
    for (int i = 0; i < size; i++) table[i] = i, state[i] = 0;
    for (int i = size - 1; i > 0; i--) {
        int other = uniform() * (i + 1), value = table[other];
        table[other] = table[i];
        table[i] = value;
    }
    clock_t began = clock();
    while (trials--) failed += trial(budget) != 0;
    printf("%f %d\n", (double)(clock() - began) / CLOCKS_PER_SEC, failed);
}

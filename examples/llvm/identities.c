// Functions that the pass shortens, and clang -O2 alone does not.
#include <stdint.h>

// x + y
uint32_t sum_with_carries(uint32_t x, uint32_t y) { return (x ^ y) + 2 * (x & y); }

// x + y
uint32_t sum_from_or(uint32_t x, uint32_t y) { return 2 * (x | y) - (x ^ y); }

// x ^ y
uint64_t sum_without_carries(uint64_t x, uint64_t y) { return (x + y) - 2 * (x & y); }

// x - y
uint32_t difference_with_borrows(uint32_t x, uint32_t y) { return (x ^ y) - 2 * (~x & y); }

// x * y
uint32_t product_of_parts(uint32_t x, uint32_t y) { return (x & y) * (x | y) + (x & ~y) * (~x & y); }

// 1, in the manner of an obfuscator's opaque predicate
int always(uint32_t x, uint32_t y) { return (x ^ y) + 2 * (x & y) == 2 * (x | y) - (x ^ y); }

// Prints what Monocypher's primitives give for seeded inputs.
#include <stdio.h>

#include "monocypher.h"

static void fill(uint8_t *bytes, size_t size) {
  static uint64_t state = 1;
  while (size--)
    bytes[size] = (state = state * 6364136223846793005u + 1442695040888963407u) >> 56;
}

static void show(const uint8_t *bytes, size_t size) {
  while (size--)
    printf("%02x", *bytes++);
  puts("");
}

int main(void) {
  static uint64_t work[16 * 128];
  for (size_t size = 0; size < 300; size += 3) {
    uint8_t key[32], nonce[24], point[32], text[300], out[300], mac[16], secret[64];
    fill(key, 32), fill(nonce, 24), fill(point, 32), fill(text, size);

    crypto_blake2b_keyed(out, 64, key, 32, text, size), show(out, 64);
    crypto_poly1305(mac, text, size, key), show(mac, 16);
    crypto_aead_lock(out, mac, key, nonce, point, 32, text, size), show(out, size), show(mac, 16);
    mac[0] ^= size & 1;
    printf("%d\n", crypto_aead_unlock(out, mac, key, nonce, point, 32, out, size));

    const crypto_argon2_config config = {size / 3 % 3, 16, 2, 1};
    const crypto_argon2_inputs inputs = {text, nonce, size, 24};
    crypto_argon2(out, 32, work, config, inputs, crypto_argon2_no_extras), show(out, 32);

    crypto_x25519(out, key, point), show(out, 32);
    crypto_x25519_inverse(out, key, point), show(out, 32);
    crypto_x25519_dirty_fast(out, key), show(out, 32);
    crypto_elligator_map(out, point), show(out, 32);
    printf("%d\n", crypto_elligator_rev(out, out, size)), show(out, 32);

    crypto_eddsa_key_pair(secret, point, key), show(point, 32);
    crypto_eddsa_sign(out, secret, text, size), show(out, 64);
    out[40] ^= size & 1;
    printf("%d\n", crypto_eddsa_check(out, point, text, size));
  }
}

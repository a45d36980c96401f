// Package apikey makes API keys, and the digests by which a server knows them.
package apikey

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// Prefix starts every key, so that one that has strayed into a file or a log can be recognized.
const Prefix = "egd_"

// New returns a key of 256 random bits.
func New() string { return Prefix + strings.ToLower(rand.Text()+rand.Text()) }

// Digest is all that a server keeps of a key. Keys are long and random, so a fast hash is enough.
type Digest [sha256.Size]byte

// DigestOf returns a key's digest.
func DigestOf(key string) Digest { return sha256.Sum256([]byte(key)) }

// String gives the digest as the tenants file has it.
func (d Digest) String() string { return "sha256:" + hex.EncodeToString(d[:]) }

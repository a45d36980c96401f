package state

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// RulesDigest names the language, the declarations, the rules and the declared schedulers, in 32 hexadecimal digits. It changes nothing.
func (s *State) RulesDigest() string {
	declared := s.Catalog.Digest()
	data := append(make([]byte, 0, 128), declared[:]...)
	for _, option := range [...]bool{s.Catalog.Extended, s.Catalog.Naive, s.Catalog.Strict} {
		data = append(data, byte(value.FromBool(option)))
	}
	for _, b := range s.Rules.Schedulers {
		for _, n := range [...]int64{b.MatchLimit, b.BanLength, b.NodeLimit, int64(value.FromBool(b.HoldMatches)), int64(len(b.Name))} {
			data = binary.AppendVarint(data, n)
		}
		data = append(data, b.Name...)
	}
	digest := sha256.Sum256(data)
	return hex.EncodeToString(digest[:16])
}

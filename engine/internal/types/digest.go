package types

import (
	"crypto/sha256"

	"github.com/egglogd/egglogd/engine/internal/lex"
)

// Digest names all that the commands so far have declared. It depends on their tokens and their order, and on no comment or
// layout. Each form keeps the digest up to itself, for all the catalogs that share it, so it may be called concurrently.
func (c *Catalog) Digest() (digest [sha256.Size]byte) {
	from := len(c.forms)
	for from > 0 && c.forms[from-1].digest.Load() == nil {
		from--
	}
	if from > 0 {
		digest = *c.forms[from-1].digest.Load()
	}
	var text []byte
	for _, f := range c.forms[from:] {
		text = appendTokens(append(text[:0], digest[:]...), f.source.Text)
		digest = sha256.Sum256(text)
		f.digest.Store(new(digest))
	}
	return digest
}

// appendTokens appends each token of a well-formed text, and a space after it.
func appendTokens(to []byte, text string) []byte {
	for at := 0; at < len(text); {
		end := at + 1
		switch c := text[at]; {
		case c == ';':
			at = lex.CommentEnd(text, at)
			continue
		case lex.SpaceAt(text, at) > 0:
			at += lex.SpaceAt(text, at)
			continue
		case c == '"':
			end = max(lex.StringEnd(text, at)+1, end)
		case c != '(' && c != ')':
			end = lex.AtomEnd(text, at)
		}
		to, at = append(append(to, text[at:end]...), ' '), end
	}
	return to
}

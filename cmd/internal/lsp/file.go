package lsp

import (
	"path/filepath"
	"sort"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/lexicon"
)

// file is one version of a text, in an editor or on the disk. It never changes, so its address identifies that version.
type file struct {
	path    string
	uri     uri.URI
	version protocol.Optional[int32]
	// text is decoded as the engine decodes it, so that the engine's offsets hold for it.
	text string

	lines  func() lines
	tokens func() []lexicon.Token
	// includes gives the files that the text includes, even while it has syntax errors.
	includes func() []include
}

// include is the name in an include command or the path of an import, and the string in which it is written.
type include struct {
	// relative is the path as it is written, if it is an import's and starts at the file's folder.
	relative string
	name     string
	lexicon.Token
}

// pathOf returns the name under which a document is known. For one that is no file, that is its URI.
func pathOf(document uri.URI) string {
	if document.IsFile() {
		return filepath.Clean(document.FsPath())
	}
	return string(document)
}

func newFile(path, saved string) *file {
	f := &file{path: path, uri: uri.File(path), text: saved}
	if text, ok := engine.DecodeText(saved); ok {
		f.text = text
	}
	f.lines = sync.OnceValue(func() lines { return linesOf(f.text) })
	f.includes = sync.OnceValue(f.findIncludes)
	f.tokens = sync.OnceValue(func() (tokens []lexicon.Token) {
		for token := range lexicon.Tokens(f.text) {
			tokens = append(tokens, token)
		}
		return tokens
	})
	return f
}

func newDocument(document uri.URI, version int32, text string) *file {
	if rest, ok := strings.CutPrefix(text, "\uFEFF"); ok {
		text = " " + rest // the client counts the mark as a character, and the engine would drop it
	}
	f := newFile(pathOf(document), text)
	f.uri, f.version = document, protocol.NewOptional(version)
	return f
}

func (f *file) textOf(token lexicon.Token) string { return f.text[token.Start:token.End] }

func (f *file) findIncludes() (includes []include) {
	if !strings.Contains(f.text, "include") && !strings.Contains(f.text, "import") {
		return nil
	}
	var first, second lexicon.Token
	for token := range lexicon.Tokens(f.text) {
		if word := f.textOf(second); token.Kind == lexicon.String && first.Kind == lexicon.Open && (word == "include" || word == "import") {
			if name, ok := lexicon.Unquote(f.textOf(token)); ok {
				found := include{name: name, Token: token}
				if word == "import" && !filepath.IsAbs(name) {
					found.name, found.relative = filepath.Join(filepath.Dir(f.path), name), name
				}
				includes = append(includes, found)
			}
		}
		if token.Kind != lexicon.Comment {
			first, second = second, token
		}
	}
	return includes
}

// tokenFrom returns the index of the first token that ends at an offset or after it.
func (f *file) tokenFrom(offset int) int {
	tokens := f.tokens()
	return sort.Search(len(tokens), func(i int) bool { return tokens[i].End >= offset })
}

// lines converts between offsets, which count bytes, and the protocol's positions, which count UTF-16 units.
type lines struct {
	starts []int
	// wide has an entry for each character that is not ASCII.
	wide []wideCharacter
}

// wideCharacter says how many more bytes than units the text has up to the end of a character.
type wideCharacter struct{ end, surplus int }

func linesOf(text string) lines {
	l, surplus := lines{starts: []int{0}}, 0
	for at := 0; at < len(text); {
		c, size := utf8.DecodeRuneInString(text[at:])
		switch at += size; {
		case c == '\n' || c == '\r' && !strings.HasPrefix(text[at:], "\n"):
			l.starts = append(l.starts, at)
		case size > 1:
			surplus += size - utf16.RuneLen(c)
			l.wide = append(l.wide, wideCharacter{at, surplus})
		}
	}
	return l
}

// units returns the number of UTF-16 units before an offset.
func (l lines) units(offset int) int {
	if i := sort.Search(len(l.wide), func(i int) bool { return l.wide[i].end > offset }); i > 0 {
		return offset - l.wide[i-1].surplus
	}
	return offset
}

func (f *file) positionOf(offset int) protocol.Position {
	l := f.lines()
	line := sort.SearchInts(l.starts, offset+1) - 1
	return protocol.Position{Line: uint32(line), Character: uint32(l.units(offset) - l.units(l.starts[line]))}
}

func (f *file) rangeOf(start, end int) protocol.Range {
	return protocol.Range{Start: f.positionOf(start), End: f.positionOf(end)}
}

// offsetOf takes a position beyond the end of its line, or of the text, for that end.
func (f *file) offsetOf(position protocol.Position) int {
	starts := f.lines().starts
	if int(position.Line) >= len(starts) {
		return len(f.text)
	}
	start, units := starts[position.Line], 0
	for at, c := range f.text[start:] {
		if units += utf16.RuneLen(c); units > int(position.Character) || c == '\n' || c == '\r' {
			return start + at
		}
	}
	return len(f.text)
}

// place is some bytes of a file.
type place struct {
	file       *file
	start, end int
}

func (p place) toRange() protocol.Range { return p.file.rangeOf(p.start, p.end) }

func (p place) location() protocol.Location {
	return protocol.Location{URI: p.file.uri, Range: p.toRange()}
}

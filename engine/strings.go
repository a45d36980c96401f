package engine

import (
	"io"
	"strings"
)

// maxString bounds what a String method gives for one output. A term's text can be exponentially longer than its DAG.
const maxString = 16 << 20

// shortText is a writer that fails when it is full.
type shortText struct{ text strings.Builder }

func (s *shortText) Write(data []byte) (int, error) {
	n, _ := s.text.Write(data[:min(len(data), maxString-s.text.Len())])
	if n < len(data) {
		return n, io.ErrShortWrite
	}
	return n, nil
}

func stringOf(out Output) string {
	var w shortText
	write := out.WriteTo
	if out.TextSize() > maxString {
		write = func(w io.Writer) (int64, error) { return WriteShared(w, out) }
	}
	if _, err := write(&w); err != nil {
		return strings.ToValidUTF8(w.text.String(), "") + "…"
	}
	return w.text.String()
}

// String gives what WriteTo writes. If that would pass 16 MiB, it gives at most so much of what [WriteShared] writes.
func (e *Extraction) String() string { return stringOf(e) }

// String gives what WriteTo writes. If that would pass 16 MiB, it gives at most so much of what [WriteShared] writes.
func (l *Listing) String() string { return stringOf(l) }

// String gives what WriteTo writes.
func (s *Sizes) String() string { return stringOf(s) }

// String gives what WriteTo writes.
func (s *Statistics) String() string { return stringOf(s) }

// String gives Text.
func (e *Explanation) String() string { return stringOf(e) }

// String gives what WriteTo writes.
func (c *Code) String() string { return stringOf(c) }

// String gives the text of the answer's Extraction.
func (a Answer) String() string { return a.Extraction.String() }

// String gives the texts of the outputs, one after the other, as the command line prints them.
func (r Result) String() string {
	var text strings.Builder
	for _, out := range r.Outputs {
		text.WriteString(stringOf(out))
	}
	return text.String()
}

// String gives a line for each answer, such as "x = (Num 1), y = 2". It abbreviates a term of more than 1,000 bytes.
func (b *Bindings) String() string {
	var text strings.Builder
	for _, row := range b.Rows {
		for i, root := range row {
			if i > 0 {
				text.WriteString(", ")
			}
			text.WriteString(b.Variables[i] + " = " + b.DAG.Brief(root, 1000))
		}
		text.WriteByte('\n')
	}
	return text.String()
}

package output

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/egglogd/egglogd/engine/term"
)

// printer writes text, and remembers the first error.
type printer struct {
	w     *bufio.Writer
	terms *term.Printer
	err   error
}

type countingWriter struct {
	io.Writer
	n int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.n += int64(n)
	return n, err
}

func printTo(w io.Writer, dag term.DAG, body func(*printer)) (int64, error) {
	counter := &countingWriter{Writer: w}
	p := &printer{w: bufio.NewWriter(counter), terms: term.NewPrinter(dag)}
	if body(p); p.err == nil {
		p.err = p.w.Flush()
	}
	return counter.n, p.err
}

func (p *printer) text(s string) {
	if p.err == nil {
		_, p.err = p.w.WriteString(s)
	}
}

func (p *printer) term(before string, root term.ID, after string) {
	if p.text(before); p.err == nil {
		p.err = p.terms.Print(p.w, root)
	}
	p.text(after)
}

func addSizes(a, b int64) int64 { return min(a+b, math.MaxInt64/4) }

// WriteTo writes a term on each line, and variants within parentheses.
func (e *Extraction) WriteTo(w io.Writer) (int64, error) { return printTo(w, e.DAG, e.print) }

func (e *Extraction) print(p *printer) {
	list := func(terms []Term, indent string) {
		for _, t := range terms {
			p.term(indent, t.Root, "\n")
		}
	}
	if !e.Variants {
		list(e.Terms, "")
		return
	}
	p.text("(\n")
	rest := e.Terms
	for _, size := range e.Groups {
		size = min(max(size, 0), len(rest))
		p.text("   (\n")
		list(rest[:size], "      ")
		p.text("   )\n")
		rest = rest[size:]
	}
	list(rest, "   ")
	p.text(")\n")
}

// WriteShared writes an output as WriteTo does, but keeps the sharing in its
// terms: each that is used more than once is first named by a let.
func WriteShared(w io.Writer, out Output) (int64, error) {
	var dag term.DAG
	var roots []term.ID
	var body func(*printer)
	switch o := out.(type) {
	case *Extraction:
		dag, body = o.DAG, o.print
		for _, t := range o.Terms {
			roots = append(roots, t.Root)
		}
	case *Listing:
		if o.CSV || o.Continued || o.More { // a let cannot stand in the middle of a listing
			return out.WriteTo(w)
		}
		dag, body = o.DAG, o.print
		for _, row := range o.Rows {
			roots = append(roots, row.Call, row.Value)
		}
	default:
		return out.WriteTo(w)
	}
	return printTo(w, dag, func(p *printer) {
		p.err = p.terms.Share(p.w, roots...)
		body(p)
	})
}

// TextSize is about the length of what WriteTo writes.
func (e *Extraction) TextSize() int64 {
	p, size := term.NewPrinter(e.DAG), int64(4)
	for _, t := range e.Terms {
		size = addSizes(size, p.Size(t.Root)+4)
	}
	return size
}

// WriteTo writes a row on each line.
func (l *Listing) WriteTo(w io.Writer) (int64, error) {
	if l.CSV {
		return printTo(w, l.DAG, l.printCSV)
	}
	return printTo(w, l.DAG, l.print)
}

func (l *Listing) print(p *printer) {
	if !l.Continued {
		p.text("(\n")
	}
	for _, row := range l.Rows {
		if p.term("   ", row.Call, ""); !l.Unit {
			p.term(" -> ", row.Value, "")
		}
		p.text("\n")
	}
	if !l.More {
		p.text(")\n")
	}
}

// TextSize is about the length of what WriteTo writes.
func (l *Listing) TextSize() int64 {
	p, size := term.NewPrinter(l.DAG), int64(4)
	for _, row := range l.Rows {
		size = addSizes(size, p.Size(row.Call)+p.Size(row.Value)+8)
	}
	return size
}

// WriteTo writes the one number, or a list of names and numbers.
func (s *Sizes) WriteTo(w io.Writer) (int64, error) {
	return printTo(w, nil, func(p *printer) {
		if s.Single && len(s.Tables) == 1 {
			p.text(strconv.FormatInt(s.Tables[0].Rows, 10) + "\n")
			return
		}
		p.text("(")
		for i, t := range s.Tables {
			if i > 0 {
				p.text("\n ")
			}
			p.text("(" + t.Name + " " + strconv.FormatInt(t.Rows, 10) + ")")
		}
		p.text(")\n")
	})
}

// TextSize is the length of what WriteTo writes.
func (s *Sizes) TextSize() int64 { return writtenSize(s) }

// WriteTo writes a line for each rule.
func (s *Statistics) WriteTo(w io.Writer) (int64, error) {
	return printTo(w, nil, func(p *printer) {
		p.text("Overall statistics:\n")
		for _, rule := range s.Rules {
			p.text(fmt.Sprintf("Rule %s: search and apply %.3fs, num matches %d\n", Printable(rule.label()), rule.Time.Seconds(), rule.Matches))
		}
	})
}

// TextSize is the length of what WriteTo writes.
func (s *Statistics) TextSize() int64 { return writtenSize(s) }

func writtenSize(out io.WriterTo) int64 {
	n, _ := out.WriteTo(io.Discard) // it takes everything
	return n
}

// WriteTo writes the text, which ends with a newline.
func (e *Explanation) WriteTo(w io.Writer) (int64, error) {
	n, err := io.WriteString(w, e.Text)
	return int64(n), err
}

// TextSize is the length of what WriteTo writes.
func (e *Explanation) TextSize() int64 { return int64(len(e.Text)) }

// WriteTo writes the command on a line.
func (c *Code) WriteTo(w io.Writer) (int64, error) {
	n, err := io.WriteString(w, c.Text+"\n")
	return int64(n), err
}

// TextSize is the length of what WriteTo writes.
func (c *Code) TextSize() int64 { return int64(len(c.Text)) + 1 }

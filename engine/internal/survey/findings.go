package survey

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// findings collects the errors and warnings of the files that have been read.
type findings struct {
	mem   *budget.Account
	files map[string]*syntax.File
	order []*syntax.File
	// silences has those of each file, in order.
	silences map[*fault.Source][]silence
	found    []finding
	seen     map[place]bool
	// told is nil unless the present form declares tables, and then holds its messages about unknown names. A datatype
	// may name a sort that is missing many times.
	told   map[string]bool
	counts map[analysis.Severity]int

	// failed says that there has been an error, reported or not.
	failed bool
	// muted says that a syntax error has been reported for the present form, which is a guess.
	muted bool
	// expecting says that the present command is under fail.
	expecting bool
	// incomplete says that an included file could not be read, so any name may have been declared.
	incomplete bool
}

type finding struct {
	at                  fault.Pos
	severity            analysis.Severity
	code, message, hint string
}

// place is what two findings must not share. A command may be checked twice, as a file that is included twice is.
type place struct {
	at   fault.Pos
	code string // empty for any error
}

func newFindings(mem *budget.Account) *findings {
	return &findings{
		mem: mem, files: map[string]*syntax.File{}, silences: map[*fault.Source][]silence{},
		seen: map[place]bool{}, counts: map[analysis.Severity]int{},
	}
}

// addFile takes a file that has just been parsed, and its syntax errors.
func (f *findings) addFile(file *syntax.File) {
	f.files[file.Source.Name], f.order = file, append(f.order, file)
	muted := f.muted
	f.muted = false
	f.silences[file.Source] = silencesOf(file, f.mem, f.warn)
	for _, failure := range file.Errors {
		f.fail(failure)
	}
	f.muted = muted
}

// fail takes an error, which may be nil, and those that are linked to it.
func (f *findings) fail(failure *fault.Error) {
	for ; failure != nil; failure = failure.Next {
		if f.expecting && failure.Kind.Expected() {
			return
		}
		f.failed = true
		if f.muted || failure.Code == fault.Consequence || f.incomplete && failure.Code == fault.UnknownName {
			continue
		}
		if f.told != nil && failure.Code == fault.UnknownName {
			if f.told[failure.Message] {
				continue
			}
			f.told[failure.Message] = true
		}
		syntax.HintAtSlip(failure)
		f.add(finding{failure.At, analysis.Error, cmp.Or(failure.Code, failure.Kind.Reason()), failure.Message, failure.Hint}, "")
	}
}

func (f *findings) warn(w fault.Warning) {
	if f.muted || f.incomplete && (w.Code == fault.UnknownGlobal || w.Code == fault.DollarPrefix) {
		return
	}
	if f.mem.Spend(len(f.silences[w.At.Source])); !silenced(f.silences[w.At.Source], w) {
		f.add(finding{w.At, analysis.Warning, w.Code, w.Message, w.Hint}, w.Code)
	}
}

// mostFindings bounds the errors, and the warnings, of one report.
const mostFindings = 1000

// TooMany is the code of the last finding of a severity, if others have been left out.
const TooMany = "too-many"

func (f *findings) add(found finding, apart string) {
	if f.seen[place{found.at, apart}] || f.counts[found.severity] > mostFindings {
		return
	}
	f.seen[place{found.at, apart}] = true
	if f.counts[found.severity]++; f.counts[found.severity] > mostFindings {
		found.code, found.hint = TooMany, ""
		found.message = fmt.Sprintf("there are more than %d %ss, and the rest are left out", mostFindings, found.severity)
	}
	f.mem.Charge(1024 + len(found.message) + len(found.hint))
	f.found = append(f.found, found)
}

// report gives the findings their lines and columns.
func (f *findings) report() *analysis.Report {
	report, rank := &analysis.Report{}, map[*fault.Source]int{}
	for i, file := range f.order {
		report.Files, rank[file.Source] = append(report.Files, analysis.File{Name: file.Source.Name, Text: file.Source.Text}), i
	}
	slices.SortStableFunc(f.found, func(a, b finding) int {
		return cmp.Or(rank[a.at.Source]-rank[b.at.Source], cmp.Compare(a.at.Offset, b.at.Offset))
	})
	for _, found := range f.found {
		public := analysis.Finding{Severity: found.severity, Code: found.code, Message: strings.ToValidUTF8(found.message, "\uFFFD"), Hint: found.hint}
		if src := found.at.Source; src != nil {
			f.mem.Spend(int(found.at.Offset) / 32)
			end := src.At(f.endOf(found.at))
			from, to := found.at.Place(), end.Place()
			public.Span = analysis.Span{File: src.Name, Start: int(found.at.Offset), End: int(end.Offset)}
			public.Line, public.Column, public.EndLine, public.EndColumn = from.Line, from.Column, to.Line, to.Column
			public.Excerpt, public.Caret = strings.ToValidUTF8(from.Excerpt, "\uFFFD"), from.Caret
		}
		report.Findings = append(report.Findings, public)
	}
	return report
}

// endOf returns the end of the node that starts at a position, or else of the character there. A list that
// spans lines is cut at the end of its first, since a mark under a whole rule hides what it points at.
func (f *findings) endOf(at fault.Pos) uint32 {
	rest := at.Source.Text[at.Offset:]
	_, size := utf8.DecodeRuneInString(rest)
	if file := f.files[at.Source.Name]; file != nil && file.Source == at.Source {
		if n := file.NodeAt(at.Offset); n != nil {
			text := rest[:n.End()-at.Offset]
			size = len(strings.TrimRight(text[:lex.CommentEnd(text, 0)], " \t\r"))
		}
	}
	return at.Offset + uint32(size)
}

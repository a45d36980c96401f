package lsp

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"sort"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

// program is a main file with all that it includes, once it has been checked. It never changes.
type program struct {
	main *file
	*analysis.Report
	// files has what each name in the report stands for. A file that could not be found is nil.
	files map[string]*file
	// imported has the paths of the names that imports come to. Unlike an include's, those need no search.
	imported map[string]string
	// uses has each file's part of the report's uses.
	uses map[*file][]analysis.Use
}

// add notes which file, if any, a name stands for, and the names under which the engine will ask for its imports.
func (p *program) add(name string, f *file) {
	if p.files[name] = f; f == nil {
		return
	}
	for _, include := range f.includes() {
		next := filepath.Join(filepath.Dir(name), include.relative)
		if _, known := p.files[next]; include.relative != "" && !known {
			p.imported[next] = include.name
		}
	}
}

// find returns the file that a name stands for in a view, or nil.
func (p *program) find(v view, name string) *file {
	return v.resolve(p.main, cmp.Or(p.imported[name], name))
}

func (p *program) has(f *file) bool {
	_, ok := p.uses[f]
	return ok
}

// placeOf returns a place without a file for the zero span.
func (p *program) placeOf(span analysis.Span) place {
	return place{p.files[span.File], span.Start, span.End}
}

// useAt returns the name that an offset is in or at the end of.
func (p *program) useAt(f *file, offset int) (use analysis.Use, ok bool) {
	uses := p.uses[f]
	if i := sort.Search(len(uses), func(i int) bool { return uses[i].End >= offset }); i < len(uses) && uses[i].Start <= offset {
		return uses[i], true
	}
	return use, false
}

// opener gives the engine a view's files, and notes in a program which it has asked for.
type opener struct {
	view    view
	program *program
}

func (o opener) Open(name string) (io.ReadCloser, error) {
	f := o.program.find(o.view, name)
	if o.program.add(name, f); f == nil {
		return nil, fs.ErrNotExist
	}
	return io.NopCloser(strings.NewReader(f.text)), nil
}

func (opener) Write(string, []byte, bool) error { return errors.ErrUnsupported }

// checker checks one program at a time, which bounds its memory, and remembers the latest results.
type checker struct {
	config engine.Config
	// turn is held by sending to it, and guards recent.
	turn chan struct{}
	// recent has the program that was last asked for at its end.
	recent []*program
}

const maxRecent = 4 * maxProgramsWhileTyping

func newChecker(config engine.Config) *checker {
	return &checker{config: config, turn: make(chan struct{}, 1)}
}

// check fails only if ctx ends.
func (c *checker) check(ctx context.Context, v view, main *file) (p *program, err error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if i := slices.IndexFunc(c.recent, func(p *program) bool { return p.main.path == main.path }); i >= 0 {
		p = c.recent[i]
		c.recent = slices.Delete(c.recent, i, i+1)
	}
	if p == nil || p.main != main || !p.isCurrent(v) {
		if p, err = c.checkAfresh(ctx, v, main); err != nil {
			return nil, err
		}
	}
	c.recent = append(slices.Delete(c.recent, 0, max(len(c.recent)+1-maxRecent, 0)), p)
	return p, nil
}

func (p *program) isCurrent(v view) bool {
	for name, f := range p.files {
		if name != v.nameOf(p.main) && p.find(v, name) != f {
			return false
		}
	}
	return true
}

func (c *checker) checkAfresh(ctx context.Context, v view, main *file) (*program, error) {
	name := v.nameOf(main)
	p := &program{main: main, files: map[string]*file{}, imported: map[string]string{}, uses: map[*file][]analysis.Use{}}
	p.add(name, main)
	report, err := engine.Check(ctx, engine.CheckRequest{Name: name, Program: main.text, Files: opener{v, p}, Symbols: true}, c.config)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		limit := analysis.Finding{Span: analysis.Span{File: name}, Severity: analysis.Error, Code: "not-checked", Message: "the program cannot be checked: " + err.Error()}
		report = &analysis.Report{Findings: []analysis.Finding{limit}}
	}
	p.Report = report
	for _, f := range p.files {
		if f != nil {
			p.uses[f] = nil
		}
	}
	for rest := report.Uses; len(rest) > 0; {
		n := sort.Search(len(rest), func(i int) bool { return rest[i].File != rest[0].File })
		p.uses[p.files[rest[0].File]], rest = rest[:n], rest[n:]
	}
	return p, nil
}

package interp

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// printer carries out the commands that print, or write to a file.
type printer struct {
	state   *state.State
	sink    *sink
	standby *standby
	files   fileSystem
	// split is Program.SplitListing.
	split func(rows int64) (partRows int64)
}

func (p printer) command(src *fault.Source, command syntax.Command) {
	mem := p.state.Budget.Open()
	defer mem.Close()
	if x, ok := extractionOf(command); ok {
		roots, variants := x.evaluate(p.state, src)
		out := p.standby.answer(p.standby.asked(command), mem, func(mem *budget.Account) *output.Extraction {
			return p.extract(roots, variants, x.sharing, mem)
		})
		if !x.grouped {
			out.Groups = nil
		}
		if x.named {
			mem.Spend(32 * len(out.DAG))
			mem.Charge(output.NamedNodeBytes * len(out.DAG))
			p.emitText(output.Named{Extraction: out}, mem)
		} else {
			p.sink.emit(out, mem)
		}
		return
	}
	switch c := command.(type) {
	case *syntax.Extract:
		p.queryExtract(src, c, mem)
	case *syntax.Output:
		roots, _ := evaluateRoots(p.state, src, pointers(c.Exprs), nil)
		text := render(p.state.Reader.Extract(nil, roots, 0, mem), mem)
		p.files.write(p.files.factPath(c.File.Text()), src.At(c.File.Offset), text, true, mem.Budget)
	case *syntax.PrintFunction:
		p.printFunction(src, c, mem)
	case *syntax.PrintSize:
		p.printSize(src, c, mem)
	case *syntax.PrintTableStats:
		p.printTableStats(src, c, mem)
	case *syntax.PrintStats:
		if out := statistics(p.state.Catalog, p.state.Rules, mem); c.File != nil {
			p.files.write(c.File.Text(), src.At(c.File.Offset), out.JSON(), false, mem.Budget)
		} else {
			p.sink.emit(out, mem)
		}
	}
}

// extractCommand is what extract and multi-extract have in common.
type extractCommand struct {
	exprs                   []*syntax.Node
	variants                *syntax.Node
	sharing, grouped, named bool
}

func extractionOf(command syntax.Command) (x extractCommand, ok bool) {
	switch c := command.(type) {
	case *syntax.Extract:
		return extractCommand{[]*syntax.Node{c.Expr}, c.Variants, c.Sharing, false, false}, !c.Matching
	case *syntax.MultiExtract:
		return extractCommand{pointers(c.Exprs), c.Variants, c.Sharing, true, c.Named}, true
	}
	return x, false
}

func (x extractCommand) evaluate(s *state.State, src *fault.Source) (roots []readout.Root, variants int64) {
	if roots, variants = evaluateRoots(s, src, x.exprs, x.variants); x.grouped && variants == 0 {
		fault.Raise(fault.Invalid, src.At(x.variants.Offset), "multi-extract needs at least 1 variant")
	}
	return roots, variants
}

func (p printer) extract(roots []readout.Root, variants int64, sharing bool, mem *budget.Account) *output.Extraction {
	if sharing {
		return p.state.Reader.ExtractShared(roots, variants, mem)
	}
	return p.state.Reader.Extract(nil, roots, variants, mem)
}

// print emits the extraction of one root.
func (p printer) print(root readout.Root, variants int64) {
	mem := p.state.Budget.Open()
	defer mem.Close()
	out := p.state.Reader.Extract(nil, []readout.Root{root}, variants, mem)
	out.Groups = nil
	p.sink.emit(out, mem)
}

// queryExtract extracts each value that a pattern matches.
func (p printer) queryExtract(src *fault.Source, c *syntax.Extract, mem *budget.Account) {
	_, variants := evaluateRoots(p.state, src, nil, c.Variants)
	q, sorts := p.state.Compiler.Bindings(src, []syntax.Fact{{Form: c.Expr, Left: c.Expr}}, false, func(syntax.Fact) bool { return true })
	q.SeesSubsumed = false
	var seen value.Map
	var values []value.Value
	join.Each(p.state.DB, q, func(outputs []value.Value) bool {
		if mark := seen.At(mem, value.Key(outputs[0])); *mark == 0 {
			*mark = 1
			budget.Push(mem, &values, outputs[0])
		}
		return true
	})
	for _, v := range values {
		p.print(readout.Root{Sort: sorts[0], Value: v, Source: src, Expr: c.Expr}, variants)
	}
}

// checkedValues prints the values of the functions that a check has named, as in the egglog paper.
func (p printer) checkedValues(src *fault.Source, c *syntax.Check) {
	if !p.state.Catalog.HasOldFunctions() {
		return
	}
	var calls []*syntax.Node
	q, sorts := p.state.Compiler.Bindings(src, c.Facts, false, func(fact syntax.Fact) bool {
		f := p.state.Catalog.Lookup(fact.Left.Head())
		printed := fact.Right == nil && f != nil && f.Output.Kind < value.KindClass && f.Output != value.Unit
		if printed {
			calls = append(calls, fact.Left)
		}
		return printed
	})
	if len(calls) == 0 {
		return
	}
	var first []value.Value
	join.Each(p.state.DB, q, func(values []value.Value) bool {
		first = values
		return false
	})
	for i, v := range first {
		p.print(readout.Root{Sort: sorts[i], Value: v, Source: src, Expr: calls[i]}, 0)
	}
}

func (p printer) printFunction(src *fault.Source, c *syntax.PrintFunction, mem *budget.Account) {
	f := p.state.Catalog.Func(c.Name.Text(), src.At(c.Name.Offset))
	if p.split != nil && c.File == nil && !f.Slotted {
		if partRows := p.split(min(c.Rows, int64(p.state.DB.Tables[f.Table].Live()))); partRows > 0 {
			p.state.Reader.ListInParts(f, c.Rows, partRows, func(part *output.Listing, mem *budget.Account) { p.listing(src, c, f, part, mem) })
			return
		}
	}
	p.listing(src, c, f, p.state.Reader.List(f, c.Rows, mem), mem)
}

// listing prints or writes the rows of f, or a part of them.
func (p printer) listing(src *fault.Source, c *syntax.PrintFunction, f *types.Func, rows *output.Listing, mem *budget.Account) {
	var out output.Output = rows
	if rows.CSV = c.CSV; c.Plain {
		out = output.PlainCSV{Listing: rows, Arguments: len(f.Inputs), WithValue: !f.Constructor && !rows.Unit, Header: c.Header}
	}
	switch {
	case c.File != nil:
		p.files.write(c.File.Text(), src.At(c.File.Offset), render(out, mem), false, mem.Budget)
	case c.Plain:
		p.emitText(out, mem)
	default:
		p.sink.emit(out, mem)
	}
}

// emitText emits the lines of an output that has no other form than its text.
func (p printer) emitText(out output.Output, mem *budget.Account) {
	if text := render(out, mem); len(text) > 0 {
		mem.Charge(len(text))
		p.sink.emit(&output.Code{Text: string(text[:len(text)-1])}, mem)
	}
}

func (p printer) printSize(src *fault.Source, c *syntax.PrintSize, mem *budget.Account) {
	catalog := p.state.Catalog
	if c.Name == nil {
		mem.Spend(8 * len(catalog.Funcs))
		mem.Charge(24 * len(catalog.Funcs))
		p.sink.emit(&output.Sizes{Tables: p.state.Reader.TableSizes()}, mem)
		return
	}
	f := compile.Listed(p.state.Catalog, src, c.Name)
	size := output.TableSize{Name: f.Name, Rows: int64(p.state.DB.Tables[f.Table].Live())}
	p.sink.emit(&output.Sizes{Tables: []output.TableSize{size}, Single: true}, nil)
}

func (p printer) printTableStats(src *fault.Source, c *syntax.PrintTableStats, mem *budget.Account) {
	var tables []*types.Func
	if c.Name != nil {
		tables = append(tables, compile.Listed(p.state.Catalog, src, c.Name))
	} else {
		for _, size := range p.state.Reader.TableSizes() {
			budget.Push(mem, &tables, p.state.Catalog.Lookup(size.Name))
		}
	}
	p.sink.emit(&output.Code{Text: p.state.Reader.TableStatistics(tables, mem)}, mem)
}

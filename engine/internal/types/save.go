package types

import (
	"slices"
	"strings"
	"sync/atomic"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A catalog is saved as the text of its declarations, because the language changes less often than any
// compiled form would. Other commands also add to the catalog as a side effect: sorts written in place or in Go, hidden
// tables, the targets of function values, and globals. These implicit declarations are saved as data, between
// the texts.

// form is the text of one top-level command, which declared everything between the marks from and to.
type form struct {
	source   fault.Source
	dialect  syntax.Dialect
	from, to Mark
	recent   bool
	// digest is nil until Catalog.Digest has come to the form.
	digest atomic.Pointer[[32]byte]
}

// BeginForm starts on a top-level command, and returns the mark to pass to Declared.
func (c *Catalog) BeginForm() Mark {
	c.recent = false
	return c.Mark()
}

// Declared records that the command in source declared everything that was added since m, so that Save can
// write its text.
func (c *Catalog) Declared(source fault.Source, dialect syntax.Dialect, m Mark) {
	c.mem.Charge(formBytes + len(source.Name) + len(source.Text))
	if !c.retains(source.Text) {
		source.Text = strings.Clone(source.Text)
	}
	c.forms = append(c.forms, &form{source: source, dialect: dialect, from: m, to: c.Mark(), recent: c.recent})
}

// retains reports whether a text is a part of the source that a declaration keeps anyway.
func (c *Catalog) retains(text string) bool {
	return c.source != nil && uintptr(unsafe.Pointer(unsafe.StringData(text)))-uintptr(unsafe.Pointer(unsafe.StringData(c.source.Text))) < uintptr(len(c.source.Text))
}

// formBytes covers a form, and its place in the list while that grows.
const formBytes = 256

// UseRecent notes that the command being compiled has a form or a primitive that the releases before format 5 lack.
// If the command declares something, a snapshot that holds it gets a format which those releases refuse.
func (c *Catalog) UseRecent() { c.recent = true }

func (f *form) needsAuto() bool {
	return f.dialect == syntax.Auto && (f.recent || syntax.NeedsAuto(f.source.Text))
}

// NeedsDialects reports whether the releases before format 5 could not read what was declared since a mark.
func (c *Catalog) NeedsDialects(m Mark) bool {
	return slices.ContainsFunc(c.forms[m.forms:], (*form).needsAuto) ||
		slices.ContainsFunc(c.Values.Targets[m.targets:], func(t *value.Target) bool {
			p := t.Callee.(prim.Callee).Prim
			return p != nil && p.Recent()
		})
}

// NoteMeaning notes that a meaning is being declared. The catalog keeps only its text, as it does that of any declaration.
func (c *Catalog) NoteMeaning() { c.recent, c.meant = true, true }

// HasMeanings reports false only if no meaning has been declared.
func (c *Catalog) HasMeanings() bool { return c.meant }

// Save writes what was declared between two marks. If dialects is set, it says how each text is to be read.
func (c *Catalog) Save(w *codec.Writer, from, to Mark, dialects bool) {
	w.Int(to.forms - from.forms)
	name := ""
	for _, f := range c.forms[from.forms:to.forms] {
		c.saveImplicit(w, from, f.from)
		if w.Bool(f.source.Name != name); f.source.Name != name {
			name = f.source.Name
			w.String(name)
		}
		w.Int(f.source.LinesBefore)
		w.Int(f.source.ColumnsBefore)
		if w.String(f.source.Text); dialects {
			w.Bool(f.needsAuto())
		}
		from = f.to
	}
	c.saveImplicit(w, from, to)
	for _, n := range to.counts() {
		w.Int(n)
	}
}

func (m Mark) counts() []int { return []int{m.decls, m.sorts, m.funcs, m.targets, m.rulesets, m.rules} }

// Redeclarer is the front end as Load needs it. Each method checks a saved text, and declares it in the catalog.
type Redeclarer interface {
	Command(src *fault.Source, dialect syntax.Dialect)
	SortInPlace(text string)
	Global(name string, sort *value.Sort)
}

// Load reads what Save wrote.
func (c *Catalog) Load(r *codec.Reader, dialects bool, front Redeclarer) {
	name := ""
	for range r.Count() {
		c.loadImplicit(r, front)
		if r.Bool() {
			name = c.loadName(r)
		}
		source, m := fault.Source{Name: name, LinesBefore: r.Below(maxLines, "a line"), ColumnsBefore: r.Below(maxLines, "a column"), Text: r.String()}, c.BeginForm()
		dialect := syntax.Stored
		if dialects && r.Bool() {
			dialect = syntax.Auto
		}
		if !c.Extended {
			dialect = syntax.Standard
		}
		front.Command(&source, dialect)
		c.Declared(source, dialect, m)
	}
	c.loadImplicit(r, front)
	for _, n := range c.Mark().counts() {
		codec.Require(r.Count() == n, "its declarations do not give what they gave")
	}
}

const maxLines = 1 << 62

func (c *Catalog) loadName(r *codec.Reader) string {
	name := r.Bytes()
	c.mem.Charge(len(name))
	return string(name)
}

func saveSorts(w *codec.Writer, sorts []*value.Sort) {
	w.Int(len(sorts))
	for _, sort := range sorts {
		w.Int(sort.ID)
	}
}

func (c *Catalog) loadSorts(r *codec.Reader, limit int) []*value.Sort {
	n := r.Below(limit, "a number of sorts")
	c.mem.Charge(declBytes + 8*n)
	sorts := make([]*value.Sort, n)
	for i := range sorts {
		sorts[i] = c.Values.Sort(r)
	}
	return sorts
}

func (c *Catalog) saveImplicit(w *codec.Writer, from, to Mark) {
	store := c.Values
	w.Int(to.sorts - from.sorts)
	for _, sort := range store.Sorts[from.sorts:to.sorts] {
		w.String(sort.Name) // it is one of the extensions, or was written in place and is named as it was written
	}
	w.Int(to.funcs - from.funcs)
	for _, f := range c.Funcs[from.funcs:to.funcs] {
		w.Int(f.Output.ID)
		switch {
		case f.Holds != nil:
			w.Int(heldTable)
			w.Int(f.Holds.ID)
		case f.Constructor:
			w.Int(freshTable)
			saveSorts(w, f.Inputs)
			w.Uint(f.Cost)
			w.Bool(f.Unextractable)
		default:
			w.Int(globalsTable)
		}
	}
	w.Int(to.targets - from.targets)
	for _, t := range store.Targets[from.targets:to.targets] {
		w.String(t.Name)
		w.Int(t.Sort.ID)
		saveSorts(w, t.Captured)
	}
	w.Int(to.decls - from.decls)
	for _, d := range c.decls[from.decls:to.decls] {
		w.String(d.Name)
		w.Int(d.Global.Output.ID)
	}
}

func (c *Catalog) loadImplicit(r *codec.Reader, front Redeclarer) {
	store := c.Values
	for range r.Count() {
		if text := r.String(); c.Extensions.HasSort(text) {
			c.Adopt(c.ForeignSort(text))
		} else {
			front.SortInPlace(text)
		}
	}
	for range r.Count() {
		c.loadHiddenTable(r)
	}
	for range r.Count() {
		target := &value.Target{Name: c.loadName(r), Sort: store.Sort(r), Captured: c.loadSorts(r, 1<<30)}
		codec.Require(target.Sort.Kind == value.KindFn, "a function value is of the wrong sort")
		target.Callee = c.calleeOf(target)
		store.Targets = append(store.Targets, target)
	}
	for range r.Count() {
		name, sort := r.String(), store.Sort(r)
		_, held := c.globals[sort]
		codec.Require(held && name != "", "a global is malformed")
		front.Global(name, sort)
	}
}

// The kinds of hidden table.
const (
	globalsTable = iota
	freshTable
	heldTable
)

func (c *Catalog) loadHiddenTable(r *codec.Reader) {
	switch sort := c.Values.Sort(r); r.Below(heldTable+1, "a kind of table") {
	case globalsTable:
		c.Holder(sort)
	case freshTable:
		f := &Func{Output: sort, Inputs: c.loadSorts(r, MaxColumns), Cost: r.Uint(), Unextractable: r.Bool()}
		codec.Require(sort.Kind == value.KindClass && !sort.Relation, "a constructor makes no classes")
		c.AddFresh(f)
	default:
		codec.Require(c.DeclareHeld(c.Rules[r.Below(len(c.Rules), "a rule")]) != nil && sort == value.Bool, "a rule's held matches are malformed")
	}
}

// calleeOf finds the function or the overload that a target stands for.
func (c *Catalog) calleeOf(t *value.Target) prim.Callee {
	f, overloads := c.Targets(t.Name)
	for _, overload := range overloads {
		c.mem.Spend(len(t.Captured) + len(t.Sort.Params))
		first, ok := LeadingInputs(overload, len(t.Captured), t.Sort)
		if ok && slices.EqualFunc(first, t.Captured, func(want, have *value.Sort) bool { return want == nil || want == have }) {
			return Callee(f, overload)
		}
	}
	codec.Require(false, "a function value calls nothing")
	return prim.Callee{}
}

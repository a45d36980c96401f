package view

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A search chooses by counting rows, and so cannot foresee that a guard or a distant atom will reject most of them, nor
// that many differ only in cells that nothing reads. A reduction strikes out such rows, by selections, projections and
// semi-joins. It leaves all matches, or in a Distinct search all outputs, so the search can go on from where it stands.

// reduction is one in progress.
type reduction struct {
	*Views
	env     *prim.Env
	scratch *budget.Account
	atoms   []atomRows
	// domains has, by register, a bit for the low bits of each value that it may still have. It is nil until an atom has narrowed it.
	domains [][]uint64
	mask    uint32
	regs    []value.Value
}

// atomRows is the rows of an atom that are left.
type atomRows struct {
	*Table
	atom int32
	bits []uint64
	left int
}

// Reduce gives the atoms tables with fewer rows, where it can strike out many. Regs must hold the constants. With project, it keeps
// one of the old rows and one of the new rows that agree in all that is read. It reports whether any table has changed.
func (v *Views) Reduce(env *prim.Env, regs []value.Value, project bool) (changed bool) {
	r := reduction{Views: v, env: env, scratch: env.Budget.Open()}
	defer r.scratch.Close()
	r.atoms, r.domains, r.regs = budget.Make[atomRows](r.scratch, len(v.Atoms)), budget.Make[[]uint64](r.scratch, len(regs)), budget.Clone(r.scratch, regs)
	for i, t := range v.Atoms {
		r.mask = max(r.mask, 1<<bits.Len32(min(4*t.All, 1<<26)|1023)-1)
		r.atoms[i] = atomRows{Table: t, atom: int32(i)}
		r.selectRows(&r.atoms[i])
		if atom := v.plan.Query.Atoms[i]; project && v.plan.HasUnreadKey(atom) {
			r.project(&r.atoms[i])
		}
	}
	order := slices.Clone(r.atoms)
	slices.SortStableFunc(order, func(a, b atomRows) int { return a.left - b.left })
	for sweep := 0; ; sweep++ {
		before, after := 0, 0
		for _, a := range order {
			a := &r.atoms[a.atom]
			before += a.left
			r.semijoin(a)
			after += a.left
		}
		if slices.Reverse(order); sweep > 0 && 8*after >= 7*before {
			break
		}
	}
	for i := range r.atoms {
		if a := &r.atoms[i]; 4*a.left <= 3*int(a.All) {
			r.replace(a)
			changed = true
		}
	}
	return changed
}

// keep strikes out the rows for which a test fails.
func (a *atomRows) keep(b *budget.Budget, test func(row uint32, cells []value.Value) bool) {
	for i, word := range a.bits {
		b.Spend(1 + bits.OnesCount64(word)/2)
		for ; word != 0; word &= word - 1 {
			if row := uint32(64*i + bits.TrailingZeros64(word)); !test(row, a.Row(row)) {
				a.bits[i] &^= 1 << (row % 64)
				a.left--
			}
		}
	}
}

// selectRows keeps the rows that agree with the constants, with themselves where a register repeats, and with the atom's guards.
func (r *reduction) selectRows(a *atomRows) {
	a.bits, a.left = budget.Make[uint64](r.scratch, int(a.Len+63)/64), int(a.All)
	for i := range a.bits {
		a.bits[i] = a.Wanted(uint32(64*i), a.Skip)
	}
	a.bits[len(a.bits)-1] &= ^uint64(0) >> (-a.Len % 64)
	args := r.plan.Query.Atoms[a.atom].Args
	guards := r.guardsOf(args)
	if len(guards) == 0 && !slices.ContainsFunc(args, r.plan.IsConst) && len(slices.Compact(slices.Sorted(slices.Values(args)))) == len(args) {
		return
	}
	var key []value.Value
	a.keep(r.env.Budget, func(_ uint32, cells []value.Value) bool {
		for col, reg := range args {
			if !r.plan.IsConst(reg) {
				r.regs[reg] = cells[col]
			}
		}
		for col, reg := range args {
			if r.regs[reg] != cells[col] {
				return false
			}
		}
		r.env.Budget.Spend(len(guards))
		for _, g := range guards {
			key = key[:0]
			for _, reg := range g.Args {
				key = append(key, r.regs[reg])
			}
			out, ok := g.Prim.Apply(r.env, g.Prim, key)
			if !ok || !g.binds && r.regs[g.Out] != out {
				return false
			}
			r.regs[g.Out] = out
		}
		return true
	})
}

// guard is a quick call that needs no more than one atom's row.
type guard struct {
	*types.Call
	binds bool
}

// guardsOf returns an atom's guards, in an order in which they can be called.
func (r *reduction) guardsOf(args []plan.Reg) (guards []guard) {
	known := map[plan.Reg]bool{}
	for _, reg := range args {
		known[reg] = true
	}
	unknown := func(reg plan.Reg) bool { return !known[reg] && !r.plan.IsConst(reg) }
	for i := range r.plan.Query.Calls {
		c := &r.plan.Query.Calls[i]
		if r.env.Budget.Spend(1 + len(c.Args)); (r.plan.Estimates == nil || r.plan.Estimates[i] == nil) && !slices.ContainsFunc(c.Args, unknown) {
			guards, known[c.Out] = append(guards, guard{c, unknown(c.Out)}), true
		}
	}
	return guards
}

// project keeps the first of the old rows, and of the new rows, that agree in all cells that are read.
func (r *reduction) project(a *atomRows) {
	var cols []int
	for col, reg := range r.plan.Query.Atoms[a.atom].Args {
		if r.plan.Read(reg) {
			cols = append(cols, col)
		}
	}
	slots := budget.Make[uint32](r.scratch, 2<<bits.Len(uint(a.left)))
	defer budget.Free(r.scratch, &slots)
	a.keep(r.env.Budget, func(row uint32, cells []value.Value) bool {
		hash := uint64(value.FromBool(row >= a.Split))
		for _, col := range cols {
			hash = value.Scatter(hash<<32 ^ hash>>32 ^ uint64(cells[col]))
		}
		for ; ; hash++ {
			slot := &slots[hash&uint64(len(slots)-1)]
			if *slot == 0 {
				*slot = row + 1
				return true
			}
			other := a.Row(*slot - 1)
			if *slot > a.Split == (row >= a.Split) && !slices.ContainsFunc(cols, func(col int) bool { return other[col] != cells[col] }) {
				return false
			}
		}
	})
}

// semijoin keeps an atom's rows whose values the other atoms may have, and narrows the domains to those rows.
func (r *reduction) semijoin(a *atomRows) {
	type column struct {
		col         int
		had, having []uint64
	}
	var shared []column
	args := r.plan.Query.Atoms[a.atom].Args
	for col, reg := range args {
		if len(r.plan.Users(reg)) > 1 && !r.plan.IsConst(reg) {
			shared = append(shared, column{col, r.domains[reg], budget.Make[uint64](r.scratch, int(r.mask/64)+1)})
			r.scratch.Spend(int(r.mask / 1024))
		}
	}
	for i, word := range a.bits {
		r.env.Budget.Spend(1 + bits.OnesCount64(word)/2)
		block, width, mask := a.Cells[64*i*a.Width:], a.Width, value.Value(r.mask)
		for _, c := range shared {
			for rest := word; rest != 0 && c.had != nil; rest &= rest - 1 {
				v := block[bits.TrailingZeros64(rest)*width+c.col] & mask
				word &^= rest & -rest & (c.had[v/64]>>(v%64)&1 - 1)
			}
		}
		for _, c := range shared {
			for rest := word; rest != 0; rest &= rest - 1 {
				v := block[bits.TrailingZeros64(rest)*width+c.col] & mask
				c.having[v/64] |= 1 << (v % 64)
			}
		}
		a.bits[i], a.left = word, a.left-bits.OnesCount64(a.bits[i]^word)
	}
	for _, c := range shared {
		budget.Free(r.scratch, &r.domains[args[c.col]])
		r.domains[args[c.col]] = c.having
	}
}

// replace gives an atom a table of the rows that are left. It has its source's cells and row numbers, and the other rows are dead.
func (r *reduction) replace(a *atomRows) {
	if r.shared == nil {
		r.shared = &Views{Atoms: r.Atoms, indexes: r.indexes}
		r.Atoms = budget.Clone(r.mem, r.Atoms)
	}
	r.indexes = nil
	r.mem.Spend(int(a.atom) / 4)
	for _, other := range r.atoms[:a.atom] {
		if other.Table == a.Table && other.left == a.left && slices.Equal(other.bits, a.bits) {
			r.Atoms[a.atom] = r.Atoms[other.atom]
			return
		}
	}
	r.mem.Charge(256)
	t := &Table{Set: a.Set, Split: a.Split, All: uint32(a.left), Keys: a.Keys, Source: a.Source, reduced: true}
	t.States, t.Live, t.Hidden = budget.Make[rowset.States](r.mem, len(a.bits)), a.left, 0
	for i, word := range a.bits {
		t.States[i].Dead = ^word
	}
	t.Old = uint32(t.Count(0, t.Split, t.Skip))
	r.Atoms[a.atom], r.reduced = t, append(r.reduced, t)
}

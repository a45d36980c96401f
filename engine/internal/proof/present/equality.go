package present

import (
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// underHop is the indentation of what is said about one link of a chain.
const underHop = "        "

// equality writes a step's chain of rewrites or, if that is too long or says a step twice, its outline.
func (w *prose) equality(step int, rewrites []certificate.Rewrite, truncated bool) {
	s, mem := &w.doc.Steps[step], w.scratch.Open()
	defer mem.Close()
	var hops []hop
	if truncated || w.doc.repeats(rewrites, mem) {
		hops, truncated = w.doc.outline(step, &w.allowance, mem)
	} else {
		hops = asHops(rewrites, mem)
	}
	if len(hops) == 1 && len(hops[0].Path)+len(hops[0].inside) == 0 && !truncated {
		w.justify("  ", hops[0].Step, hops[0].Reversed, s.Left, s.Right)
		return
	}
	w.line("    ", w.term(s.Left))
	for len(hops) > 0 && !w.full {
		if n, text := w.globals(hops); n > 0 {
			w.line("  = ", w.term(hops[n-1].Term))
			w.line(underHop, text)
			hops = hops[n:]
			continue
		}
		h := hops[0]
		hops = hops[1:]
		if w.line("  = ", w.term(h.Term)); h.inside != nil {
			w.inside(h.inside)
		} else {
			w.rewrite(directed{h.Step, h.Reversed}, len(h.Path) > 0)
		}
	}
	if truncated {
		w.cut = true
		w.line("  = … (too many rewrites to show)")
		w.line("  = ", w.term(s.Right))
	}
}

func asHops(rewrites []certificate.Rewrite, mem *budget.Account) []hop {
	hops := budget.Make[hop](mem, len(rewrites))
	mem.Spend(len(hops))
	for i := range hops {
		hops[i].Rewrite = rewrites[i]
	}
	return hops
}

// rewrite says why a term or a subterm is replaced.
func (w *prose) rewrite(by directed, subterm bool) {
	from, to := sides(&w.doc.Steps[by.step], by.reversed)
	if !subterm {
		w.justify(underHop, by.step, by.reversed, from, to)
	} else if see, shared := w.toldElsewhere(by.step); shared {
		w.line(underHop, "as ", w.term(from), " = ", w.term(to), ", ", see)
	} else {
		w.line(underHop, "as ", w.term(from), " = ", w.term(to))
		w.reason(underHop, by.step, by.reversed, from, to)
	}
}

// inside says which subterms some equations between arguments replace, each once however often it occurs.
func (w *prose) inside(equations []directed) {
	var lets []hop
	defer budget.Free(w.scratch, &lets)
	composite := func(step int) bool {
		kind := w.doc.Steps[step].Kind
		return kind == certificate.Trans || kind == certificate.Congr
	}
	for part := range w.doc.parts(equations, func(step int) bool {
		return w.doc.Steps[step].Kind == certificate.Sym || composite(step) && w.doc.about[step].shallow
	}) {
		switch s := &w.doc.Steps[part.step]; {
		case w.full:
			return
		case w.doc.definesGlobal(s):
			budget.Push(w.scratch, &lets, hop{Rewrite: certificate.Rewrite{Step: part.step}})
		case composite(part.step):
			from, to := sides(s, part.reversed)
			w.line(underHop, "as ", w.term(from), " = ", w.term(to), ", ", w.refer(fact{step: part.step}, part.step))
		default:
			w.rewrite(part, true)
		}
	}
	if n, text := w.globals(lets); n < len(lets) {
		w.line(underHop, text, " and ", strconv.Itoa(len(lets)-n), " more")
	} else if n > 0 {
		w.line(underHop, text)
	}
}

// globals tells in one phrase of the first few hops, as far as they only exchange globals and their values.
// It returns their number.
func (w *prose) globals(hops []hop) (n int, text string) {
	const most = 4
	var items []string
	for ; n < len(hops); n++ {
		s := &w.doc.Steps[hops[n].Step]
		if hops[n].inside != nil || !w.doc.definesGlobal(s) {
			break
		}
		if item := w.term(s.Right) + " at " + fault.Clip(s.Place); !slices.Contains(items, item) {
			if len(items) == most {
				break
			}
			items = append(items, item)
		}
	}
	return n, "given for " + strings.Join(items, ", ")
}

package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// node returns a node of a command's statement as it was written.
func (d *deriver) node(pos history.Pos, sort *value.Sort) linked {
	return once(d, d.nodes, pos, func() linked {
		x := d.index
		kind, id := history.Split(x.log.At(pos))
		v := x.log.At(pos + 1)
		switch kind {
		case history.Leaf:
			return linked{d.plain(sort, v), same}
		case history.Pack:
			require(sort.IsContainer() && sort.Kind != value.KindFn)
			n := int(x.log.At(pos + 2))
			require(n <= int(x.log.Len()-pos))
			terms, links := d.nodesAt(pos+3, n, func(i int) *value.Sort { return sort.Params[i%len(sort.Params)] })
			if !slices.ContainsFunc(links, func(link proof.StepID) bool { return link != same }) {
				return linked{d.plain(sort, v), same}
			}
			written := d.term(proof.Term{Kind: proof.Container, Sort: sort, Args: terms})
			return linked{written, d.elements(written, d.plain(sort, v), links)}
		default:
		}
		require(kind == history.Found || kind == history.Made)
		f := x.table(id)
		require(proof.Equational(f) && f.Output == sort)
		terms, links := d.nodesAt(pos+2, len(inputs(f)), func(i int) *value.Sort { return column(f, i) })
		cells := make([]value.Value, len(terms)+1)
		for i := range terms {
			cells[i] = x.log.At(x.referent(pos+2+history.Pos(i)) + 1)
		}
		cells[len(terms)] = v
		return d.call(f, terms, links, cells, kind == history.Made, momentOf(pos, 0, 0))
	})
}

// call links the call of an equational table at some terms to the output of its row, which was made or found at a moment.
func (d *deriver) call(f *types.Func, args []proof.TermID, links []proof.StepID, cells []value.Value, made bool, at moment) linked {
	written := d.apply(d.table(f), args)
	link := same
	if written != d.plain(f.Output, cells[len(args)]) {
		if link = d.congruence(written, links); !made {
			link = d.trans(link, d.sym(d.row(f, cells, at)))
		}
	}
	return linked{written, link}
}

func (d *deriver) nodesAt(pos history.Pos, n int, sortOf func(int) *value.Sort) (terms []proof.TermID, links []proof.StepID) {
	terms, links = make([]proof.TermID, n), make([]proof.StepID, n)
	for i := range n {
		node := d.node(d.index.referent(pos+history.Pos(i)), sortOf(i))
		terms[i], links[i] = node.term, node.link
	}
	return terms, links
}

// statedRow proves the row that a command added at a moment.
func (d *deriver) statedRow(at moment) proof.StepID {
	kind, id := history.Split(d.index.log.At(at.pos()))
	f := d.index.table(id)
	n := len(inputs(f))
	if kind == history.Put {
		n++
	}
	terms, links := d.nodesAt(at.pos()+2, n, func(i int) *value.Sort { return column(f, i) })
	left, right := d.sides(f, terms)
	return d.inPlainTerms(f, d.unexplained(at, left, right), links)
}

// sides returns what adding a row concludes. The terms lack the output if a constructor's call is just made.
func (d *deriver) sides(f *types.Func, terms []proof.TermID) (left, right proof.TermID) {
	right = d.apply(d.table(f), terms[:arity(f):arity(f)])
	if len(terms) > arity(f) {
		return terms[arity(f)], right
	}
	return right, right
}

// inPlainTerms restates what adding a row has concluded, given the links of the terms that sides was given.
func (d *deriver) inPlainTerms(f *types.Func, p proof.StepID, links []proof.StepID) proof.StepID {
	if len(links) == len(inputs(f)) {
		return d.existence(d.rewrite(p, links))
	}
	return d.restate(f, p, links)
}

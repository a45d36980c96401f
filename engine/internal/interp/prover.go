package interp

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/derive"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/proof/verify"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// prover builds, checks and presents proofs.
type prover struct{ state *state.State }

// style is present.Explain or present.Egglog. Without one, a proof is only checked.
type style func(*proof.Proof, *db.DB, *types.Catalog, *budget.Account) *output.Explanation

const howToRecord = "start with --proofs, or create the session with language.proofs; in Go, set Config.Proofs"

func (p prover) requireHistory(what string) {
	if p.state.DB.History == nil {
		fault.RaiseHint(fault.Invalid, fault.Pos{}, howToRecord, "%s needs proofs to be recorded, which must be turned on before the program runs", what)
	}
}

// command carries out prove, prove-exists or explain. Its output is charged to mem.
func (p prover) command(src *fault.Source, c *syntax.Prove, expectedToFail bool, mem *budget.Account) *output.Explanation {
	p.requireHistory(c.Form().Head())
	if c.Constructor == nil {
		in := present.Egglog
		if c.InWords {
			in = present.Explain
		}
		return p.facts(src, c.Facts, c.Form(), expectedToFail, in, mem)
	}
	at := src.At(c.Constructor.Offset)
	out, found := p.query(types.RowOf(compile.Provable(p.state.Catalog, src, c.Constructor)), present.Egglog, mem)
	if !found {
		fault.Raise(fault.Check, at, "%s has no row, so there is nothing to prove", c.Constructor.Brief())
	}
	return out
}

// facts proves some facts, and fails as a check does unless they hold.
func (p prover) facts(src *fault.Source, facts []syntax.Fact, form *syntax.Node, expectedToFail bool, in style, mem *budget.Account) *output.Explanation {
	out, found := p.query(p.state.Compiler.Facts(src, facts, false), in, mem)
	if !found {
		checker{p.state, src}.fail(form, facts, expectedToFail)
	}
	return out
}

// query proves that a query has a match, if it has one. It leaves the database as it was.
func (p prover) query(q *types.Query, in style, mem *budget.Account) (out *output.Explanation, found bool) {
	d, work := p.state.DB, p.state.Budget.Open()
	defer p.state.Proofs.Tidy()
	defer work.Close()
	depth := d.Open()
	witness, found := join.FindWitness(d, q)
	if found {
		out = p.vouch(p.index(work).Match(q, witness, work), in, mem)
	}
	d.Rollback(depth)
	return out, found
}

// index returns that of the history. A history that is kept only to retrace a failure gets one of its own, charged to mem.
func (p prover) index(mem *budget.Account) *derive.Index {
	if !p.state.Catalog.Proofs {
		return derive.NewIndex(p.state.DB, p.state.Catalog, mem)
	}
	return p.state.Proofs.Index()
}

// vouch has the checker verify a proof, and only then presents it.
func (p prover) vouch(built *proof.Proof, in style, mem *budget.Account) *output.Explanation {
	s := p.state
	depth := s.DB.Open()
	err := verify.Check(built, s.Catalog, s.DB.Values, s.Budget)
	if s.DB.Rollback(depth); err != nil {
		fault.RaiseHint(fault.Unsupported, fault.Pos{}, "unless the session comes from a snapshot that was altered, this is a bug in egglogd",
			"the checker has refused the proof: %v", err)
	}
	if in == nil {
		return nil
	}
	return in(built, s.DB, s.Catalog, mem)
}

// Explain says why some facts hold, and leaves the state as it was.
func Explain(in *Interpreter, call Call, facts string) (out *output.Explanation, err error) {
	_, err = in.serve(call, discard, func(r *request) {
		p, src := prover{r.state}, &fault.Source{Name: "<query>", Text: facts}
		p.requireHistory("Explain")
		parsed := syntax.ParseFacts(src, r.state.Catalog.Extended, r.held)
		if len(parsed) == 0 {
			fault.RaiseHint(fault.Invalid, fault.Pos{}, "give facts as check takes them, such as (= a b)", "there is nothing to explain")
		}
		out = p.facts(src, parsed, parsed[0].Form, false, present.Explain, r.held)
	})
	return out, err
}

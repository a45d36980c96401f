// Package present turns a proof that the checker has accepted into a certificate and a text.
//
// The certificate's steps and terms are always whole, and linear in the proof. What can be exponentially larger is
// capped: the chains of rewrites, the text, and each term in the text.
package present

import (
	"unsafe"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Explain presents a proof for people to read. The result is charged to mem.
func Explain(p *proof.Proof, d *db.DB, catalog *types.Catalog, mem *budget.Account) *output.Explanation {
	return present(p, d, catalog, mem, writeProse)
}

// Egglog is like Explain, but the text is in the notation of egglog 3.0.
func Egglog(p *proof.Proof, d *db.DB, catalog *types.Catalog, mem *budget.Account) *output.Explanation {
	return present(p, d, catalog, mem, writeEgglog)
}

func present(p *proof.Proof, d *db.DB, catalog *types.Catalog, mem *budget.Account, write func(*document) (text []byte, truncated bool)) *output.Explanation {
	scratch := mem.Open()
	defer scratch.Close()
	doc := newDocument(p, newTerms(p, d, catalog, mem, scratch))
	allowance := chainWork
	for i := range doc.Goals {
		goal := &doc.Goals[i]
		goal.Rewrites, goal.Truncated = doc.chain(goal.Step, &allowance, mem)
	}
	// Writing may add terms, which the certificate has no use for.
	doc.Terms = doc.dag
	text, truncated := write(doc)
	mem.Charge(int(unsafe.Sizeof(output.Explanation{})) + len(text))
	return &output.Explanation{Text: string(text), Truncated: truncated, Certificate: doc.Certificate}
}

// document is a certificate with what the writers need to know besides.
type document struct {
	certificate.Certificate
	*terms
	// about has an entry for each of the certificate's steps.
	about []aboutStep
}

type aboutStep struct {
	source *proof.Step
	// exists says that the step shows that its terms have been in the database.
	exists bool
	// inside says that its sides differ only by rewrites of their arguments.
	inside bool
	// shallow is the same, but also lets globals be exchanged with their values.
	shallow bool
}

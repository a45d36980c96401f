package types

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/prim"
)

// SubqueryKind says what a subquery makes of its matches.
type SubqueryKind uint8

// The kinds. Those from Sum on fold a value of each match.
const (
	NotExists SubqueryKind = iota
	Count
	Sum
	Minimum
	Maximum
)

// SubqueryWords has the word that begins each kind.
var SubqueryWords = []string{"not-exists", "count", "sum", "minimum", "maximum"}

// SubqueryKindOf returns the kind that a word begins, if there is one.
func SubqueryKindOf(word string) (SubqueryKind, bool) {
	i := slices.Index(SubqueryWords, word)
	return SubqueryKind(i), i >= 0
}

func (k SubqueryKind) String() string { return SubqueryWords[k] }

// Subquery is a negation or an aggregate. The query around it has it as a Call, whose arguments are the variables
// that are fixed inside. That call's primitive only describes it, with the form's word and text.
type Subquery struct {
	Kind SubqueryKind
	// Number is its place among those of its command, from 1.
	Number int
	// Query has the value to fold, if there is one, as its only output.
	Query *Query
	// Params has the register of Query that takes each argument. Two may be the same, and one may be a constant.
	Params []Reg
	// Fold is the primitive +, min or max, if the kind has a value to fold.
	Fold *prim.Instance
}

// EachQuery visits a query, and then its subqueries' at any depth.
func (q *Query) EachQuery(visit func(*Query)) {
	visit(q)
	q.EachSubquery(func(s *Subquery) { s.Query.EachQuery(visit) })
}

// EachSubquery visits the subqueries that stand directly in a query.
func (q *Query) EachSubquery(visit func(*Subquery)) {
	for i := 0; q.Nests && i < len(q.Calls); i++ {
		if s := q.Calls[i].Subquery; s != nil {
			visit(s)
		}
	}
}

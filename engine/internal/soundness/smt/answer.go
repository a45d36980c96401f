package smt

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Status returns the first line of a solver's answer. If the solver has understood the query, that is "sat", "unsat" or "unknown".
func Status(answer string) string {
	status, _, _ := strings.Cut(strings.TrimSpace(answer), "\n")
	return strings.TrimSpace(status)
}

// Model puts the values of an answer that begins with "sat" into an assignment. It reports false if it cannot read
// them all. Samples gives values of the sorts that are written in Go.
func (q *Query) Model(answer string, into formula.Assignment, samples func(*value.Sort) []value.Value) bool {
	const longest = 1 << 20
	if len(answer) > longest {
		return false
	}
	r := &reader{Query: q, samples: samples, numbered: map[numbered]value.Value{}, used: map[*value.Sort]int{}}
	r.tokens = strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(answer))
	for _, n := range q.nodes {
		if n.Kind == formula.Constant {
			r.numbered[numbered{n.Sort, strconv.FormatUint(uint64(n.Value), 10)}] = n.Value
		}
	}
	r.next()
	r.next()
	for _, n := range q.nodes {
		if n.Kind != formula.Variable {
			continue
		}
		if r.next() != "(" || r.next() != "x"+strconv.Itoa(n.ID) {
			return false
		}
		number := r.number(0)
		if q.formula.Env.Budget.Spend(len(into)); number == nil || r.next() != ")" {
			return false
		}
		v, ok := r.cell(n.Sort, number)
		if into[slices.Index(q.formula.Variables, n)] = v; !ok {
			return false
		}
	}
	return true
}

type reader struct {
	*Query
	tokens  []string
	samples func(*value.Sort) []value.Value
	// numbered has the values that the solver knows only by number, and used counts those of each sort that it has made up.
	numbered map[numbered]value.Value
	used     map[*value.Sort]int
}

type numbered struct {
	sort   *value.Sort
	number string
}

func (r *reader) next() (token string) {
	if len(r.tokens) > 0 {
		token, r.tokens = r.tokens[0], r.tokens[1:]
	}
	return token
}

// number reads a bool, a bit-vector, an integer or a fraction. It returns nil for anything else.
func (r *reader) number(depth int) *big.Rat {
	const mostDigits, deepest = 2000, 4
	switch token := r.next(); {
	case token == "true":
		return big.NewRat(1, 1)
	case token == "false":
		return new(big.Rat)
	case len(token) > mostDigits || depth > deepest:
		return nil
	case strings.HasPrefix(token, "#"):
		q, _ := new(big.Rat).SetString("0" + token[1:] + "/1")
		return q
	case strings.Trim(token, "0123456789.") == "":
		q, _ := new(big.Rat).SetString(token)
		return q
	case token != "(":
		return nil
	}
	operator, q := r.next(), r.number(depth+1)
	if q != nil && operator == "-" && r.next() == ")" {
		return q.Neg(q)
	}
	if divisor := r.number(depth + 1); q != nil && operator == "/" && divisor != nil && divisor.Sign() != 0 && r.next() == ")" {
		return q.Quo(q, divisor)
	}
	return nil
}

func (r *reader) cell(sort *value.Sort, q *big.Rat) (value.Value, bool) {
	store := r.formula.Env.Store
	switch sort.Kind {
	case value.KindBool:
		return value.FromBool(q.Sign() != 0), true
	case value.KindI64:
		return store.FromInt(int64(q.Num().Uint64()) * int64(q.Sign())), true
	case value.KindF64:
		return store.FromFloat(math.Float64frombits(q.Num().Uint64())), true
	case value.KindBigInt:
		return store.FromBig(q.Num()), true
	case value.KindBigRat, value.KindRational:
		return store.FromRatio(store.FromBig(q.Num()), store.FromBig(q.Denom())), true
	default:
	}
	key := numbered{sort, q.RatString()}
	v, ok := r.numbered[key]
	if !ok {
		v, ok = r.another(sort)
		r.numbered[key] = v
	}
	return v, ok
}

// another returns a value that the model has not yet used, of a sort that is not one of numbers.
func (r *reader) another(sort *value.Sort) (value.Value, bool) {
	r.used[sort]++
	switch sort.Kind {
	case value.KindString:
		return r.formula.Env.FromString("s" + strconv.Itoa(r.used[sort])), true
	case value.KindForeign:
		if all := r.samples(sort); len(all) > 0 {
			return all[r.used[sort]%len(all)], true
		}
		return 0, false
	default:
		return value.Value(r.used[sort]), true
	}
}

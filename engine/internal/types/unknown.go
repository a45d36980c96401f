package types

import (
	"fmt"
	"math"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Wanted describes what a name should have stood for.
type Wanted struct {
	// What is a word such as "sort".
	What string
	// Fits tells which declarations would do, and Others lists further names that would.
	Fits   func(*Decl) bool
	Others []string
	// Hint, if it is set, is given unless a name differs only in case or by a $.
	Hint string
}

// Unknown returns the error for a name that is not of the kind wanted, and suggests the nearest that is.
func Unknown(c *Catalog, kind fault.Kind, at fault.Pos, wanted Wanted, name string) *fault.Error {
	failure := &fault.Error{Kind: kind, Code: fault.UnknownName, At: at, Message: "unknown " + wanted.What + " " + fault.Clip(name)}
	failure = failure.Because(fault.Unknown+wanted.What, fault.Clip(name))
	switch d := c.Find(name); {
	case d.Kind == Broken:
		failure.Code = fault.Consequence
		return failure
	case d.Exists():
		failure.Message = fmt.Sprintf("%s is %s, not a %s", fault.Clip(name), d.What(), wanted.What)
		return failure
	}
	best := len(name)/3 + 1
	if wanted.Hint != "" {
		failure.Hint, best = wanted.Hint, 1
	}
	consider := func(candidate string) {
		if c.Budget.Tick(); max(len(name)-len(candidate), len(candidate)-len(name)) > best {
			return
		}
		d := Distance(name, candidate, c.Budget)
		if strings.TrimPrefix(candidate, "$") == name {
			d = 0
		}
		if d < best {
			failure.Hint, best = "did you mean "+candidate+"?", d
		}
	}
	for _, d := range c.decls {
		if wanted.Fits(d) {
			consider(d.Name)
		}
	}
	for _, other := range wanted.Others {
		consider(other)
	}
	return failure
}

// Far is the Distance of names that are too long to compare.
const Far = math.MaxInt

// Distance counts the insertions, deletions, replacements and swaps of neighbours that turn one name into
// another. It ignores case.
func Distance(a, b string, spend *budget.Budget) int {
	const longest = 96
	if len(a) > longest || len(b) > longest {
		return Far
	}
	spend.Spend(len(a) * len(b) / 4)
	same := func(i, j int) bool { return a[i] == b[j] || a[i]^b[j] == 'a'-'A' && (a[i]|('a'-'A'))-'a' < 26 }
	var rows [3][longest + 1]uint8
	before, above, row := &rows[0], &rows[1], &rows[2]
	for j := range len(b) + 1 {
		row[j] = uint8(j)
	}
	for i := 1; i <= len(a); i++ {
		before, above, row = above, row, before
		row[0] = uint8(i)
		for j := 1; j <= len(b); j++ {
			row[j] = min(above[j]+1, row[j-1]+1, above[j-1]+uint8(value.FromBool(!same(i-1, j-1))))
			if i > 1 && j > 1 && same(i-1, j-2) && same(i-2, j-1) {
				row[j] = min(row[j], before[j-2]+1)
			}
		}
	}
	return int(row[len(b)])
}

package readout

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// TableStatistics describes how the values of some tables are distributed, in the text that print-table-stats prints.
// It is charged to mem.
func (r *Reader) TableStatistics(tables []*types.Func, mem *budget.Account) string {
	s := statistics{mem: mem, work: r.db.Budget.Open()}
	defer s.work.Close()
	s.printf("(")
	for i, f := range tables {
		if i > 0 {
			s.printf("\n ")
		}
		s.table(r.db.Tables[f.Table])
	}
	s.printf(")")
	mem.Charge(len(s.text))
	return string(s.text)
}

type statistics struct {
	mem, work *budget.Account
	text      []byte
	// pairs and degrees are working room.
	pairs, degrees []uint64
}

func (s *statistics) printf(format string, args ...any) {
	line := fmt.Sprintf(format, args...)
	s.mem.Spend(32 + len(line)/8)
	budget.Reserve(s.mem, &s.text, len(line))
	s.text = append(s.text, line...)
}

func (s *statistics) table(t *db.Table) {
	s.printf("(%s\n   (size %d)\n   (columns", t.Name, t.Live())
	for col, sort := range t.Columns {
		name := sort.Name
		if sort.Relation {
			name = "@" + strings.TrimPrefix(name, types.RowSort) + "Sort" // as egglog names it
		}
		s.count(t, col, col)
		s.printf("\n     (%d %s %d)", col, name, len(s.degrees))
	}
	s.printf(")")
	if last := t.Width() - 1; last > 0 {
		s.printf("\n   (out-degrees")
		var key []string
		for from := range t.Columns {
			for to := range t.Columns {
				if from != to {
					s.count(t, from, to)
					s.summarize(from, strconv.Itoa(to))
				}
			}
			key = append(key, strconv.Itoa(from))
		}
		if last > 1 {
			s.count(t, last, wholeKey)
			s.summarize(last, "("+strings.Join(key[:last], " ")+")")
		}
		s.printf(")")
	}
	s.printf(")")
}

// wholeKey stands for all the columns of a table's key together.
const wholeKey = -1

// count lists in degrees, for each value of the column from, how many different values the column to has beside it.
func (s *statistics) count(t *db.Table, from, to int) {
	s.pairs, s.degrees = s.pairs[:0], s.degrees[:0]
	for row := t.Next(0, t.Len(), 0); row < t.Len(); row = t.Next(row+1, t.Len(), 0) {
		s.work.Tick()
		other := uint64(row)
		if to != wholeKey {
			other = uint64(t.Row(row)[to])
		}
		budget.Push(s.work, &s.pairs, uint64(t.Row(row)[from])<<32|other)
	}
	budget.SortFunc(s.work.Budget, s.pairs, cmp.Compare)
	pairs := slices.Compact(s.pairs)
	for i, pair := range pairs {
		if s.work.Tick(); i == 0 || pair>>32 != pairs[i-1]>>32 {
			budget.Push(s.work, &s.degrees, 0)
		}
		s.degrees[len(s.degrees)-1]++
	}
}

func (s *statistics) summarize(from int, to string) {
	degrees, total := s.degrees, uint64(0)
	if budget.SortFunc(s.work.Budget, degrees, cmp.Compare); len(degrees) == 0 {
		degrees = []uint64{0}
	}
	for _, degree := range degrees {
		total += degree
	}
	last := len(degrees) - 1
	quartile := func(k int) float64 {
		below, above := degrees[k*last/4], degrees[(k*last+3)/4]
		return float64(4*below+(above-below)*uint64(k*last%4)) / 4
	}
	s.printf("\n     (%d %s (min %d) (p25 %.4f) (median %.4f) (mean %.4f) (p75 %.4f) (max %d))",
		from, to, degrees[0], quartile(1), quartile(2), float64(total)/float64(len(degrees)), quartile(3), degrees[last])
}

package derive

import (
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Many rows may have become a given one. A search prefers those that need the fewest unions, and takes:
//
//  1. the first that was added with the very same cells;
//  2. the first that was added with the same key, if its output fits;
//  3. the first to arrive at the key, if its output fits;
//  4. the first to arrive at the key and the output.
//
// A row arrives when it is added or when the last of those cells gets the root that it then has, whichever is later.
// Of rows that arrive together, the older is first.
//
// Two structures give that answer. The buckets are quick to make, but must be made anew after each change, and are slow
// where many rows end up with one key. The closure has neither fault, but takes several times the work and the memory.
// So the index starts with buckets, and changes over once they have wasted as much work as the closure takes.

// candidates has the rows that a search chooses from, in that order. A place without one is zero.
type candidates [4]moment

// anyClass stands for the output of a constructor's row, where any will do.
const anyClass = history.Nothing

// find is search for a row that must have been there.
func (x *Index) find(f *types.Func, cells []value.Value, before moment) moment {
	at := x.search(f, cells, before)
	require(at != never)
	return at
}

// search returns when a row was added that had become the given one before a moment, or never.
func (x *Index) search(f *types.Func, cells []value.Value, before moment) moment {
	wanted := cells
	if last := len(cells) - 1; f.Constructor && cells[last] == anyClass {
		wanted = cells[:last]
	}
	if x.closure == nil && x.wasted > int(x.read)+1024 {
		x.startClosure()
	}
	var found candidates
	if x.closure != nil {
		found = x.closure.search(f, wanted, before)
	} else {
		found = x.bucketed().search(f, wanted, before)
	}
	var was []value.Value
	for _, at := range found {
		if at != 0 && at < before {
			if _, was = x.appendRow(was[:0], at); x.alike(f, was, wanted, before) {
				return at
			}
		}
	}
	return never
}

// bucketed returns the buckets of the history as it is now.
func (x *Index) bucketed() *buckets {
	if x.buckets == nil {
		x.changing = true
		x.buckets, x.changing = newBuckets(x), false
		// A closure that could not be kept would save nothing.
		if mayKeep(closureBytesPerRow*len(x.buckets.rows), x.mem.Budget) {
			x.wasted += int(x.read) / 8
		}
	}
	return x.buckets
}

func (x *Index) dropBuckets() {
	if x.buckets != nil {
		x.buckets.free()
		x.buckets = nil
	}
}

// startClosure reads the history again, and this time keeps a closure. All else comes out as it was.
func (x *Index) startClosure() {
	x.changing = true
	x.returnTo(0)
	x.closure = newClosure(x)
	x.catchUp()
}

// forestOf returns the forest of a sort that holds classes. A container is united with its successor.
func (x *Index) forestOf(sort *value.Sort) *forest {
	if sort.IsContainer() {
		return &x.containers
	}
	return &x.classes
}

func (x *Index) equalBefore(sort *value.Sort, a, b value.Value, before moment) bool {
	return a == b || sort.Merges && x.forestOf(sort).equalBefore(a, b, before)
}

// alike reports whether a row's first cells had become equal to the given ones before a moment.
func (x *Index) alike(f *types.Func, was, cells []value.Value, before moment) bool {
	for col, v := range cells {
		if !x.equalBefore(column(f, col), was[col], v, before) {
			return false
		}
	}
	return true
}

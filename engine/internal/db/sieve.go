package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// sieve drops the staged sets that would change nothing. In a program such as shortest paths those are
// most sets, and an iteration would otherwise hold many times its table's size.
//
// A set changes nothing if its output is absorbed by that of the key's row, or by that of an earlier
// staged set. The sets that remain keep their order, so the table ends exactly as it would have. Sets are
// sifted only once they fill a block, so a small iteration pays nothing.
type sieve struct {
	// done is the number of cells of the table's open block that have been sifted.
	done int
	// rest is the number of blocks to let through unsifted, because the last one held little to drop.
	rest int
	// kept is the number of sifted sets that remain.
	kept int
	// latest gives, by the hash of a key, the place of the last set that was kept: its block's number times
	// stagedBlock, plus its first cell. Keys that collide overwrite each other, which only lets more through.
	latest []uint32
}

const (
	// A set that is kept is looked up twice, so sifting saves time only if about half are dropped. A block that
	// loses less than one set in worthSifting is followed by restBlocks that are not sifted.
	worthSifting = 2
	restBlocks   = 7
)

// sift makes room in the open block, if it can.
func (s *staging) sift(t *Table) {
	stride := t.set.Width + 1
	if s.done == 0 && s.rest > 0 {
		s.rest--
		return
	}
	if s.kept >= 2*len(s.latest) {
		size := max(2*len(s.latest), stagedBlock)
		budget.Free(t.db.Budget, &s.latest)
		s.latest = budget.Make[uint32](t.db.Budget, size)
	}
	from, end := s.done, len(s.open)
	if !t.Deletable && t.set.Live > 0 { // a row that this iteration may yet delete absorbs nothing
		markAbsorbed(t, s.open[from:])
	}
	for sets := range slices.Chunk(s.open[from:], MaxBatch*stride) {
		t.db.Budget.Spend(len(sets) / 2)
		s.siftBatch(t, sets)
	}
	if s.open = s.open[:s.done]; from == 0 && (end-s.done)*worthSifting < end {
		s.rest = restBlocks
	}
}

// absorbed stands in a set's last cell, which only a subsumption uses, if the key's row absorbs it.
const absorbed = 2

// markAbsorbed looks up the rows of some sets, on as many processors as there are.
func markAbsorbed(t *Table, sets []Value) {
	const part = 512
	t.keys.Expect(0) // so that looking up changes nothing
	b, stride, n := t.db.Budget, t.set.Width+1, t.set.Width-1
	b.Share(len(sets)/stride, b.Grain(part), 8*stride, func(lo, hi int) {
		var own index.Batch
		for some := range slices.Chunk(sets[lo*stride:hi*stride], MaxBatch*stride) {
			for i, row := range t.keys.FindAll(&own, some, stride, len(some)/stride) {
				if set := some[i*stride:][:stride]; row != NoRow {
					set[n+1] |= absorbed * value.FromBool(t.Absorbs(t.db.Values, t.Out(row), set[n]))
				}
			}
		}
	})
}

// siftBatch moves the sets that may change the table down to the end of the sifted cells.
func (s *staging) siftBatch(t *Table, sets []Value) {
	stride, n := t.set.Width+1, t.set.Width-1
	hashes, mask := t.db.scratch.hashes[:len(sets)/stride], uint64(len(s.latest)-1)
	index.HashAll(hashes, sets, stride, n)
	var open [MaxBatch]uint8
	count := 0
	for i := range hashes {
		open[count%MaxBatch] = uint8(i)
		count += int(value.FromBool(sets[i*stride+n+1]&absorbed == 0))
	}
	// These loops do nothing but read, so that the processor overlaps their cache misses.
	warmed := t.db.scratch.placed[:count]
	for j, i := range open[:count] {
		warmed[j] = s.latest[hashes[i]&mask]
	}
	for j, place := range warmed {
		warmed[j] = uint32(s.at(place)[0])
	}
	for _, i := range open[:count] {
		set, latest, here := sets[int(i)*stride:][:stride], &s.latest[hashes[i]&mask], len(s.filled)*stagedBlock+s.done
		if earlier := s.at(*latest); here > 0 && slices.Equal(earlier[:n], set[:n]) && t.Absorbs(t.db.Values, earlier[n], set[n]) {
			continue
		}
		if here == int(uint32(here)) {
			*latest = uint32(here)
		}
		s.done += copy(s.open[s.done:], set)
		s.kept++
	}
}

// at returns the staged cells from a place on.
func (s *staging) at(place uint32) []Value {
	if block := int(place / stagedBlock); block < len(s.filled) {
		return s.filled[block][place%stagedBlock:]
	}
	return s.open[place%stagedBlock:]
}

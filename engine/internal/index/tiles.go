package index

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Tiles is the exact set of a dense relation's keys, as a bitmap of which only the parts with a bit set are stored.
//
// In plain Datalog most derived rows exist already, and finding that out is the work. The key index takes two
// cache misses for it. A tile has a bit for each of 64 neighbouring keys, so the tiles of a dense relation
// are far smaller than its key index, and related matches probe the same ones. While only insertions
// ask for keys, the table goes without its key index. Like that index, the set may be dropped at any time.
type Tiles struct {
	// considerAt is the number of rows at which to consider making tiles again.
	considerAt uint32
	// tiles is nil while there is no set.
	tiles []tile // open-addressed
	used  int
	// covered is the number of rows whose keys have been entered.
	covered uint32
	// untiled says that some key has had no tile.
	untiled bool
}

// tile is free while it has no bits.
type tile struct{ place, bits uint64 }

const (
	// leastTiled is the size up to which a key index lies in the cache.
	leastTiled = 1 << 14
	// A tile is a square of 8 by 8 keys, or a cube of 4 by 4 by 4.
	mostTiledColumns = 3
	// Three columns share a tile's place, so their cells must be below this.
	cubeCells = 1 << 23
)

// tileOf returns the place of a key's tile, and the key's bit in it. That is zero if the key has no tile.
func tileOf(key []Value) (place, bit uint64) {
	if len(key) == 2 {
		return square(key[0], key[1])
	}
	a, b, c := uint64(key[0]), uint64(key[1]), uint64(key[2])
	if a|b|c >= cubeCells {
		return 0, 0
	}
	return a>>2<<42 | b>>2<<21 | c>>2, 1 << (a&3<<4 | b&3<<2 | c&3)
}

func square(a, b Value) (place, bit uint64) {
	return uint64(a>>3)<<32 | uint64(b>>3), 1 << (a&7<<3 | b&7)
}

// find returns the tile at a place, or the free one that would become it.
func (s *Tiles) find(place uint64) *tile {
	mask := uint64(len(s.tiles) - 1)
	for i := value.Scatter(place) & mask; ; i = (i + 1) & mask {
		if t := &s.tiles[i]; t.place == place || t.bits == 0 {
			return t
		}
	}
}

// set sets a bit in the tile that find gave, and reports whether it was clear, without a branch that would
// be hard to predict. There must be room for one more tile.
func (s *Tiles) set(t *tile, place, bit uint64) (fresh bool) {
	old := t.bits
	t.place, t.bits = place, old|bit
	s.used += int(value.FromBool(old == 0))
	return old&bit == 0
}

// reserve makes room for a batch of keys. It reports false if the relation, with so many rows, is too sparse for that to pay.
func (s *Tiles) reserve(b *budget.Budget, rows int) bool {
	if 3*(s.used+MaxBatch) <= 2*len(s.tiles) {
		return true
	}
	if 2*s.used > rows {
		return false
	}
	grown := Tiles{tiles: budget.Make[tile](b, max(2*len(s.tiles), 4*MaxBatch))}
	budget.Fill(b, &grown.tiles, func() {
		for _, t := range s.tiles {
			if t.bits != 0 {
				b.Tick()
				*grown.find(t.place) = t
			}
		}
	})
	budget.Free(b, &s.tiles)
	s.tiles = grown.tiles
	return true
}

// Enter enters a batch of keys of n cells, and lists the lanes of those that may be new.
// It also reports whether they all have tiles, and so are new for sure.
// The caller must then add their rows and call Cover, or else call Drop.
func (s *Tiles) Enter(keys []Value, n, batch int, lanes *[MaxBatch]uint8, room *Batch) (count int, tiled bool) {
	var bits [MaxBatch]uint64
	places, tiles, mask := room.hashes[:batch], s.tiles, uint64(len(s.tiles)-1)
	for i := range places {
		if n == 2 {
			places[i], bits[i] = square(keys[2*i], keys[2*i+1])
		} else if places[i], bits[i] = tileOf(keys[i*n:][:n]); bits[i] == 0 {
			s.untiled = true
		}
	}
	slots := room.stops[:batch]
	for i, place := range places {
		slots[i] = uint32(value.Scatter(place) & mask)
	}
	if len(tiles) > cachedSlots/4 {
		prefetch.Each(tiles, 1, slots)
	}
	// Most keys are in the first tile that they try. Finding that takes no branch, and no store for the next key to wait for.
	unsure := 0
	for i, place := range places {
		t := tiles[slots[i]]
		lanes[unsure%MaxBatch] = uint8(i)
		unsure += int(value.FromBool(t.place != place) | value.FromBool(t.bits&bits[i%MaxBatch] == 0))
	}
	for _, lane := range lanes[:unsure] {
		lanes[count%MaxBatch] = lane
		count += int(value.FromBool(s.set(s.find(places[lane]), places[lane], bits[lane%MaxBatch])))
	}
	return count, !s.untiled
}

// looksDense samples a table's rows for a neighbour in their tile.
func looksDense(k *Keys) bool {
	const samples, enough = 512, 12 // that is about two neighbours in each tile
	var room [mostTiledColumns]Value
	key, hits := room[:k.set.Width-1], 0
	for i := range uint32(samples) {
		k.budget.Tick()
		flips, bits := Value(1+i%63), 6/len(key)
		for col, v := range k.set.Key(i * (k.set.Len / samples)) {
			key[col] = v ^ flips>>(col*bits)&(1<<bits-1)
		}
		if k.Find(key) != NoRow {
			hits++
		}
	}
	return hits >= enough
}

// Ready reports whether the set has all the keys of the rows that k indexes, and room for a batch. It
// considers making one each time that the rows have doubled.
func (s *Tiles) Ready(k *Keys) bool {
	set := k.set
	if s.tiles == nil {
		if set.Len < max(s.considerAt, leastTiled) || set.Width-1 > mostTiledColumns || set.Width-1 < 2 {
			return false
		}
		if s.considerAt = 2 * set.Len; !looksDense(k) {
			return false
		}
	}
	for s.reserve(k.budget, set.Live) {
		if s.covered == set.Len {
			return true
		}
		k.budget.Spend(MaxBatch)
		for end := min(s.covered+MaxBatch, set.Len); s.covered < end; s.covered++ {
			if place, bit := tileOf(set.Key(s.covered)); bit != 0 && !set.Dead(s.covered) {
				s.set(s.find(place), place, bit)
			}
		}
	}
	s.Drop(k.budget)
	return false
}

// Built reports whether there is a set.
func (s *Tiles) Built() bool { return s.tiles != nil }

// Cover notes that the set has the keys of so many rows.
func (s *Tiles) Cover(rows uint32) { s.covered = rows }

// Truncate takes the rows from n on out of the set.
func (s *Tiles) Truncate(b *budget.Budget, n uint32) {
	if n < s.covered {
		s.Drop(b)
	}
}

// Drop frees the set.
func (s *Tiles) Drop(b *budget.Budget) {
	if s.tiles != nil {
		budget.Free(b, &s.tiles)
		*s = Tiles{considerAt: s.considerAt}
	}
}

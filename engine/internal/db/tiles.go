package db

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// tileSet is the exact set of a dense relation's keys, as a bitmap of which only the parts with a bit set are stored.
//
// In plain Datalog most derived rows exist already, and finding that out is the work. The key index takes two
// cache misses for it. A tile has a bit for each of 64 neighbouring keys, so the tiles of a dense relation
// are far smaller than its key index, and related matches probe the same ones. While only insertions
// ask for keys, the table goes without its key index. Like that index, the set may be dropped at any time.
type tileSet struct {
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
func (s *tileSet) find(place uint64) *tile {
	mask := uint64(len(s.tiles) - 1)
	for i := value.Scatter(place) & mask; ; i = (i + 1) & mask {
		if t := &s.tiles[i]; t.place == place || t.bits == 0 {
			return t
		}
	}
}

// set sets a bit in the tile that find gave, and reports whether it was clear, without a branch that would
// be hard to predict. There must be room for one more tile.
func (s *tileSet) set(t *tile, place, bit uint64) (fresh bool) {
	old := t.bits
	t.place, t.bits = place, old|bit
	s.used += int(value.FromBool(old == 0))
	return old&bit == 0
}

// reserve makes room for a batch of keys. It reports false if the relation, with so many rows, is too sparse for that to pay.
func (s *tileSet) reserve(b *budget.Budget, rows int) bool {
	if 3*(s.used+MaxBatch) <= 2*len(s.tiles) {
		return true
	}
	if 2*s.used > rows {
		return false
	}
	grown := tileSet{tiles: budget.Make[tile](b, max(2*len(s.tiles), 4*MaxBatch))}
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

// looksDense samples the rows for a neighbour in their tile.
func (t *Table) looksDense() bool {
	const samples, enough = 512, 12 // that is about two neighbours in each tile
	var room [mostTiledColumns]Value
	key, hits := room[:t.width-1], 0
	for i := range uint32(samples) {
		t.db.Budget.Tick()
		flips, bits := Value(1+i%63), 6/len(key)
		for col, v := range t.key(i * (t.n / samples)) {
			key[col] = v ^ flips>>(col*bits)&(1<<bits-1)
		}
		if t.Find(key) != NoRow {
			hits++
		}
	}
	return hits >= enough
}

// readyTiles reports whether the table has a set of all its keys, with room for a batch. It
// considers making one each time that the table has doubled.
func (t *Table) readyTiles() bool {
	b := t.db.Budget
	if t.tiles == nil {
		if t.n < max(t.tileAt, leastTiled) || t.width-1 > mostTiledColumns || t.width-1 < 2 {
			return false
		}
		if t.tileAt = 2 * t.n; !t.looksDense() {
			return false
		}
		t.tiles = new(tileSet)
	}
	for s := t.tiles; s.reserve(b, t.live); {
		if s.covered == t.n {
			return true
		}
		b.Spend(MaxBatch)
		for end := min(s.covered+MaxBatch, t.n); s.covered < end; s.covered++ {
			if place, bit := tileOf(t.key(s.covered)); bit != 0 && !t.Dead(s.covered) {
				s.set(s.find(place), place, bit)
			}
		}
	}
	t.dropTiles()
	return false
}

func (t *Table) dropTiles() {
	if t.tiles != nil {
		budget.Free(t.db.Budget, &t.tiles.tiles)
		t.tiles = nil
	}
}

// NoClass is what InsertBatch may give in place of the class of a row that existed.
const NoClass = ^Value(0)

// InsertBatch is InternBatch for a caller that needs only the classes of the new rows. It may reorder keys.
func (t *Table) InsertBatch(keys, classes []Value) {
	d, n := t.db, t.width-1
	if d.describing() || !t.readyTiles() {
		t.InternBatch(keys, classes)
		return
	}
	// Until the rows are in, the set has keys that the table lacks. If a limit stops the work, the set is lost.
	set, whole := t.tiles, false
	defer func() {
		if !whole {
			t.dropTiles()
		}
	}()
	var lanes [MaxBatch]uint8
	count, tiled := set.sift(keys, n, len(classes), &lanes, &d.scratch)
	for i := range classes {
		classes[i] = NoClass
	}
	if tiled && t.n+uint32(count) > t.keys.room {
		t.dropKeys() // whoever next needs the index builds it, which costs the same as growing it now
		for _, lane := range lanes[:count] {
			classes[lane] = d.NewClass()
			t.append(keys[int(lane)*n:][:n], classes[lane])
		}
	} else {
		for i, lane := range lanes[:count] {
			for j := range n {
				keys[i*n+j] = keys[int(lane)*n+j]
			}
		}
		for i, hash := range t.beginBatch(keys, n, count) {
			classes[lanes[i]] = t.intern(keys[i*n:][:n], hash)
		}
	}
	set.covered, whole = t.n, true
}

// sift enters a batch of keys of n cells, and lists the lanes of those that may be new.
// It also reports whether they all have tiles, and so are new for sure.
func (s *tileSet) sift(keys []Value, n, batch int, lanes *[MaxBatch]uint8, room *scratch) (count int, tiled bool) {
	var bits [MaxBatch]uint64
	places, tiles, mask := room.batch.hashes[:batch], s.tiles, uint64(len(s.tiles)-1)
	for i := range places {
		if n == 2 {
			places[i], bits[i] = square(keys[2*i], keys[2*i+1])
		} else if places[i], bits[i] = tileOf(keys[i*n:][:n]); bits[i] == 0 {
			s.untiled = true
		}
	}
	if len(tiles) > cachedSlots {
		for i, place := range places {
			room.placed[i] = uint32(value.Scatter(place) & mask)
		}
		prefetch.Each(tiles, 1, room.placed[:batch])
	}
	for i, place := range places {
		lanes[count%MaxBatch] = uint8(i)
		count += int(value.FromBool(s.set(s.find(place), place, bits[i])))
	}
	return count, !s.untiled
}

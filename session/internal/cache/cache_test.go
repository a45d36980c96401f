package cache

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

type memory struct{ used, limit int64 }

func (m *memory) Limit() int64     { return m.limit }
func (m *memory) Give(bytes int64) { m.used -= bytes }

func (m *memory) TakeIdle(bytes int64) bool {
	if m.used+bytes > m.limit {
		return false
	}
	m.used += bytes
	return true
}

const answerBytes = 1024

func answer() []byte { return make([]byte, answerBytes-entryBytes-blockBytes) }

func held(c *Cache, shelf *Shelf) (keys []byte) {
	for i := range byte(100) {
		if c.Get(shelf, Key{i}) != nil {
			keys = append(keys, i)
		}
	}
	return keys
}

func TestTheAnswersThatWereUsedLastStayWithinTheirShare(t *testing.T) {
	m := &memory{limit: share * share * answerBytes}
	c, one, other := New(m), &Shelf{}, &Shelf{}
	c.Put(one, Key{0}, answer())
	for i := range byte(40) {
		c.Put(other, Key{i}, answer())
		c.Put(other, Key{i}, answer())
		c.Get(one, Key{0})
	}
	c.Put(one, Key{1}, make([]byte, answerBytes))
	if got := held(c, other); len(got) != share-1 || got[0] != 40-(share-1) || len(held(c, one)) != 1 || m.used != share*answerBytes || c.Bytes() != m.used {
		t.Errorf("the shelves hold %v and %v in %d bytes", held(c, one), got, m.used)
	}
	if c.Clear(other); len(held(c, other)) != 0 || m.used != answerBytes {
		t.Errorf("after clearing a shelf, %d bytes are in use", m.used)
	}
	if !c.Shrink() || c.Shrink() || m.used != 0 {
		t.Errorf("after shrinking, %d bytes are in use", m.used)
	}
}

func TestAFullTenantsAnswersOnlyReplaceOneAnother(t *testing.T) {
	m := &memory{limit: 1 << 20, used: 1<<20 - 2*answerBytes}
	c, shelf := New(m), &Shelf{}
	for i := range byte(5) {
		c.Put(shelf, Key{i}, answer())
	}
	if got := held(c, shelf); string(got) != "\x03\x04" {
		t.Errorf("it holds %v", got)
	}
	c.Put(shelf, Key{9}, make([]byte, 3*answerBytes))
	if got := held(c, shelf); len(got) != 0 || c.Bytes() != 0 {
		t.Errorf("it holds %v", got)
	}
}

func TestAnswersThatShareBlocksStayWholeAndCounted(t *testing.T) {
	m, random := &memory{limit: 8 << 20}, rand.New(rand.NewPCG(1, 2))
	c, shelves := New(m), make([]Shelf, 3)
	hits := 0
	for range 50_000 {
		n, id := random.IntN(len(shelves)), random.IntN(2000)
		key, want := Key{byte(id), byte(id >> 8)}, bytes.Repeat([]byte{byte(id), byte(n)}, 1+id%97*(1+id%3))
		if got := c.Get(&shelves[n], key); got != nil {
			if hits++; !bytes.Equal(got, want) || cap(got) != len(got) {
				t.Fatalf("got %v for %v", got, want)
			}
		} else if c.Put(&shelves[n], key, want); !bytes.Equal(c.Get(&shelves[n], key), want) {
			t.Fatal("the latest answer is not kept")
		}
		if random.IntN(5000) == 0 {
			c.Clear(&shelves[n])
		}
		if m.used != c.Bytes() || m.used > m.limit/share {
			t.Fatalf("%d bytes are charged, and %d counted", m.used, c.Bytes())
		}
	}
	if blocks, answers := c.blocks.Len(), len(shelves[0].places); hits < 5000 || blocks > answers {
		t.Errorf("%d hits, and %d blocks where one shelf has %d answers", hits, blocks, answers)
	}
	for n := range shelves {
		c.Clear(&shelves[n])
	}
	if m.used != 0 {
		t.Errorf("after clearing, %d bytes are in use", m.used)
	}
}

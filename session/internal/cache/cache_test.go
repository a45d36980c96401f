package cache

import "testing"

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

func answer() []byte { return make([]byte, answerBytes-entryBytes) }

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

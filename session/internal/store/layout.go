package store

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"
	"time"
)

// These number what this file describes. Both versions have the same tables, but in the second a session's summary
// may say that it is frozen, which a reader of the first would pass over. A store has the first until it gets such a session.
const firstLayout, latestLayout = 1, 2

// table is a bucket of bbolt, or a table of PostgreSQL.
type table string

// Below, a session is its tenant and its id, each followed by a zero byte. Numbers are
// big-endian and take 8 bytes. Every value ends with the CRC-32C of its key and itself.
const (
	heads   table = "heads"   // session → Head, as JSON
	records table = "records" // session, version → blob: the snapshot at the base version, and deltas after it
	answers table = "answers" // session, request id → blob: the reply, which the server writes as its protobuf message's name, a space, and the message
	history table = "history" // session, version → the id of its request, while the answer is kept
	chunks  table = "chunks"  // session, blob's id, number → bytes
	uploads table = "uploads" // session, blob's id → when the latest chunk came, until a change adopts the blob; see also sweep.go
	agenda  table = "agenda"  // Head.Due in milliseconds, session → nothing
	totals  table = "totals"  // tenant → Usage, as JSON
	outages table = "outages" // an outage's end in milliseconds, or "open" → its start
)

var allTables = []table{heads, records, answers, history, chunks, uploads, agenda, totals, outages}

// span is the keys from one up to, but without, another.
type span struct{ from, to []byte }

// successor is the least key after a key.
func successor(key []byte) []byte { return slices.Concat(key, []byte{0}) }

func only(key []byte) span { return span{key, successor(key)} }

// under is the keys with a prefix that ends in a zero byte.
func under(prefix []byte) span { return span{prefix, slices.Concat(prefix[:len(prefix)-1], []byte{1})} }

func (k Key) with(numbers ...uint64) []byte {
	key := []byte(k.Tenant + "\x00" + k.ID + "\x00")
	for _, n := range numbers {
		key = binary.BigEndian.AppendUint64(key, n)
	}
	return key
}

func (k Key) request(id string) []byte { return append(k.with(), id...) }

func keyOf(key []byte) Key {
	next := func() string {
		end := slices.Index(key, 0)
		if end < 0 {
			return ""
		}
		part := string(key[:end])
		key = key[end+1:]
		return part
	}
	return Key{Tenant: next(), ID: next()}
}

func stamp(t time.Time) []byte { return binary.BigEndian.AppendUint64(nil, uint64(t.UnixMilli())) }

// timeOf reads a stamp, or gives the earliest for anything else.
func timeOf(stamp []byte) time.Time {
	if len(stamp) != 8 {
		return time.UnixMilli(0)
	}
	return time.UnixMilli(int64(binary.BigEndian.Uint64(stamp)))
}

func (h Head) appointment() []byte { return append(stamp(h.Due), h.with()...) }

// castagnoli is made on first use, which spares every other command its start.
var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli()), castagnoli(), value)
}

func put(tx tables, t table, key, value []byte) {
	tx.put(t, key, binary.BigEndian.AppendUint32(slices.Clip(value), checksum(key, value)))
}

// open checks a row's value, and returns it without its checksum.
func (r row) open(t table) ([]byte, error) {
	end := len(r.value) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(r.value[end:]) != checksum(r.key, r.value[:end]) {
		return nil, fmt.Errorf("%w: one of its %s is missing or fails its checksum", ErrDamaged, t)
	}
	return r.value[:end], nil
}

func fetch(tx tables, t table, key []byte) row { return row{key, tx.get(t, key)} }

func putJSON(tx tables, t table, key []byte, value any) error {
	data, err := json.Marshal(value)
	if err == nil {
		put(tx, t, key, data)
	}
	return err
}

func (r row) openJSON(t table, value any) error {
	data, err := r.open(t)
	if err == nil && json.Unmarshal(data, value) != nil {
		return fmt.Errorf("%w: one of its %s is malformed", ErrDamaged, t)
	}
	return err
}

func (r row) head() (Head, error) {
	h := Head{Key: keyOf(r.key)}
	err := r.openJSON(heads, &h)
	return h, err
}

// each visits the rows of a span, a few at a time.
func each(tx tables, t table, keys span, visit func(row) error) error {
	for {
		rows := tx.scan(t, keys, pageRows)
		for _, r := range rows {
			if err := visit(r); err != nil {
				return err
			}
		}
		if len(rows) < pageRows {
			return nil
		}
		keys.from = successor(rows[pageRows-1].key)
	}
}

const pageRows = 256

// blob is bytes of any length. It is stored as its size and its id, and then the bytes themselves if the id is zero.
// Otherwise they are in chunks.
type blob struct {
	size   int64
	id     uint64
	inline []byte
}

const (
	blobHeader  = 16
	inlineBytes = 4 << 10
	// rowBytes is counted for each blob, so that empty ones are not free.
	rowBytes = 64
)

func (b blob) bytes() int64 { return rowBytes + b.size }

func (b blob) encode() []byte {
	return append(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(b.size)), b.id), b.inline...)
}

func (r row) blob(t table) (blob, error) {
	data, err := r.open(t)
	if err != nil {
		return blob{}, err
	}
	if len(data) < blobHeader {
		return blob{}, fmt.Errorf("%w: one of its %s is malformed", ErrDamaged, t)
	}
	return blob{int64(binary.BigEndian.Uint64(data)), binary.BigEndian.Uint64(data[8:]), data[blobHeader:]}, nil
}

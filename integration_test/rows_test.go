package integration

import (
	"bytes"
	enc "encoding/binary"
	"encoding/json"
	"hash/crc32"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	bolt "go.etcd.io/bbolt"
)

// rows reads and writes the tables of a stopped server's store, as session/internal/store/layout.go describes them.
type rows struct {
	get func(table string, key []byte) []byte
	put func(table string, key, value []byte)
}

// withRows opens the store that a server's flag names.
func withRows(t *testing.T, flag string, use func(rows)) {
	t.Helper()
	if url, ok := strings.CutPrefix(flag, "--database-url="); ok {
		conn := must(pgx.Connect(t.Context(), url))
		defer func() { must(0, conn.Close(t.Context())) }()
		use(rows{func(table string, key []byte) (value []byte) {
			must(0, conn.QueryRow(t.Context(), "SELECT value FROM egglogd_"+table+" WHERE key = $1", key).Scan(&value))
			return value
		}, func(table string, key, value []byte) {
			must(conn.Exec(t.Context(), "INSERT INTO egglogd_"+table+" VALUES ($1, $2) ON CONFLICT (key) DO UPDATE SET value = $2", key, value))
		}})
		return
	}
	db := must(bolt.Open(filepath.Join(strings.TrimPrefix(flag, "--data-dir="), "sessions.db"), 0o600, nil))
	defer func() { must(0, db.Close()) }()
	must(0, db.Update(func(tx *bolt.Tx) error {
		use(rows{
			func(table string, key []byte) []byte { return bytes.Clone(tx.Bucket([]byte(table)).Get(key)) },
			func(table string, key, value []byte) { must(0, tx.Bucket([]byte(table)).Put(key, value)) },
		})
		return nil
	}))
}

func rowKey(id string) []byte { return []byte("anonymous\x00" + id + "\x00") }

func (r rows) putChecked(table string, key, value []byte) {
	r.put(table, key, enc.BigEndian.AppendUint32(value, crc32.Checksum(slices.Concat(key, value), crc32.MakeTable(crc32.Castagnoli))))
}

// head returns the fields of a session's head.
func (r rows) head(id string) (fields map[string]json.RawMessage) {
	value := r.get("heads", rowKey(id))
	must(0, json.Unmarshal(value[:len(value)-crc32.Size], &fields))
	return fields
}

func (r rows) isFolded(id string) bool { return string(r.head(id)["base"]) != "1" }

// addDelta gives a session that has had only its first request a delta, whose checksum is right.
func (r rows) addDelta(id, delta string) {
	head := r.head(id)
	head["version"] = json.RawMessage("2")
	r.putChecked("heads", rowKey(id), must(json.Marshal(head)))
	sizeAndID := enc.BigEndian.AppendUint64(enc.BigEndian.AppendUint64(nil, uint64(len(delta))), 0)
	r.putChecked("records", enc.BigEndian.AppendUint64(rowKey(id), 2), append(sizeAndID, delta...))
}

// Package codec writes and reads the numbers and strings of snapshots, in checksummed blocks.
//
// A block is its length and its checksum, four little-endian bytes each, and then
// its bytes. The checksum is the CRC-32C of all blocks' bytes so far, and an empty
// block ends the stream. Failures are raised as faults.
package codec

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"sync"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

const (
	blockBytes  = 64 << 10
	headerBytes = 8
)

var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

// Writer writes a stream. It must be closed.
type Writer struct {
	to         io.Writer
	checkpoint func()
	block      []byte // with room for its header
	sum        uint32
}

// NewWriter returns a writer that calls checkpoint before each block.
func NewWriter(to io.Writer, checkpoint func()) *Writer {
	return &Writer{to: to, checkpoint: checkpoint, block: make([]byte, headerBytes, 256)}
}

// Checkpoint lets the writer's owner stop long work during which nothing is written.
func (w *Writer) Checkpoint() { w.checkpoint() }

func (w *Writer) flush() {
	w.checkpoint()
	w.sum = crc32.Update(w.sum, castagnoli(), w.block[headerBytes:])
	binary.LittleEndian.PutUint32(w.block, uint32(len(w.block)-headerBytes))
	binary.LittleEndian.PutUint32(w.block[4:], w.sum)
	_, err := w.to.Write(w.block)
	fault.Abort(err)
	w.block = w.block[:headerBytes]
}

// Uint writes a number in groups of seven bits, the lowest first.
func (w *Writer) Uint(n uint64) {
	if len(w.block) > blockBytes-binary.MaxVarintLen64 {
		w.flush()
	}
	w.block = binary.AppendUvarint(w.block, n)
}

// Int writes a number that is not negative.
func (w *Writer) Int(n int) { w.Uint(uint64(n)) }

// Bool writes one or zero.
func (w *Writer) Bool(b bool) {
	if b {
		w.Uint(1)
	} else {
		w.Uint(0)
	}
}

// Bytes writes a length and so many bytes.
func (w *Writer) Bytes(data []byte) {
	for w.Int(len(data)); len(data) > 0; {
		if len(w.block) == blockBytes {
			w.flush()
		}
		n := min(len(data), blockBytes-len(w.block))
		w.block, data = append(w.block, data[:n]...), data[n:]
	}
}

// String is Bytes for a string.
func (w *Writer) String(s string) { w.Bytes([]byte(s)) }

// Close ends the stream.
func (w *Writer) Close() {
	if len(w.block) > headerBytes {
		w.flush()
	}
	w.flush()
}

// Reader reads a stream that may be damaged or forged. It gives out no byte before checking its block.
type Reader struct {
	from  io.Reader
	mem   *budget.Account
	block []byte
	at    int
	sum   uint32
	text  []byte
}

// NewReader returns a reader whose steps and room are charged to mem.
func NewReader(from io.Reader, mem *budget.Account) *Reader { return &Reader{from: from, mem: mem} }

// Require reports the snapshot as damaged, for the reason given, unless ok is true.
func Require(ok bool, otherwise string) {
	if !ok {
		fault.Raise(fault.Snapshot, fault.Pos{}, "the snapshot is damaged: %s", otherwise)
	}
}

// ReadFull fills data. If the input ends first, it reports the snapshot as damaged.
func ReadFull(from io.Reader, data []byte) {
	_, err := io.ReadFull(from, data)
	Require(!errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF), "it is cut short")
	fault.Abort(err)
}

func (r *Reader) nextBlock() bool {
	var header [headerBytes]byte
	ReadFull(r.from, header[:])
	size := binary.LittleEndian.Uint32(header[:])
	Require(size <= blockBytes, "a block is too long")
	r.block, r.at = slices.Grow(r.block[:0], int(size))[:size], 0
	ReadFull(r.from, r.block)
	r.sum = crc32.Update(r.sum, castagnoli(), r.block)
	Require(r.sum == binary.LittleEndian.Uint32(header[4:]), "a checksum is wrong")
	r.mem.Poll()
	return size > 0
}

func (r *Reader) fill() {
	if r.at == len(r.block) {
		Require(r.nextBlock(), "it ends too soon")
	}
}

// Uint reads a number.
func (r *Reader) Uint() (n uint64) {
	for shift := uint(0); ; shift += 7 {
		r.fill()
		b := r.block[r.at]
		r.at++
		Require(shift < 63 || b < 2, "a number is too large")
		if n |= uint64(b&0x7F) << shift; b < 0x80 {
			return n
		}
	}
}

// Below reads a number that must be less than limit. The error names the number by what.
func (r *Reader) Below(limit int, what string) int {
	n := r.Uint()
	if n >= uint64(max(limit, 0)) {
		Require(false, what+" is out of range")
	}
	return int(n)
}

// Count reads the length of a list.
func (r *Reader) Count() int { return r.Below(1<<31-1, "a length") }

// Bool reads one or zero.
func (r *Reader) Bool() bool { return r.Below(2, "a flag") == 1 }

// Bytes reads a length and so many bytes, which are valid until its next call.
func (r *Reader) Bytes() []byte {
	size := r.Count()
	for r.text = r.text[:0]; len(r.text) < size; {
		r.fill()
		n := min(size-len(r.text), len(r.block)-r.at)
		budget.Reserve(r.mem, &r.text, n)
		r.text, r.at = append(r.text, r.block[r.at:r.at+n]...), r.at+n
	}
	return r.text
}

// String is Bytes for a string, which the caller must charge for if it keeps it.
func (r *Reader) String() string { return string(r.Bytes()) }

// Close requires that the stream, and the input with it, end here.
func (r *Reader) Close() {
	Require(r.at == len(r.block) && !r.nextBlock(), "more follows its end")
	_, err := io.ReadFull(r.from, make([]byte, 1))
	if Require(err != nil, "more follows its end"); !errors.Is(err, io.EOF) {
		fault.Abort(err)
	}
}

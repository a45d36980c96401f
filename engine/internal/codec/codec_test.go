package codec

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func written(write func(w *Writer)) []byte {
	var out bytes.Buffer
	w := NewWriter(&out, func() {})
	write(w)
	w.Close()
	return out.Bytes()
}

func read(from io.Reader, body func(r *Reader)) *fault.Error {
	return fault.Catch(func() {
		r := NewReader(from, new(budget.Budget).Open())
		body(r)
		r.Close()
	})
}

func TestWhatIsWrittenIsReadBackAcrossBlocks(t *testing.T) {
	for seed := range uint64(10) {
		rng := rand.New(rand.NewPCG(seed, 0))
		numbers, texts := []uint64{0, math.MaxUint64}, []string{"", strings.Repeat("x", 2*blockBytes+1)}
		for range 2000 {
			numbers = append(numbers, rng.Uint64()>>rng.IntN(64))
			texts = append(texts, strings.Repeat(string(rune('a'+rng.IntN(26))), rng.IntN(200)))
		}
		data := written(func(w *Writer) {
			for i, n := range numbers {
				w.Uint(n)
				w.String(texts[i])
				w.Bool(n%2 == 1)
			}
		})
		if err := read(iotest.HalfReader(bytes.NewReader(data)), func(r *Reader) {
			for i, n := range numbers {
				if r.Uint() != n || r.String() != texts[i] || r.Bool() != (n%2 == 1) {
					t.Fatalf("seed %d: item %d differs", seed, i)
				}
			}
		}); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestEveryFlippedBitCutAndExtraByteIsNoticed(t *testing.T) {
	data := written(func(w *Writer) { w.Uint(300); w.String("hello") })
	damaged := [][]byte{append(bytes.Clone(data), 0)}
	for i := range data {
		damaged = append(damaged, data[:i])
		for bit := range 8 {
			flipped := bytes.Clone(data)
			flipped[i] ^= 1 << bit
			damaged = append(damaged, flipped)
		}
	}
	for _, stream := range damaged {
		if err := read(bytes.NewReader(stream), func(r *Reader) { r.Uint(); r.Bytes() }); err == nil || err.Kind != fault.Snapshot {
			t.Errorf("% x gave %v", stream, err)
		}
	}
}

func TestAStreamWithTheWrongContentIsRefused(t *testing.T) {
	for want, c := range map[string]struct {
		write func(*Writer)
		read  func(*Reader)
	}{
		"a flag is out of range":   {func(w *Writer) { w.Int(2) }, func(r *Reader) { r.Bool() }},
		"a row is out of range":    {func(w *Writer) { w.Int(0) }, func(r *Reader) { r.Below(-1, "a row") }},
		"a length is out of range": {func(w *Writer) { w.Uint(1 << 40) }, func(r *Reader) { r.Bytes() }},
		"it ends too soon":         {func(w *Writer) { w.Int(1 << 30) }, func(r *Reader) { r.Bytes() }},
		"more follows its end":     {func(w *Writer) { w.Int(1) }, func(*Reader) {}},
		"a number is too large":    {func(w *Writer) { w.String(strings.Repeat("\xff", 11)) }, func(r *Reader) { r.Uint(); r.Uint() }},
	} {
		if err := read(bytes.NewReader(written(c.write)), c.read); err == nil || !strings.HasSuffix(err.Message, want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAFailedReadIsNotCalledDamage(t *testing.T) {
	cause := errors.New("the disk is gone")
	if err := read(iotest.ErrReader(cause), func(r *Reader) { r.Uint() }); err == nil || err.Kind != fault.Aborted || !errors.Is(err.Cause, cause) {
		t.Errorf("got %+v", err)
	}
}

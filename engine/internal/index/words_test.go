package index

import "testing"

type ledger struct{ bytes int }

func (l *ledger) Charge(bytes int) { l.bytes += bytes }
func (*ledger) Poll()              {}

func TestWordsFindExactlyTheirKeysUntilTheyAreEmptied(t *testing.T) {
	const entries = 500
	var table Words
	var paid ledger
	for round := range uint32(2) {
		for i := range uint32(entries) {
			table.Add(&paid, []uint32{3, i, round}, 7*i)
		}
		for i := range uint32(entries) {
			if at := table.Find([]uint32{3, i, round}); at == 0 || table.Data[at] != 7*i {
				t.Fatalf("key %d of round %d is lost", i, round)
			}
			if table.Find([]uint32{3, i, 1 - round}) != 0 {
				t.Fatalf("round %d finds key %d of the other", round, i)
			}
		}
		table.Empty()
	}
	if want := 4*cap(table.Data) + 8*len(table.slots); paid.bytes != want {
		t.Errorf("%d bytes were charged for %d", paid.bytes, want)
	}
}

package exec

import "testing"

func TestAMemoTableFindsExactlyItsKeysUntilItIsEmptied(t *testing.T) {
	const entries = 500
	m := new(memo)
	for round := range uint32(2) {
		for i := range uint32(entries) {
			m.visited.add(m, []uint32{3, i, round}, 7*i)
		}
		for i := range uint32(entries) {
			if at := m.visited.find([]uint32{3, i, round}); at == 0 || m.visited.words[at] != 7*i {
				t.Fatalf("key %d of round %d is lost", i, round)
			}
			if m.visited.find([]uint32{3, i, 1 - round}) != 0 {
				t.Fatalf("round %d finds key %d of the other", round, i)
			}
		}
		m.visited.empty()
	}
}

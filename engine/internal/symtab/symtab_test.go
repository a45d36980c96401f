package symtab

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestATableAgreesWithAList(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var table Table[string]
	var list []string
	latest := func(name string) int {
		for i, entry := range slices.Backward(list) {
			if entry == name {
				return i
			}
		}
		return -1
	}
	for range 20000 {
		bare := strconv.Itoa(rng.IntN(100))
		name := []string{"", "$"}[rng.IntN(2)] + bare
		switch rng.IntN(200) {
		case 0:
			list = list[:rng.IntN(len(list)+1)]
			table.Truncate(len(list))
		case 1:
			original := table
			table = original.Clone()
			original.Truncate(0)
		default:
			table.Add(name, Hash(name))
			list = append(list, name)
		}
		bare = strconv.Itoa(rng.IntN(100))
		if table.Find(bare, Hash(bare)) != latest(bare) || FindPrefixed(&table, bare, Hash(bare)) != latest("$"+bare) || table.Len() != len(list) {
			t.Fatalf("%s is not found where it is in %v", bare, list)
		}
	}
}

func TestEveryByteAndTheLengthChangeTheHash(t *testing.T) {
	seen, buckets := map[uint64]string{}, make([]int, 256)
	for n := range 70 {
		for at := -1; at < n; at++ {
			for _, c := range []byte("ab\x01\xff") {
				text := make([]byte, n)
				if at >= 0 {
					text[at] = c
				}
				sum := Sum(string(text))
				if other, ok := seen[sum]; ok && other != string(text) {
					t.Fatalf("%q and %q have one hash", text, other)
				}
				seen[sum] = string(text)
				buckets[sum%256]++
			}
		}
	}
	if most, mean := slices.Max(buckets), len(seen)/256; most > 3*mean {
		t.Errorf("one bucket has %d, where the mean is %d", most, mean)
	}
}

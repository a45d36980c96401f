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

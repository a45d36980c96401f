package db

import "sort"

// NewestEpoch is the latest epoch that has a live row, or zero if there is no row.
func (d *DB) NewestEpoch() (newest Epoch) {
	for _, t := range d.Tables {
		if d.Budget.Tick(); t.live == 0 {
			continue
		}
		last := t.n - 1
		for t.Dead(last) {
			d.Budget.Tick()
			last--
		}
		after := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].first > last })
		newest = max(newest, t.spans[after-1].epoch)
	}
	return newest
}

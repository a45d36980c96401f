package db

import (
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A screen with a filter looks at a stretch of a chain at once. It asks the filter about all of its rows, and
// fetches the slots for those that pass, so that it waits for the cache twice a stretch and not twice a row.

// stretchRows is the most rows in a stretch.
const stretchRows = 64

// stretch is a part of a chain that has been put to the filter.
type stretch struct {
	// The rows from at on have yet to be used. After the last one's link comes the link that follows the stretch.
	links     [stretchRows + 1]uint32
	at, count int
	// passing has a bit for each row that may have a partner.
	passing uint64
	// resume is the link with which the caller is expected to come back, or zero.
	resume uint32
}

// readStretch takes up to so many live rows below hi from a chain, and returns the number of links that it has followed.
func (s *Screen) readStretch(t *View, chain []uint32, link, lo, hi uint32, most int) (links int) {
	ahead, clean, count := s.ahead, t.live == int(t.n), 0
	// Rows that have come in order lie together, and the processor does not foresee reading them backwards.
	if link > stretchRows && chain[link-1] == link-1 {
		prefetch.Range(chain, int(link-stretchRows), stretchRows)
		prefetch.Range(t.cells, int(link-stretchRows)*t.width, stretchRows*t.width)
	}
	for ; link > lo && count < most; link = chain[link-1] {
		links++
		ahead.links[count] = link
		count += int(value.FromBool(link <= hi && (clean || !t.Dead(link-1))))
	}
	ahead.links[count], ahead.at, ahead.count = link, 0, count
	column, width, words, shift := t.cells[s.Col:], t.width, s.filter.words, s.filter.shift&63
	var passing uint64
	for i := count - 1; i >= 0; i-- {
		hash := s.base + s.factor*uint64(column[int(ahead.links[i]-1)*width])
		passing = passing<<1 | uint64(value.FromBool(filterBits(hash)&^words[hash>>shift] == 0))
	}
	if ahead.passing = passing; passing != 0 && !s.Table.direct {
		var homes [stretchRows]uint32
		found := 0
		for ; passing != 0; passing, found = passing&(passing-1), found+1 {
			s.Key[s.At] = column[int(ahead.links[bits.TrailingZeros64(passing)]-1)*width]
			homes[found] = uint32(hashKey(s.Key)) & uint32(len(s.Table.slots)-1)
		}
		prefetch.Each(s.Table.slots, 1, homes[:found])
		prefetch.Each(s.Table.slots[min(probeReach, len(s.Table.slots)):], 1, homes[:found])
	}
	return links
}

// skipFiltered is Skip for a screen that has a filter.
func (s *Screen) skipFiltered(t *View, chain []uint32, link, lo, hi uint32) (next uint32, links, rows int) {
	ahead := s.ahead
	if link != ahead.resume || link == 0 {
		ahead.at, ahead.count, ahead.passing, ahead.links[0] = 0, 0, 0, link
	}
	for ahead.resume = 0; ; {
		for ; ahead.passing != 0; ahead.passing &= ahead.passing - 1 {
			at := bits.TrailingZeros64(ahead.passing)
			if link = ahead.links[at]; s.hasPartner(t.cells[int(link-1)*t.width+s.Col]) {
				rows += at - ahead.at
				ahead.at, ahead.resume, ahead.passing = at+1, chain[link-1], ahead.passing&(ahead.passing-1)
				return link, links, rows
			}
		}
		rows += ahead.count - ahead.at
		if link = ahead.links[ahead.count]; link <= lo || rows >= screenRun {
			return link, links, rows
		}
		links += s.readStretch(t, chain, link, lo, hi, min(stretchRows, screenRun-rows))
	}
}

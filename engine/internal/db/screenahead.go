package db

import (
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A screen looks at a stretch of a chain at once, where it can. It makes a quick test of all of its rows, and
// fetches the slots for those that pass, so that it waits for the cache twice a stretch and not twice a row.

// stretchRows is the most rows in a stretch.
const stretchRows = 64

// stretch is a part of a chain that has had the quick test.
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
	if s.Index != nil {
		ahead.passing = s.askIndex(t, ahead.links[:count])
	} else if ahead.passing = s.askFilter(t, ahead.links[:count]); ahead.passing != 0 && !s.Table.direct {
		s.fetchPartners(t)
	}
	return links
}

// askFilter returns a bit for each link whose row passes the filter.
func (s *Screen) askFilter(t *View, links []uint32) (passing uint64) {
	column, width, words, shift := t.cells[s.Col:], t.width, s.filter.words, s.filter.shift&63
	for i := len(links) - 1; i >= 0; i-- {
		hash := s.base + s.factor*uint64(column[int(links[i]-1)*width])
		passing = passing<<1 | uint64(value.FromBool(filterBits(hash)&^words[hash>>shift] == 0))
	}
	return passing
}

// askIndex returns a bit for each link whose row may have a group in an index on two columns.
func (s *Screen) askIndex(t *View, links []uint32) (passing uint64) {
	column, width := t.cells[s.Col:], t.width
	for i := len(links) - 1; i >= 0; i-- {
		passing = passing<<1 | uint64(value.FromBool(s.Index.MayHave(s.pairKey(column[int(links[i]-1)*width]))))
	}
	return passing
}

// fetchPartners fetches the slots of the keys that have passed the filter.
func (s *Screen) fetchPartners(t *View) {
	var homes [stretchRows]uint32
	slots, found := s.Table.slots, 0
	for passing := s.ahead.passing; passing != 0; passing, found = passing&(passing-1), found+1 {
		s.Key[s.At] = t.cells[int(s.ahead.links[bits.TrailingZeros64(passing)]-1)*t.width+s.Col]
		homes[found] = uint32(hashKey(s.Key)) & uint32(len(slots)-1)
	}
	prefetch.Each(slots, 1, homes[:found])
	prefetch.Each(slots[min(probeReach, len(slots)):], 1, homes[:found])
}

// skipByStretches is Skip for a screen that has a filter, or an index on two columns.
func (s *Screen) skipByStretches(t *View, chain []uint32, link, lo, hi uint32) (next uint32, links, rows int) {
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

package join

// Prices, in sixteenths of the work of proposing a row. A row that is proposed beneath a choice earns it one.
const (
	rowPrice   = 16
	probeWork  = 4 // rows
	probePrice = probeWork * rowPrice
	// A shortlist costs this much for each row that it keeps, and more for each that it compares with the others.
	keepPrice, comparePrice = rowPrice / 2, 2 * rowPrice
	// A choice must earn this much, and more in a large query, to pay for finding its layout.
	layoutPrice, layoutPricePerItem = 256, 8
)

// site is one choice's means of remembering.
type site struct {
	layout *layout
	run    uint64 // in which the credits count
	work   int64  // done beneath the choice in that run
	// The credits are for looking up what has been explored, for looking up shortlists, for making them, for looking up
	// recordings, and for making those.
	exploring, looking, listing, replaying, recording credit
}

// credit is what a choice may spend on one kind of remembering, and how much that kind has saved it.
type credit struct{ balance, saved int64 }

// Once a choice has done longTrial work, a kind of remembering that has given back less than one part in poorReturn of its earnings earns only that part.
const longTrial, poorReturn = 1 << 14, 4

func (c *credit) save(price int64) { c.balance, c.saved = c.balance+price, c.saved+price }

func (c *credit) earn(work, total int64) {
	if total > longTrial && c.saved < total/poorReturn {
		work /= poorReturn
	}
	c.balance += work
}

func (s *site) renew(run uint64, balance int64) {
	c := credit{balance: balance}
	*s = site{s.layout, run, 0, c, c, c, c, c}
}

// earn credits the work that has just been done beneath the choice.
func (s *site) earn(work int64) {
	s.work += work
	s.exploring.earn(work, s.work)
	s.looking.earn(work, s.work)
	s.listing.earn(work, s.work)
	s.replaying.earn(work/2, s.work)
	s.recording.earn(work, s.work)
}

package readout

import (
	"time"

	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/internal/browse"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
)

// largeRows is the size from which the cheapest terms of a fragment are found by way of every class's cost.
const largeRows = 20_000

// browser keeps the extractor that fragments use.
type browser struct {
	extractor *extract.Extractor
	// ready says that it has been prepared to extract.
	ready bool
}

func (b *browser) forget() {
	if b.extractor != nil {
		b.extractor.Close()
	}
	*b = browser{}
}

func (b *browser) tidy() {
	if b.extractor != nil && !b.extractor.Current() {
		b.forget()
	}
}

func (b *browser) current(r *Reader, extracting bool) *extract.Extractor {
	if b.tidy(); b.extractor == nil {
		b.extractor = r.newExtractor()
	}
	if extracting && !b.ready && r.db.Rows() >= largeRows {
		extract.Narrow(b.extractor, nil)
		b.ready = true
	}
	return b.extractor
}

// Handles returns the handles of the database as it is now.
func (r *Reader) Handles(mem *budget.Account) *browse.Handles {
	return browse.NewHandles(r.db, &r.digest, mem)
}

// Browse returns the fragment that fill makes.
func (r *Reader) Browse(handles *browse.Handles, detail browse.Detail, mem *budget.Account, fill func(*browse.Fragment)) *inspect.Fragment {
	defer r.timeExtraction(time.Now())
	f := browse.NewFragment(r.db, r.catalog, handles, r.browser.current(r, detail.Cheapest), detail, mem)
	fill(f)
	return f.Finish()
}

package readout

import (
	"time"

	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/internal/browse"
	"github.com/egglogd/egglogd/engine/internal/budget"
)

// Handles returns the handles of the database as it is now.
func (r *Reader) Handles(mem *budget.Account) *browse.Handles {
	return browse.NewHandles(r.db, &r.digest, mem)
}

// Browse returns the fragment that fill makes. If cheapest is set, that has the cheapest terms of its classes.
func (r *Reader) Browse(handles *browse.Handles, cheapest bool, mem *budget.Account, fill func(*browse.Fragment)) *inspect.Fragment {
	defer r.timeExtraction(time.Now())
	f := browse.NewFragment(r.db, r.catalog, handles, r.current(), cheapest, mem)
	fill(f)
	return f.Finish()
}

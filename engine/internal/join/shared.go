package join

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// The variants of a semi-naive run tend to waste their work on the same rows. So once one of them has had to
// sift, the search sifts all that the remaining variants can match, and each of those starts from the result.

// siftForRest is called between two variants, and reports whether the remaining ones may have a match.
func (s *Search) siftForRest() bool {
	s.beginPass()
	s.env.Budget.CatchUp()
	s.shared.tried = true
	failure := fault.Catch(func() {
		s.siftWhileItPays()
		for i := range s.atoms {
			if a := &s.atoms[i]; a.kept != nil && a.share < wholeShare-wholeShare/4 && !s.sieve.empty {
				a.shared = budget.Clone(s.shared.mem, a.kept)
			}
		}
	})
	if failure != nil && failure.Kind != fault.Memory {
		panic(failure)
	}
	return !s.sieve.empty
}

// sharedSieve is what a run knows of sifting for several variants. The rows that are left are in atom.shared.
type sharedSieve struct {
	mem   *budget.Account
	tried bool
	// wanted says that a variant of this run has had to sift, or the search that it has handed over to.
	wanted bool
	// projected says that the last variant to look for twins has found many.
	projected bool
}

// applyShared strikes out the rows that sifting for several variants has, at the start of one of them.
func (s *Search) applyShared() {
	for i := 0; i < len(s.atoms) && s.shared.tried; i++ {
		if a := &s.atoms[i]; a.shared != nil {
			a.kept = a.shared[a.lo/64:]
		}
	}
}

func (s *Search) forgetShared() {
	if s.shared.projected = false; s.shared.tried {
		for i := range s.atoms {
			s.atoms[i].shared, s.atoms[i].kept = nil, nil
		}
		s.shared.mem.Close()
		s.shared.tried = false
	}
}

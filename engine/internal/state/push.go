package state

import "github.com/egglogd/egglogd/engine/internal/fault"

// MaxPushes bounds the states that can be pushed.
const MaxPushes = 1 << 40

// Pushes is the number of states that pop can return to.
func (s *State) Pushes() int64 {
	if len(s.marks) == 0 {
		return 0
	}
	return s.marks[len(s.marks)-1].Pushes
}

// Push saves the present state count times, under one mark.
func (s *State) Push(count int64) {
	if count > MaxPushes-s.Pushes() {
		fault.Raise(fault.TooLarge, fault.Pos{}, "at most %d states can be pushed", int64(MaxPushes))
	}
	if count == 0 {
		return
	}
	depth := s.Open()
	s.marks[depth].Pushes += count
	// The mark keeps the schedulers' present states alive, even after they are replaced.
	s.Catalog.Charge(len(s.Rules.Schedulers) * (96 + 16*s.Rules.Len()))
}

// CheckPop fails unless count states have been pushed.
func (s *State) CheckPop(count int64) {
	if count > s.Pushes() {
		fault.Raise(fault.Invalid, fault.Pos{}, "cannot pop %d, with %d pushed", count, s.Pushes())
	}
}

// PlanPop says how to pop a positive number of states: roll back to the mark at depth,
// and then push again those of its states that are to stay.
func (s *State) PlanPop(count int64) (depth int, again int64) {
	s.CheckPop(count)
	left, depth := s.Pushes()-count, len(s.marks)-1
	for depth > 0 && s.marks[depth-1].Pushes > left {
		depth--
	}
	if depth > 0 {
		left -= s.marks[depth-1].Pushes
	}
	return depth, left
}

package budget

// Share calls do for consecutive ranges that cover n items, on as many processors as the request has. The ranges
// are of the given size, and each item counts as so many sixteenths of a step. Do must obey the rules of a crew.Job.
func (b *Budget) Share(n, size, sixteenths int, do func(lo, hi int)) {
	if n <= size {
		do(0, n)
		b.Spend(n * sixteenths / 16)
		return
	}
	left := n * sixteenths / 16
	b.Crew.Share((n+size-1)/size, func(part int) { do(part*size, min(part*size+size, n)) }, func() {
		steps := min(left, size*sixteenths/16)
		left -= steps
		b.Spend(steps)
	})
	b.Spend(left)
}

// Grain is crew.Crew.Grain.
func (b *Budget) Grain(work int) int { return b.Crew.Grain(work) }

// Beside runs own, and has a helper run other meanwhile if there is one. Other must obey the rules of a crew.Job.
func (b *Budget) Beside(own, other func()) {
	job := b.Crew.Offer(1, func(int) { other() })
	defer job.Close()
	own()
	job.Take()
}

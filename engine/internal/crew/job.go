package crew

import "sync/atomic"

// Job is work in parts that may run in any order, and at the same time. A part must be
// short, and must neither raise a fault nor use a budget. Only one goroutine at a time may offer jobs.
type Job struct {
	crew  *Crew
	outer *Job
	do    func(part int)
	parts int64
	// taken counts the parts that have been begun, and may pass their number. Done counts those that have ended.
	taken, done atomic.Int64
	bug         atomic.Pointer[bug]
}

// Offer lets helpers begin a job. Close must follow, and is best deferred.
func (c *Crew) Offer(parts int, do func(part int)) *Job {
	j := &Job{do: do, parts: int64(parts)}
	if c != nil {
		j.crew, j.outer = c, c.job.Swap(j)
		c.hire(parts)
		for p := (pause{}); c.eager && j.taken.Load() == 0 && c.hired.Load() > 0; {
			p.wait()
		}
	}
	return j
}

// Share does a job with the crew's help. It calls checkpoint, which may raise, after each part that it does itself.
func (c *Crew) Share(parts int, do func(part int), checkpoint func()) {
	if c == nil || parts < 2 {
		for part := range parts {
			do(part)
			checkpoint()
		}
		return
	}
	j := c.Offer(parts, do)
	defer j.Close()
	for j.Take() {
		checkpoint()
	}
}

// Help does one part of the job that is on offer, and reports whether there was one.
func (c *Crew) Help() bool {
	j := c.job.Load()
	return j != nil && j.Take()
}

// Take does one part, and reports whether any was left.
func (j *Job) Take() (took bool) {
	if j.taken.Load() >= j.parts {
		return false
	}
	part := j.taken.Add(1) - 1
	if took = part < j.parts; took {
		defer j.done.Add(1)
		defer contain(&j.bug)
		j.do(int(part))
	}
	return took
}

// Await does parts, or waits, until done holds. That must depend only on parts that have been begun.
func (j *Job) Await(done func() bool) {
	for p := (pause{}); !done(); {
		if j.Take() {
			p = pause{}
		} else {
			p.wait()
		}
	}
}

// Close drops the parts that nobody has begun, and waits for the others.
func (j *Job) Close() {
	begun := min(j.taken.Swap(j.parts), j.parts)
	for p := (pause{}); j.done.Load() < begun; {
		p.wait()
	}
	if j.crew != nil {
		j.crew.job.Store(j.outer)
	}
	if b := j.bug.Load(); b != nil {
		panic(b)
	}
}

package main

import (
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// contestant is a call with the times taken of it.
type contestant struct {
	// burst is the number of calls in each of its turns.
	burst int
	call  func() error
	times []time.Duration
}

func (c *contestant) microseconds() float64 { return 1e3 * milliseconds(rig.Median(c.times)) }

// race gives the contestants turns, so that a change in the machine's speed meets them all.
// A first round warms them up, and does not count.
func race(rounds int, contestants ...*contestant) error {
	for round := range rounds + 1 {
		for _, c := range contestants {
			for range c.burst {
				start := time.Now()
				if err := c.call(); err != nil {
					return err
				}
				if round > 0 {
					c.times = append(c.times, time.Since(start))
				}
			}
		}
	}
	return nil
}

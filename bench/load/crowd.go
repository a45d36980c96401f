package main

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// crowd is a set of clients that each repeat a call until stop.
type crowd struct {
	ctx           context.Context
	cancel        context.CancelFunc
	clients       sync.WaitGroup
	calls, failed atomic.Int64
	failure       atomic.Pointer[error]
}

func newCrowd(ctx context.Context) *crowd {
	c := &crowd{}
	c.ctx, c.cancel = context.WithCancel(ctx)
	return c
}

func (c *crowd) add(clients int, call func(context.Context) error) {
	for range clients {
		c.clients.Go(func() {
			for {
				err := call(c.ctx)
				if c.ctx.Err() != nil {
					return
				}
				if c.calls.Add(1); err != nil {
					c.failed.Add(1)
					c.failure.CompareAndSwap(nil, &err)
					time.Sleep(10 * time.Millisecond)
				}
			}
		})
	}
}

// stop ends the calls and says how they went.
func (c *crowd) stop() string {
	c.cancel()
	c.clients.Wait()
	if first := c.failure.Load(); first != nil {
		return fmt.Sprintf("%d ended, of which %d failed, the first with: %v", c.calls.Load(), c.failed.Load(), *first)
	}
	return fmt.Sprintf("%d ended, and none failed", c.calls.Load())
}

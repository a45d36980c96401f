package tenant

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

// Each way of ending must show alike whether or not anybody has asked for Done before.
func TestARunsContextEndsAsAnOrdinaryOneWould(t *testing.T) {
	type key struct{}
	hungUp, deleted, overtime := errors.New("hung up"), errors.New("deleted"), errors.New("overtime")
	for _, cause := range []error{hungUp, deleted, overtime, context.Canceled} {
		for _, awaited := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				parent, hangUp := context.WithCancelCause(context.WithValue(t.Context(), key{}, 1))
				owner, remove := context.WithCancelCause(t.Context())
				defer hangUp(nil)
				defer remove(nil)
				c := &runContext{parent: parent, owner: owner, deadline: time.Now().Add(time.Minute), overtime: func() error { return overtime }}
				defer c.end()
				var ctx context.Context = c
				if awaited {
					child, cancel := context.WithCancel(c)
					defer cancel()
					ctx = child
				}
				time.Sleep(time.Minute - 1)
				if due, ok := ctx.Deadline(); ctx.Err() != nil || !ok || time.Until(due) != 1 || (c.made.Load() != nil) != awaited {
					t.Fatalf("before its end it has %v, and is due at %v", ctx.Err(), due)
				}
				want := context.Canceled
				switch {
				case errors.Is(cause, hungUp):
					hangUp(hungUp)
				case errors.Is(cause, deleted):
					remove(deleted)
				case errors.Is(cause, overtime):
					time.Sleep(time.Nanosecond)
					want = context.DeadlineExceeded
				default:
					c.end()
				}
				if awaited {
					<-ctx.Done()
				}
				if !errors.Is(ctx.Err(), want) || !errors.Is(context.Cause(ctx), cause) || ctx.Value(key{}) != 1 {
					t.Errorf("%v, awaited %v: got %v, because of %v", cause, awaited, ctx.Err(), context.Cause(ctx))
				}
				<-ctx.Done()
			})
		}
	}
}

func TestARunIsDueAtTheEarlierOfTwoDeadlines(t *testing.T) {
	now := time.Now()
	parent, cancel := context.WithDeadline(t.Context(), now.Add(time.Hour))
	defer cancel()
	for own, want := range map[time.Time]time.Duration{{}: time.Hour, now.Add(time.Minute): time.Minute, now.Add(2 * time.Hour): time.Hour} {
		if due, ok := (&runContext{parent: parent, deadline: own}).Deadline(); !ok || due.Sub(now) != want {
			t.Errorf("with its own at %v, it is due at %v", own, due)
		}
	}
	if _, ok := (&runContext{parent: t.Context()}).Deadline(); ok {
		t.Error("it has a deadline from nowhere")
	}
}

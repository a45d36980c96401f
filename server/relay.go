package server

import (
	"cmp"
	"context"
	"time"

	"github.com/egglogd/egglogd/session"
)

// sender hands a message to a stream.
type sender[T any] func(ctx context.Context, message *T) error

// relay sends the messages that produce makes. A send cannot be interrupted, so produce runs on a goroutine of its own.
// That one holds no processor while it waits for a send, and fails if the client does not read within patience.
func relay[T any](ctx context.Context, patience time.Duration, send func(*T) error, produce func(context.Context, sender[T]) error) error {
	messages, sent := make(chan *T), make(chan error, 1)
	var outcome error
	go func() {
		defer close(messages)
		var stuck error // once a message has not gone out, no other may be offered
		handOver := func(ctx context.Context, message *T) error {
			messages <- message
			select {
			case err := <-sent:
				return err
			case <-ctx.Done():
				return context.Cause(ctx)
			case <-time.After(patience):
				return errSlowReader
			}
		}
		outcome = contained(func() error {
			return produce(ctx, func(ctx context.Context, message *T) error {
				if stuck == nil {
					stuck = session.Pause(ctx, func() error { return handOver(ctx, message) })
				}
				return stuck
			})
		})
		outcome = cmp.Or(stuck, outcome)
	}()
	for message := range messages {
		sent <- send(message)
	}
	return outcome
}

// partBytes is the size of the parts in which a file is sent.
const partBytes = 256 << 10

// partWriter sends what is written to it, in parts.
type partWriter func(part []byte) error

func (w partWriter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		end := min(len(data), written+partBytes)
		err, written = w(data[written:end]), end
	}
	return written, err
}

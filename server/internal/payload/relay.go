package payload

import (
	"cmp"
	"context"
	"time"

	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Sender hands a message to a stream.
type Sender[T any] func(ctx context.Context, message *T) error

// Relay sends the messages that produce makes. A send cannot be interrupted, so produce runs on a goroutine of its own.
// That one holds no processor while it waits for a send, and fails if the client does not read within patience.
func Relay[T any](ctx context.Context, patience time.Duration, send func(*T) error, produce func(context.Context, Sender[T]) error) error {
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
				return statuses.ErrSlowReader
			}
		}
		outcome = statuses.Contained(func() error {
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

// PartWriter sends what is written to it, in parts.
type PartWriter func(part []byte) error

func (w PartWriter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		end := min(len(data), written+guard.PartBytes)
		err, written = w(data[written:end]), end
	}
	return written, err
}

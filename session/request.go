package session

import (
	"context"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine"
)

// Work is something to do with an engine. It runs on one of the host's processors, and must pass
// the context that it is given to the engine, which is how the processors are shared and the quotas
// are enforced. It must not close the engine, or use it after it has returned.
type Work func(ctx context.Context, e *engine.Engine) error

// Request is work that changes a session.
type Request struct {
	// ID makes the request safe to repeat. If the session has recently carried out a request with this ID,
	// that one's answer is returned and Work does not run. A session remembers the answers to its latest
	// 256 requests, within 16 MiB. The ID is optional, and has at most 128 bytes of UTF-8.
	ID string
	// Work is like the type [Work], and also gives the answer to remember. It may make at most one call that
	// changes the engine, such as Run or Insert, and may fail only if that call fails or was not made.
	// It runs again if another host changes the session meanwhile. A nil Work does nothing.
	Work func(ctx context.Context, e *engine.Engine) (answer []byte, err error)
	// Shown, if set, reports whether Work has already shown someone a part of its result.
	// If it has, the request fails with ErrConflict where it would otherwise run again.
	Shown func() bool
}

// Answer is the outcome of a request that has succeeded.
type Answer struct {
	// Data is what the request's Work returned. It must not be modified.
	Data []byte
	// Repeated says that Data was remembered from an earlier request with the same ID.
	Repeated bool
}

const maxRequestIDBytes = 128

// answering checks a request, and has carryOut run it. That returns a remembered answer, or nil if it ran the work.
func answering(request Request, carryOut func(Request) (replay []byte, err error)) (Answer, error) {
	if len(request.ID) > maxRequestIDBytes || !utf8.ValidString(request.ID) {
		return Answer{}, invalid("a request's id has at most 128 bytes of UTF-8")
	}
	work, data := request.Work, []byte(nil)
	request.Work = func(ctx context.Context, e *engine.Engine) (_ []byte, err error) {
		if work != nil {
			data, err = work(ctx, e)
		}
		if data == nil {
			return []byte{}, err // an empty answer must be remembered too, and nil stands for none
		}
		return data, err
	}
	replay, err := carryOut(request)
	switch {
	case err != nil:
		return Answer{}, err
	case replay != nil:
		return Answer{Data: replay, Repeated: true}, nil
	}
	return Answer{Data: data}, nil
}

// Change runs a request on a session, after the requests that came before it. If Change succeeds, a durable
// session's change is stored. If it fails with any error but ErrUnavailable, the session is as it was.
func (t *Tenant) Change(ctx context.Context, id string, request Request) (Answer, error) {
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return Answer{}, err
	}
	defer leave()
	s := t.enter(id, false)
	defer s.leave()
	return answering(request, func(request Request) (replay []byte, err error) {
		err = s.inTurn(ctx, func() (err error) {
			switch {
			case !s.isLocal():
				replay, err = s.changeStored(ctx, request)
			case s.describe().Frozen && s.answers.recall(request.ID) == nil:
				err = ErrFrozen
			default:
				replay, err = s.changeLocal(ctx, request)
			}
			return err
		})
		return replay, err
	})
}

// Read runs work on a session, after the requests that came before it. The work must leave
// the engine as it was, as Query, Extract, Explore, Export and Save do.
func (t *Tenant) Read(ctx context.Context, id string, work Work) error {
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	s := t.enter(id, false)
	defer s.leave()
	return s.read(ctx, work)
}

func (w Work) request() Request {
	return Request{Work: func(ctx context.Context, e *engine.Engine) ([]byte, error) { return nil, w(ctx, e) }}
}

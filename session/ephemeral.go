package session

import (
	"context"
	"slices"

	"github.com/egglogd/egglogd/session/internal/store"
)

// answer is what a local session remembers of a request. A stored session keeps its answers in the store.
type answer struct {
	requestID string
	data      []byte
}

func (a answer) bytes() int64 { return int64(64 + len(a.requestID) + len(a.data)) }

// changeLocal runs a request, whose turn it is, on a session that lives only in memory.
func (s *session) changeLocal(ctx context.Context, request Request) (replay []byte, err error) {
	if replay := s.recall(request.ID); replay != nil {
		return replay, nil
	}
	var data []byte
	err = s.use(ctx, func(ctx context.Context) (err error) {
		data, err = request.Work(ctx, s.engine)
		return err
	})
	if err != nil {
		return nil, err
	}
	if request.ID != "" {
		s.remember(answer{request.ID, data})
	}
	s.publish(store.Head{}, s.engine.Info())
	return nil, nil
}

func (s *session) recall(requestID string) []byte {
	if at := slices.IndexFunc(s.answers, func(a answer) bool { return a.requestID == requestID }); at >= 0 {
		return s.answers[at].data
	}
	return nil
}

func (s *session) remember(a answer) {
	s.tenant.Force(a.bytes())
	s.answers = append(s.answers, a)
	first, size := len(s.answers)-1, a.bytes()
	for first > 0 && len(s.answers)-first < store.MaxAnswers && size+s.answers[first-1].bytes() <= store.MaxAnswerBytes {
		first--
		size += s.answers[first].bytes()
	}
	s.forgetAnswers(first)
}

func (s *session) forgetAnswers(n int) {
	for _, a := range s.answers[:n] {
		s.tenant.Give(a.bytes())
	}
	s.answers = slices.Delete(s.answers, 0, n)
}

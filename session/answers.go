package session

import (
	"slices"

	"github.com/egglogd/egglogd/session/internal/store"
	"github.com/egglogd/egglogd/session/internal/tenant"
)

// answer is what a local session remembers of a request. A stored session keeps its answers in the store.
type answer struct {
	requestID string
	data      []byte
}

func (a answer) bytes() int64 { return int64(64 + len(a.requestID) + len(a.data)) }

// answerLog has a local session's latest answers, the oldest first. They count against its tenant's memory.
type answerLog struct {
	tenant  *tenant.Tenant
	answers []answer
}

func (l *answerLog) recall(requestID string) []byte {
	if at := slices.IndexFunc(l.answers, func(a answer) bool { return a.requestID == requestID }); at >= 0 {
		return l.answers[at].data
	}
	return nil
}

func (l *answerLog) remember(a answer) {
	l.tenant.Force(a.bytes())
	l.answers = append(l.answers, a)
	first, size := len(l.answers)-1, a.bytes()
	for first > 0 && len(l.answers)-first < store.MaxAnswers && size+l.answers[first-1].bytes() <= store.MaxAnswerBytes {
		first--
		size += l.answers[first].bytes()
	}
	l.forget(first)
}

func (l *answerLog) forget(n int) {
	for _, a := range l.answers[:n] {
		l.tenant.Give(a.bytes())
	}
	l.answers = slices.Delete(l.answers, 0, n)
}

func (l *answerLog) clear() { l.forget(len(l.answers)) }

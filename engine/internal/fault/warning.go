package fault

import (
	"maps"
	"slices"
)

// Warning is something in a program that is accepted, but should be changed.
type Warning struct {
	At Pos
	// Code is the stable name of the kind of warning.
	Code    string
	Message string
	// Hint suggests what to do. Only tools show it.
	Hint string
	// Topic, unless it is empty, marks a matter of style. Of the warnings with one topic, a session gives only the first.
	Topic string
}

// The codes of the warnings that running a program gives.
const (
	OldForm        = "old-form"
	NoEffect       = "no-effect"
	HiddenBuiltin  = "hidden-builtin"
	DollarPrefix   = "dollar-prefix"
	RepeatedOption = "repeated-option"
	LiteralLike    = "literal-like-variable"
	UnknownGlobal  = "unknown-global"
	UndefinedCall  = "undefined-call"
)

// WarningCodes lists them all.
var WarningCodes = []string{OldForm, NoEffect, HiddenBuiltin, DollarPrefix, RepeatedOption, LiteralLike, UnknownGlobal, UndefinedCall}

// Style returns a warning that a session gives only once.
func Style(at Pos, code, message string) Warning {
	return Warning{At: at, Code: code, Message: message, Topic: message}
}

// Warner decides which warnings are passed on. A matter of style is raised once in a session. A likely
// mistake is raised in every request that has it.
type Warner struct {
	// OnWarning is given each warning that is passed on.
	OnWarning func(at Pos, message string)
	// OnEvery, if it is set, takes the place of OnWarning, and is given each likely mistake however many there are.
	OnEvery func(Warning)

	topics map[string]bool
	// given holds the present request's other warnings, by code.
	given map[string][]Warning
}

// warningsPerCode bounds the warnings of one kind that a request gives.
const warningsPerCode = 20

// Warn passes on a warning, unless it repeats one.
func (r *Warner) Warn(w Warning) {
	switch given := r.given[w.Code]; {
	case w.Topic != "" && !r.topics[w.Topic]:
		if r.topics == nil {
			r.topics = map[string]bool{}
		}
		if r.topics[w.Topic] = true; r.OnEvery != nil {
			r.OnEvery(w)
		} else {
			r.OnWarning(w.At, w.Message)
		}
	case w.Topic != "":
	case r.OnEvery != nil:
		r.OnEvery(w)
	case len(given) < warningsPerCode && !slices.Contains(given, w):
		if r.given == nil {
			r.given = map[string][]Warning{}
		}
		if r.given[w.Code] = append(given, w); len(given)+1 == warningsPerCode {
			w.Message += " (further warnings of this kind are left out)"
		}
		r.OnWarning(w.At, w.Message)
	}
}

// Raised reports whether the session has had its warning on a topic.
func (r *Warner) Raised(topic string) bool { return r.topics[topic] }

// EndRequest forgets the callback and the warnings of a request.
func (r *Warner) EndRequest() { r.OnWarning, r.given = nil, nil }

// Provisionally has the warnings on matters of style that are given from now on forgotten, once forget is called.
func (r *Warner) Provisionally() (forget func()) {
	before := maps.Clone(r.topics)
	return func() { r.topics = before }
}

// Inherited returns the Warner of a copy of the session.
func (r *Warner) Inherited() Warner { return Warner{topics: maps.Clone(r.topics)} }

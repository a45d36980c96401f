package wire

import (
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/certificate"
)

// ExplanationSize estimates an explanation's bytes on the wire, and in memory as a message.
func ExplanationSize(e *engine.Explanation) (onWire, inMemory int64) {
	add := func(messages, bytes int) {
		onWire += int64(12*messages + bytes)
		inMemory += int64(192*messages + 2*bytes)
	}
	addBindings := func(bindings []certificate.Binding) {
		for _, binding := range bindings {
			add(1, len(binding.Name))
		}
	}
	add(2, len(e.Text))
	addBindings(e.Bindings)
	for _, rule := range e.Rules {
		add(1, len(rule.Name)+len(rule.Place)+len(rule.Ruleset))
	}
	for i := range e.Terms {
		add(1, len(e.Terms[i].Text)+len(e.Terms[i].Sort)+3*len(e.Terms[i].Args))
	}
	for i := range e.Steps {
		step := &e.Steps[i]
		add(1, 3*len(step.Premises)+len(step.Function)+len(step.Place)+len(step.Note))
		addBindings(step.Bindings)
	}
	for _, goal := range e.Goals {
		add(1, 0)
		for _, rewrite := range goal.Rewrites {
			add(1, 2*len(rewrite.Path))
		}
	}
	return onWire, inMemory
}

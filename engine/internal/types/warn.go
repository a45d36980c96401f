package types

import "github.com/egglogd/egglogd/engine/internal/fault"

// warningsPerCode bounds the warnings of one kind that a request gives.
const warningsPerCode = 20

// Warn passes on a warning, unless it repeats one. A matter of style is raised once in a session. A likely
// mistake is raised in every request that has it.
func (c *Catalog) Warn(w fault.Warning) {
	if w.Topic != "" {
		if !c.warned[w.Topic] {
			c.warned[w.Topic] = true
			c.OnWarning(w.At, w.Message)
		}
		return
	}
	given := c.given[w.Code]
	if len(given) == warningsPerCode {
		return
	}
	for _, earlier := range given {
		if earlier == w {
			return
		}
	}
	if c.given == nil {
		c.given = map[string][]fault.Warning{}
	}
	if c.given[w.Code] = append(given, w); len(given)+1 == warningsPerCode {
		w.Message += " (further warnings of this kind are left out)"
	}
	c.OnWarning(w.At, w.Message)
}

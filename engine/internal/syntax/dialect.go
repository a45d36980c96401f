package syntax

import "github.com/egglogd/egglogd/engine/internal/lex"

// The extended language is what --dialect auto accepts. It adds to egglog 3.0 the forms of the egglog paper
// and of earlier releases, which get a warning, and the forms of egglog-experimental, which do not.

// Dialect says how text is read.
type Dialect uint8

// The dialects.
const (
	// Standard is egglog 3.0.
	Standard Dialect = iota
	// Auto is the extended language.
	Auto
	// Stored is the extended language as the releases that wrote snapshots of formats 1 to 4 read it. As in
	// egglog 3.0, 0xFF is a name, and only the last :when of a rewrite counts.
	Stored
)

// DialectOf returns the dialect in which a new program is read.
func DialectOf(extended bool) Dialect {
	if extended {
		return Auto
	}
	return Standard
}

// NeedsAuto reports whether Stored would give a well-formed text another meaning than Auto does.
func NeedsAuto(text string) bool {
	conditions := []bool{false} // whether each open list has a :when
	for at := 0; at < len(text); {
		next := at + 1
		switch c := text[at]; {
		case c == '(':
			conditions = append(conditions, false)
		case c == ')':
			conditions = conditions[:max(len(conditions)-1, 1)]
		case c == ';':
			next = lex.CommentEnd(text, at)
		case c == '"':
			next = max(lex.StringEnd(text, at)+1, next)
		case lex.SpaceAt(text, at) > 0:
			next = at + lex.SpaceAt(text, at)
		default:
			next = lex.AtomEnd(text, at)
			atom, has := text[at:next], &conditions[len(conditions)-1]
			if _, number := MachineInt(atom); number || atom == ":when" && *has {
				return true
			}
			*has = *has || atom == ":when"
		}
		at = next
	}
	return false
}

const (
	// AutoHint is the hint for a form that is refused only because the language is not extended.
	AutoHint = "--dialect auto accepts it"

	// InPlaceForm describes a container sort that has no name.
	InPlaceForm = "a container sort written in place"
	// InPlaceToday says what to write instead of a sort without a name.
	InPlaceToday = "a sort with a name, declared as in (sort Ints (Set i64))"
	// DefineToday says what to write instead of define.
	DefineToday = "let, and start a global's name with $"
)

// OldForm returns the message that says that a form is old, and what to write today.
func OldForm(form, today string) string { return form + " is an old form; today, write " + today }

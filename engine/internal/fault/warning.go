package fault

// Warning is something in a program that is accepted, but should be changed.
type Warning struct {
	At Pos
	// Code is the stable name of the kind of warning.
	Code    string
	Message string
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
)

// Style returns a warning that a session gives only once.
func Style(at Pos, code, message string) Warning { return Warning{at, code, message, message} }

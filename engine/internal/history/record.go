package history

import "math"

// Kind is the first part of a record's header. The second is a number, which the comments call id.
// Snapshots hold the log as it is, so the kinds' numbers and the words below are part of their format.
type Kind uint8

// The kinds of record, each with the words that follow its header. A reference is the position of an earlier node.
// A string is its length and then its bytes, four in a word.
const (
	// File names the file of the commands that follow. Its id is the name's length in bytes, and the name follows.
	File Kind = iota
	// Origin says where what follows comes from. Its id is a Source, and a line follows.
	Origin

	// The database writes these when nobody else describes a change. The id of Joined is a sort, and the others' a table.
	Row       // the cells of a row that was added or staged
	Born      // the same, of a row whose class is new
	Joined    // two classes that were united
	Congruent // two classes that were united because their rows met at one key, and that key
	Successor // a container, and the one that took its place after a union; no id

	// These are the nodes of what a command has stated. Each starts with its value.
	Leaf  // nothing more, for a literal or a handle; its id is a sort
	Found // a reference for each argument of a table or global, whose row existed; its id is the table
	Made  // the same, where the row and its class are new
	Pack  // the number of a container's elements, and a reference for each; earlier releases wrote it in place of an Applied

	// These are what a command has done with its nodes.
	Put   // an Effect, and a reference for each column; its id is the table
	Unite // two references; its id is the sort

	// Fired has a number of matches of the rule id, and then the words of the rule's types.Trace for each.
	Fired
	// Merged has a key of the table id, and then the words of its merge expression's types.Trace.
	Merged

	// Text has the text of the command whose records follow, as a string. It is empty for an input that has no text.
	Text
	// Applied is the node of a primitive's call. After its value come the number of arguments, a reference for each,
	// and a list of words that name the primitive. Its id is the sort of the value.
	Applied
	// Effects has the position of the first record that a primitive or a default has brought about. Its node follows.
	Effects
	// Seen has the cells of a row of the table id, which a primitive or a default has read.
	Seen
	// Once has a list of words that describe the rule of a for command, as package rulecode defines them.
	Once
	// FiredOnce is Fired for such a rule. After the number of matches comes the position of its Once record.
	FiredOnce
)

// The kinds from Text on share the last value of a header's first kindBits, and are told apart by the next.
const kindBits = 4

// Header returns a record's first word.
func Header(kind Kind, id int) Word {
	if kind >= Text {
		id, kind = id<<kindBits|int(kind-Text), Text
	}
	return Word(id)<<kindBits | Word(kind)
}

// Split is the inverse of Header.
func Split(header Word) (kind Kind, id int) {
	const mask = 1<<kindBits - 1
	if kind, id = Kind(header&mask), int(header>>kindBits); kind == Text {
		return Text + Kind(id&mask), id >> kindBits
	}
	return kind, id
}

// An effect is one word that says what adding a row has done. It is one of these, a class
// with the bit Fresh if the row got that new class, or else the class that the row had already.
const (
	// Nothing says that the database has not changed.
	Nothing Word = math.MaxInt32
	// Added says that the row was added to the class that it was meant for, or staged.
	Added Word = math.MaxInt32 - 1
	Fresh Word = 1 << 31
)

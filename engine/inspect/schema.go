package inspect

// Schema lists what has been declared in an engine, apart from its rules. Each list is in order of declaration.
type Schema struct {
	// Sorts leaves out the built-in sorts, such as i64, and those that are written in Go.
	Sorts  []Sort
	Tables []Table
	// Globals are those that let or Insert has declared.
	Globals []Global
}

// Sort is a sort of classes or of containers.
type Sort struct {
	Name string
	// Container is the kind of a container, such as "Vec" or "UnstableFn". It is empty for a sort of classes.
	Container string
	// Params are the sorts that the container was declared with. For an UnstableFn they are its inputs and then its output.
	Params []string
}

// TableKind says with which command a table was declared.
type TableKind uint8

// The kinds of table.
const (
	Constructor TableKind = iota
	Relation
	Function
)

// Table is a constructor, a relation or a function.
type Table struct {
	Name string
	Kind TableKind
	// Inputs and Output are names of sorts. A relation's output is Unit.
	Inputs []string
	Output string
	Rows   int64
	// Cost is a constructor's declared cost. CostTable names the function whose rows override it, if there is one.
	Cost          uint64
	CostTable     string
	Unextractable bool
	// Hidden says that print-size leaves the table out.
	Hidden bool
}

// Global is the name of a value, with that value's sort.
type Global struct{ Name, Sort string }

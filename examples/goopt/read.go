package main

import (
	"go/ast"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/term"
)

// The constructors of rules.egg, by operator.
var (
	unary  = map[token.Token]string{token.SUB: "Neg", token.XOR: "Not"}
	binary = map[token.Token]string{
		token.ADD: "Add", token.SUB: "Sub", token.MUL: "Mul", token.QUO: "Div", token.REM: "Rem",
		token.AND: "And", token.OR: "Or", token.XOR: "Xor", token.SHL: "Shl", token.SHR: "Shr",
	}
)

// bounds are the constants that a type holds, as far as an i64 does.
type bounds struct{ least, most int64 }

// integers gives int, uint and uintptr the 32 bits that they have at least.
var integers = map[types.BasicKind]bounds{
	types.Int8: {math.MinInt8, math.MaxInt8}, types.Uint8: {0, math.MaxUint8},
	types.Int16: {math.MinInt16, math.MaxInt16}, types.Uint16: {0, math.MaxUint16},
	types.Int32: {math.MinInt32, math.MaxInt32}, types.Uint32: {0, math.MaxUint32},
	types.Int64: {math.MinInt64, math.MaxInt64}, types.Uint64: {0, math.MaxInt64},
	types.Int: {math.MinInt32, math.MaxInt32}, types.Uint: {0, math.MaxUint32}, types.Uintptr: {0, math.MaxUint32},
}

// kindOf returns a type's kind if it is one of integers.
func kindOf(t types.Type) (types.BasicKind, bool) {
	if t != nil {
		if basic, ok := t.Underlying().(*types.Basic); ok {
			_, ok = integers[basic.Kind()]
			return basic.Kind(), ok
		}
	}
	return types.Invalid, false
}

// file is a checked source file, and the terms read from it.
type file struct {
	positions *token.FileSet
	syntax    *ast.File
	info      types.Info
	terms     term.Builder
}

// site is an expression that may be replaced.
type site struct {
	ast.Expr
	root term.ID
	// nested says that it is an operator's operand, and so may need parentheses.
	nested bool
}

func parse(path string, source []byte) (*file, error) {
	f := &file{positions: token.NewFileSet(), info: types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Uses: map[*ast.Ident]types.Object{},
	}}
	var err error
	if f.syntax, err = parser.ParseFile(f.positions, path, source, parser.ParseComments); err != nil {
		return nil, err
	}
	config := types.Config{Importer: importer.ForCompiler(f.positions, "source", nil)}
	_, err = config.Check(f.syntax.Name.Name, f.positions, []*ast.File{f.syntax}, &f.info)
	return f, err
}

// sites finds the largest expressions that are terms, in order.
func (f *file) sites() (sites []site) {
	ast.PreorderStack(f.syntax, nil, func(node ast.Node, stack []ast.Node) bool {
		if !isOperation(node) {
			return true
		}
		e := node.(ast.Expr)
		kind, ok := kindOf(f.info.TypeOf(e))
		if !ok || f.info.Types[e].Value != nil || f.hasComment(e) {
			return true
		}
		root, ok := f.term(e, f.terms.Call("Type", f.terms.String(types.Typ[kind].Name())))
		if ok {
			sites = append(sites, site{e, root, isOperation(stack[len(stack)-1])})
		}
		return !ok
	})
	return sites
}

func isOperation(node ast.Node) bool {
	switch node.(type) {
	case *ast.BinaryExpr, *ast.UnaryExpr:
		return true
	default:
		return false
	}
}

func (f *file) hasComment(e ast.Expr) bool {
	return slices.ContainsFunc(f.syntax.Comments, func(c *ast.CommentGroup) bool { return e.Pos() < c.Pos() && c.Pos() < e.End() })
}

// term adds an expression of the type t, unless it may have an effect or panic.
func (f *file) term(e ast.Expr, t term.ID) (term.ID, bool) {
	b := &f.terms
	if f.info.Types[e].Value != nil {
		n, ok := f.literal(e)
		return b.Call("Num", t, b.Int(n)), ok
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return b.Call("Var", t, b.String(e.Name)), true
	case *ast.CallExpr:
		if constructor := f.operand(e); constructor != "" {
			return b.Call(constructor, t, b.String(types.ExprString(e))), true
		}
	case *ast.UnaryExpr:
		if x, ok := f.term(e.X, t); ok && unary[e.Op] != "" {
			return b.Call(unary[e.Op], t, x), true
		}
	case *ast.BinaryExpr:
		return f.operation(e, t)
	}
	return 0, false
}

func (f *file) operation(e *ast.BinaryExpr, t term.ID) (term.ID, bool) {
	b, name := &f.terms, binary[e.Op]
	x, ok := f.term(e.X, t)
	if !ok || name == "" {
		return 0, false
	}
	n, known := f.literal(e.Y)
	if e.Op == token.SHL || e.Op == token.SHR {
		return b.Call(name, t, x, b.Int(n)), known
	}
	y, ok := f.term(e.Y, t)
	if !ok || !known && (e.Op == token.QUO || e.Op == token.REM) {
		return 0, false
	}
	return b.Call(name, t, x, y), true
}

// literal evaluates a constant that mentions no name and fits an i64.
func (f *file) literal(e ast.Expr) (int64, bool) {
	value := f.info.Types[e].Value
	if value == nil {
		return 0, false
	}
	for node := range ast.Preorder(e) {
		if _, named := node.(*ast.Ident); named {
			return 0, false
		}
	}
	return constant.Int64Val(constant.ToInt(value))
}

// operand names the constructor for a variable's length or conversion, and nothing for any other call.
func (f *file) operand(call *ast.CallExpr) string {
	function, ok := call.Fun.(*ast.Ident)
	if !ok || len(call.Args) != 1 {
		return ""
	}
	variable, ok := call.Args[0].(*ast.Ident)
	if !ok {
		return ""
	}
	if f.info.Uses[function] == types.Universe.Lookup("len") {
		switch f.info.TypeOf(variable).Underlying().(type) {
		case *types.Slice, *types.Basic, *types.Map: // a channel's length may change between two looks
			return "Natural"
		default:
			return ""
		}
	}
	from, ok := kindOf(f.info.TypeOf(variable))
	if !ok || !f.info.Types[function].IsType() {
		return ""
	}
	to, _ := kindOf(f.info.TypeOf(call))
	small := from == types.Uint8 || from == types.Uint16 || from == types.Uint32
	if small && integers[from].most <= integers[to].most {
		return "Natural"
	}
	return "Var"
}

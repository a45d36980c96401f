package main

import (
	"go/ast"
	"go/token"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/term"
)

// code is a term as Go, with what decides whether it may replace another.
type code struct {
	syntax   ast.Expr
	cost     uint64
	operands map[string]bool
	// unfolded says that some operator has only constants, which Go computes exactly and does not wrap.
	unfolded bool
}

func codeOf(dag term.DAG, root term.ID) code {
	c := code{operands: map[string]bool{}}
	c.syntax = c.expression(dag, dag[root])
	return c
}

// expression leaves parentheses to go/format, which adds those that precedence needs.
func (c *code) expression(dag term.DAG, node term.Node) ast.Expr {
	if node.Kind == term.Int {
		digits, negative := strings.CutPrefix(strconv.FormatInt(node.Int, 10), "-")
		literal := &ast.BasicLit{Kind: token.INT, Value: digits}
		if negative {
			return &ast.UnaryExpr{Op: token.SUB, X: literal}
		}
		return literal
	}
	x, y := dag[node.Args[1]], dag[node.Args[len(node.Args)-1]] // the first argument is the type
	switch node.Text {
	case "Num":
		return c.expression(dag, x)
	case "Var", "Natural":
		c.operands[x.Text] = true
		return ast.NewIdent(x.Text)
	}
	c.cost += costs[node.Text]
	c.unfolded = c.unfolded || x.Text == "Num" && (y.Text == "Num" || y.Kind == term.Int)
	if len(node.Args) == 2 {
		return &ast.UnaryExpr{Op: operatorOf(unary, node.Text), X: c.expression(dag, x)}
	}
	return &ast.BinaryExpr{X: c.expression(dag, x), Op: operatorOf(binary, node.Text), Y: c.expression(dag, y)}
}

func operatorOf(constructors map[token.Token]string, name string) token.Token {
	for operator, constructor := range constructors {
		if constructor == name {
			return operator
		}
	}
	return token.ILLEGAL
}

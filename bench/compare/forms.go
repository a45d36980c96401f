package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// form is an s-expression: an atom as it is written, or else a list.
type form struct {
	atom  string
	items []form
}

// head is the atom that a list starts with, if there is one.
func (f form) head() string {
	if len(f.items) == 0 {
		return ""
	}
	return f.items[0].atom
}

func (f form) String() string {
	if f.atom != "" {
		return f.atom
	}
	return "(" + join(f.items, " ") + ")"
}

func join(forms []form, separator string) string {
	texts := make([]string, len(forms))
	for i, f := range forms {
		texts[i] = f.String()
	}
	return strings.Join(texts, separator)
}

var token = regexp.MustCompile(`(?s);[^\n]*|"(?:[^"\\]|\\.)*"|[()]|[^\s();]+`)

// readProgram returns the commands of a valid program under dir, with those of its includes in their places.
func readProgram(dir, path string) ([]form, error) {
	text, err := os.ReadFile(filepath.Join(dir, path))
	if err != nil {
		return nil, err
	}
	var outer [][]form
	var items []form
	for _, t := range token.FindAllString(string(text), -1) {
		switch {
		case t[0] == ';':
		case t == "(":
			outer, items = append(outer, items), nil
		case t != ")":
			items = append(items, form{atom: t})
		case len(outer) == 0:
			return nil, fmt.Errorf("%s: a parenthesis closes nothing", path)
		default:
			closed := []form{{items: items}}
			if closed[0].head() == "include" && len(outer) == 1 && len(items) == 2 {
				if closed, err = readProgram(dir, strings.Trim(items[1].atom, `"`)); err != nil {
					return nil, err
				}
			}
			outer, items = outer[:len(outer)-1], outer[len(outer)-1]
			items = append(items, closed...)
		}
	}
	if len(outer) > 0 {
		return nil, fmt.Errorf("%s: a parenthesis is not closed", path)
	}
	return items, nil
}

func total(sizes map[string]int) (rows int) {
	for _, n := range sizes {
		rows += n
	}
	return rows
}

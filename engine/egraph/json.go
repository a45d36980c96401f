package egraph

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

type jsonNode struct {
	Op       string   `json:"op"`
	Children []string `json:"children"`
	Class    string   `json:"eclass"`
	Cost     float64  `json:"cost"`
	Subsumed bool     `json:"subsumed"`
}

type jsonClass struct {
	Sort    string `json:"type"`
	Globals string `json:"let,omitempty"`
}

// jsonWriter writes members one by one, and remembers the first error.
type jsonWriter struct {
	w   *bufio.Writer
	err error
}

func (j *jsonWriter) text(s string) {
	if j.err == nil {
		_, j.err = j.w.WriteString(s)
	}
}

func (j *jsonWriter) value(v any) {
	data, err := json.Marshal(v)
	if j.text(string(data)); j.err == nil {
		j.err = err
	}
}

func (j *jsonWriter) member(i int, key string, v any) {
	if i > 0 {
		j.text(",")
	}
	j.text("\n")
	j.value(key)
	j.text(":")
	j.value(v)
}

// WriteJSON writes the format of egraph-serialize, in which a child is any node of its class.
func (g *Graph) WriteJSON(w io.Writer) error {
	j, first := jsonWriter{w: bufio.NewWriter(w)}, g.representatives()
	j.text(`{"nodes":{`)
	children := []string{}
	for i := 0; i < len(g.Nodes) && j.err == nil; i++ {
		n := &g.Nodes[i]
		children = children[:0]
		for _, child := range n.Children {
			children = append(children, g.Nodes[first[child]].ID)
		}
		j.member(i, n.ID, jsonNode{n.Op, children, g.Classes[n.Class].ID, n.Cost, n.Subsumed})
	}
	roots := make([]string, len(g.Roots))
	for i, root := range g.Roots {
		roots[i] = g.Classes[root].ID
	}
	j.text("\n},\n\"root_eclasses\":")
	j.value(roots)
	j.text(",\n\"class_data\":{")
	for i := 0; i < len(g.Classes) && j.err == nil; i++ {
		c := &g.Classes[i]
		j.member(i, c.ID, jsonClass{c.Sort, strings.Join(c.Globals, ", ")})
	}
	if j.text("\n}"); len(g.Omitted) > 0 {
		j.member(1, "omitted", g.Omitted)
	}
	if j.text("}\n"); j.err != nil {
		return j.err
	}
	return j.w.Flush()
}

// members decodes an object, keeping the order of its members.
type members[T any] struct {
	keys   []string
	values []T
}

func (m *members[T]) UnmarshalJSON(data []byte) error {
	d := json.NewDecoder(strings.NewReader(string(data)))
	if open, err := d.Token(); err != nil || open != json.Delim('{') {
		return fmt.Errorf("expected an object, but found %v", open)
	}
	for d.More() {
		key, err := d.Token()
		var v T
		if err == nil {
			err = d.Decode(&v)
		}
		if err != nil {
			return err
		}
		m.keys, m.values = append(m.keys, fmt.Sprint(key)), append(m.values, v)
	}
	return nil
}

// ReadJSON reads what WriteJSON wrote.
func ReadJSON(r io.Reader) (*Graph, error) {
	var file struct {
		Nodes   members[jsonNode]  `json:"nodes"`
		Roots   []string           `json:"root_eclasses"`
		Classes members[jsonClass] `json:"class_data"`
		Omitted []string           `json:"omitted"`
	}
	if err := json.NewDecoder(r).Decode(&file); err != nil {
		return nil, err
	}
	g, classes, classOf := &Graph{Omitted: file.Omitted}, map[string]int{}, map[string]int{}
	for i, c := range file.Classes.values {
		class := Class{ID: file.Classes.keys[i], Sort: c.Sort}
		if c.Globals != "" {
			class.Globals = strings.Split(c.Globals, ", ")
		}
		g.Classes, classes[class.ID] = append(g.Classes, class), i
	}
	var missing error
	find := func(in map[string]int, ids ...string) (places []int) {
		for _, id := range ids {
			place, ok := in[id]
			if places = append(places, place); !ok {
				missing = fmt.Errorf("%q is used but not listed", id)
			}
		}
		return places
	}
	for i, n := range file.Nodes.values {
		classOf[file.Nodes.keys[i]] = find(classes, n.Class)[0]
	}
	for i, n := range file.Nodes.values {
		id := file.Nodes.keys[i]
		g.Nodes = append(g.Nodes, Node{id, n.Op, classOf[id], find(classOf, n.Children...), n.Cost, n.Subsumed})
	}
	if g.Roots = find(classes, file.Roots...); missing != nil {
		return nil, missing
	}
	return g, nil
}

package term

import (
	"encoding/binary"
	"math"
	"slices"
)

// Builder makes a DAG. Its methods return the ID of a node, which serves as an argument or a root, and equal terms get
// the same ID. The zero value is empty.
//
// A Builder knows no declarations, so it is the request that is given the DAG which checks its names and sorts.
type Builder struct {
	dag DAG
	ids map[nodeKey]ID
}

type nodeKey struct {
	kind             Kind
	sort, text, args string
	bits             uint64
}

func (b *Builder) add(n Node) ID {
	args := make([]byte, 0, 4*len(n.Args))
	for _, arg := range n.Args {
		args = binary.LittleEndian.AppendUint32(args, uint32(arg))
	}
	key := nodeKey{n.Kind, n.Sort, n.Text, string(args), uint64(n.Int) ^ math.Float64bits(n.Float)}
	id, ok := b.ids[key]
	if !ok {
		if b.ids == nil {
			b.ids = map[nodeKey]ID{}
		}
		id, n.Args = ID(len(b.dag)), slices.Clone(n.Args)
		b.dag, b.ids[key] = append(b.dag, n), id
	}
	return id
}

// Call adds a call of a constructor, relation, primitive, function or global.
func (b *Builder) Call(name string, args ...ID) ID { return b.CallOfSort("", name, args...) }

// CallOfSort adds a call and names its sort. A primitive such as vec-empty needs that where its users do not tell which
// overload it is, or where they want different ones.
func (b *Builder) CallOfSort(sort, name string, args ...ID) ID {
	return b.add(Node{Kind: Call, Sort: sort, Text: name, Args: args})
}

// Int adds an i64.
func (b *Builder) Int(n int64) ID { return b.add(Node{Kind: Int, Int: n}) }

// Float adds an f64.
func (b *Builder) Float(f float64) ID { return b.add(Node{Kind: Float, Float: f}) }

// String adds a String.
func (b *Builder) String(s string) ID { return b.add(Node{Kind: String, Text: s}) }

// Bool adds a bool.
func (b *Builder) Bool(v bool) ID {
	if v {
		return b.add(Node{Kind: Bool, Int: 1})
	}
	return b.add(Node{Kind: Bool})
}

// Unit adds the value ().
func (b *Builder) Unit() ID { return b.add(Node{Kind: Unit}) }

// Handle adds the class that a handle stands for.
func (b *Builder) Handle(handle string) ID { return b.add(Node{Kind: Handle, Text: handle}) }

// Copy adds a term of another DAG, such as that of a result. Its calls keep their sorts.
func (b *Builder) Copy(from DAG, root ID) ID {
	reached, seen := []ID{root}, map[ID]ID{root: 0}
	for i := 0; i < len(reached); i++ {
		for _, arg := range from[reached[i]].Args {
			if _, ok := seen[arg]; !ok {
				reached, seen[arg] = append(reached, arg), 0
			}
		}
	}
	slices.Sort(reached)
	for _, id := range reached {
		n := from[id]
		if n.Args = slices.Clone(n.Args); n.Kind != Call {
			n.Sort = ""
		}
		for i, arg := range n.Args {
			n.Args[i] = seen[arg]
		}
		seen[id] = b.add(n)
	}
	return seen[root]
}

// DAG returns what has been added so far. It must not be changed while the builder is in use.
func (b *Builder) DAG() DAG { return slices.Clip(b.dag) }

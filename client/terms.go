package client

import (
	"fmt"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Builder makes the nodes of a request. Its methods return a node's place, which serves as an argument or a root,
// and equal terms get the same place. The zero value is empty.
type Builder struct {
	nodes  []*pb.Node
	places map[any]uint32
}

// The keys of the nodes whose Go values do not tell them apart.
type (
	callKey   struct{ sort, name, args string }
	floatKey  uint64
	handleKey string
)

func (b *Builder) add(key any, node *pb.Node) uint32 {
	place, ok := b.places[key]
	if !ok {
		if b.places == nil {
			b.places = map[any]uint32{}
		}
		place = uint32(len(b.nodes))
		b.nodes, b.places[key] = append(b.nodes, node), place
	}
	return place
}

// Call adds a call of a constructor, relation, primitive, function or global.
func (b *Builder) Call(name string, args ...uint32) uint32 { return b.CallOfSort("", name, args...) }

// CallOfSort adds a call and names its sort. A primitive such as vec-empty needs that where its users do not tell
// which overload it is, or where they want different ones.
func (b *Builder) CallOfSort(sort, name string, args ...uint32) uint32 {
	node := &pb.Node{Kind: &pb.Node_Call{Call: name}, Args: slices.Clone(args), Sort: sort}
	return b.add(callKey{sort, name, fmt.Sprint(args)}, node)
}

// Int adds an i64.
func (b *Builder) Int(n int64) uint32 { return b.add(n, &pb.Node{Kind: &pb.Node_I64{I64: n}}) }

// Float adds an f64.
func (b *Builder) Float(f float64) uint32 {
	return b.add(floatKey(math.Float64bits(f)), &pb.Node{Kind: &pb.Node_F64{F64: f}})
}

// String adds a String.
func (b *Builder) String(s string) uint32 { return b.add(s, &pb.Node{Kind: &pb.Node_Str{Str: s}}) }

// Bool adds a bool.
func (b *Builder) Bool(v bool) uint32 { return b.add(v, &pb.Node{Kind: &pb.Node_Boolean{Boolean: v}}) }

// Unit adds the value ().
func (b *Builder) Unit() uint32 { return b.add(struct{}{}, &pb.Node{Kind: &pb.Node_Unit{Unit: true}}) }

// Handle adds the class that a handle from the same session stands for.
func (b *Builder) Handle(handle string) uint32 {
	return b.add(handleKey(handle), &pb.Node{Kind: &pb.Node_Handle{Handle: handle}})
}

// Nodes returns what has been added, for a request's field of that name.
func (b *Builder) Nodes() []*pb.Node { return slices.Clip(b.nodes) }

// Encode turns a DAG, such as that of a [term.Builder], into a request's nodes with the same places.
func Encode(dag term.DAG) []*pb.Node { return wire.EncodeDAG(dag) }

// Decode turns a reply's nodes into a DAG with the same places, to walk or print. It checks that arguments come
// before their users, so one pass in order visits terms from the bottom up, and that the given roots exist.
func Decode(nodes []*pb.Node, roots ...uint32) (term.DAG, error) {
	return wire.DecodeDAG(nodes, roots...)
}

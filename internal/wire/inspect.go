package wire

import (
	"slices"

	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// EncodeIDs converts places in a list of nodes.
func EncodeIDs(ids []term.ID) []uint32 {
	return each(ids, func(id term.ID) uint32 { return uint32(id) })
}

// EncodeSchema converts a schema.
func EncodeSchema(s *inspect.Schema) *pb.GetSchemaResponse {
	return &pb.GetSchemaResponse{
		Sorts: each(s.Sorts, func(s inspect.Sort) *pb.SortSchema {
			return &pb.SortSchema{Name: s.Name, Container: s.Container, Params: s.Params}
		}),
		Tables: each(s.Tables, func(t inspect.Table) *pb.TableSchema {
			return &pb.TableSchema{
				Name: t.Name, Kind: pb.TableKind(t.Kind) + pb.TableKind_TABLE_KIND_CONSTRUCTOR, Inputs: t.Inputs, Output: t.Output,
				Rows: t.Rows, Cost: t.Cost, CostTable: t.CostTable, Unextractable: t.Unextractable, Hidden: t.Hidden,
			}
		}),
		Globals: each(s.Globals, func(g inspect.Global) *pb.GlobalSchema { return &pb.GlobalSchema{Name: g.Name, Sort: g.Sort} }),
	}
}

// EncodeFragment converts a fragment. It calls yield after every few thousand items, and stops at its error.
func EncodeFragment(f *inspect.Fragment, yield func() error) (out *pb.Fragment, err error) {
	out = &pb.Fragment{}
	if out.Nodes, err = eachYielding(f.DAG, encodeNode, yield); err != nil {
		return nil, err
	}
	if out.Classes, err = eachYielding(f.Classes, encodeClass, yield); err != nil {
		return nil, err
	}
	out.Rows, err = eachYielding(f.Rows, encodeTableRow, yield)
	return out, err
}

func eachYielding[From, To any](list []From, convert func(From) To, yield func() error) ([]To, error) {
	converted := make([]To, 0, len(list))
	for some := range slices.Chunk(list, 4096) {
		if err := yield(); err != nil {
			return nil, err
		}
		for _, item := range some {
			converted = append(converted, convert(item))
		}
	}
	return converted, nil
}

func encodeClass(c inspect.Class) *pb.Class {
	place := func(row int) uint32 { return uint32(row) }
	out := &pb.Class{
		Node: uint32(c.Node), Globals: c.Globals, Cost: c.Cost, Text: c.Text, Open: c.Open,
		Enodes: each(c.ENodes, place), TotalEnodes: c.TotalENodes, Parents: each(c.Parents, place), TotalParents: c.TotalParents,
	}
	if c.HasTerm {
		out.Term = new(uint32(c.Term))
	}
	return out
}

func encodeTableRow(r inspect.Row) *pb.TableRow {
	out := &pb.TableRow{Table: r.Table, Args: EncodeIDs(r.Args), Value: uint32(r.Value), Subsumed: r.Subsumed, Recent: r.Recent, Best: r.Best}
	if r.HasCost {
		out.Cost = new(r.Cost)
	}
	return out
}

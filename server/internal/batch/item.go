package batch

import (
	"slices"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// StrayRow returns the index of the first row that refers to a place beyond so many nodes, or -1.
func StrayRow(rows []*pb.InsertRow, nodes int) int {
	return slices.IndexFunc(rows, func(row *pb.InsertRow) bool {
		return strays(row.GetArgs(), nodes) || row != nil && row.Value != nil && int64(row.GetValue()) >= int64(nodes)
	})
}

func strays(places []uint32, nodes int) bool {
	return len(places) > 0 && int64(slices.Max(places)) >= int64(nodes)
}

// WithCommon returns an item with the nodes and rows of the common request after its own, so that its own keep their places.
// The common request must refer only to its own nodes. An item that does not is left as it is, and so fails as it would alone.
func WithCommon(item *pb.BatchItem, common *pb.OptimizeRequest) *pb.BatchItem {
	own := len(item.GetNodes())
	if len(common.GetNodes())+len(common.GetRows()) == 0 || strays(item.GetRoots(), own) || StrayRow(item.GetRows(), own) >= 0 {
		return item
	}
	moved := func(places []uint32) []uint32 {
		places = slices.Clone(places)
		for i := range places {
			places[i] += uint32(own)
		}
		return places
	}
	whole := &pb.BatchItem{Label: item.GetLabel(), Terms: item.GetTerms(), Nodes: slices.Clip(item.GetNodes()), Roots: item.GetRoots(), Rows: slices.Clip(item.GetRows())}
	for _, n := range common.GetNodes() {
		whole.Nodes = append(whole.Nodes, &pb.Node{Kind: n.GetKind(), Sort: n.GetSort(), Args: moved(n.GetArgs())})
	}
	for _, row := range common.GetRows() {
		copied := &pb.InsertRow{Table: row.GetTable(), Args: moved(row.GetArgs())}
		if row.Value != nil {
			copied.Value = new(row.GetValue() + uint32(own))
		}
		whole.Rows = append(whole.Rows, copied)
	}
	return whole
}

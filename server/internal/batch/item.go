package batch

import (
	"slices"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// WithCommon returns an item with the nodes and rows of the common request after its own, so that its own keep their places.
func WithCommon(item *pb.BatchItem, common *pb.OptimizeRequest) *pb.BatchItem {
	if len(common.GetRows()) == 0 && len(common.GetNodes()) == 0 {
		return item
	}
	own, shared := uint32(len(item.GetNodes())), uint32(len(common.GetNodes()))
	// A place that is beyond its own list must not come to lie in the other.
	moved := func(places []uint32, by, count uint32) []uint32 {
		places = slices.Clone(places)
		for i, place := range places {
			if places[i] += by; place >= count {
				places[i] = max(place, own+shared)
			}
		}
		return places
	}
	whole := &pb.BatchItem{Label: item.GetLabel(), Terms: item.GetTerms(), Nodes: slices.Clip(item.GetNodes()), Roots: moved(item.GetRoots(), 0, own)}
	for _, n := range common.GetNodes() {
		whole.Nodes = append(whole.Nodes, &pb.Node{Kind: n.GetKind(), Sort: n.GetSort(), Args: moved(n.GetArgs(), own, shared)})
	}
	addRows := func(rows []*pb.InsertRow, by, count uint32) {
		for _, row := range rows {
			copied := &pb.InsertRow{Table: row.GetTable(), Args: moved(row.GetArgs(), by, count)}
			if row.Value != nil {
				copied.Value = &moved([]uint32{row.GetValue()}, by, count)[0]
			}
			whole.Rows = append(whole.Rows, copied)
		}
	}
	addRows(item.GetRows(), 0, own)
	addRows(common.GetRows(), own, shared)
	return whole
}

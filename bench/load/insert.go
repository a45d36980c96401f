package main

import (
	"context"
	"errors"
	"fmt"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// insert compares the time to insert a DAG of a million nodes with that for a tenth of it.
func insert(ctx context.Context, b *bench) error {
	_, err := b.serve(4096*mebibyte, []string{"memory: 2GiB"}, func(s *server) error {
		c := s.tenants[0]
		nodes := []*pb.Node{{Kind: &pb.Node_Call{Call: "Leaf"}}}
		for i := range uint32(1_000_000 - 1) {
			nodes = append(nodes, &pb.Node{Kind: &pb.Node_Call{Call: "Pair"}, Args: []uint32{i, i / 2}})
		}
		inserting := func(nodes []*pb.Node) *contestant {
			return &contestant{burst: 1, call: func() error {
				id, err := c.session(ctx, "(datatype T (Leaf) (Pair T T))")
				if err != nil {
					return err
				}
				_, err = c.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: nodes})
				return errors.Join(err, c.drop(ctx, id))
			}}
		}
		small, large := inserting(nodes[:len(nodes)/10]), inserting(nodes)
		if err := race(3, small, large); err != nil {
			return err
		}
		fmt.Printf("  100,000 nodes %.0f ms, 1,000,000 nodes %.0f ms: %.1f×\n", small.microseconds()/1e3, large.microseconds()/1e3, large.microseconds()/small.microseconds())
		return nil
	})
	return err
}

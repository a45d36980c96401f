package client_test

import (
	"testing"

	"github.com/egglogd/egglogd/client"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestBothBuildersTakeAHandle(t *testing.T) {
	c, ctx := dial(t, address, client.Config{}), t.Context()
	id := must(c.CreateSession(ctx, &pb.CreateSessionRequest{Program: `(datatype E (V String) (Neg E)) (Neg (V "x"))`})).GetSessionId()
	found := must(c.Evaluate(ctx, &pb.EvaluateRequest{SessionId: id, Terms: []string{`(V "x")`}}))
	values, root := must(client.Decode(found.GetFragment().GetNodes(), found.GetValues()...)), term.ID(found.GetValues()[0])

	var ofNodes client.Builder
	var ofTerms term.Builder
	roots := []uint32{ofNodes.Call("Neg", ofNodes.Handle(values[root].Text)), uint32(ofTerms.Call("Neg", ofTerms.Copy(values, root)))}
	for i, nodes := range [][]*pb.Node{ofNodes.Nodes(), client.Encode(ofTerms.DAG())} {
		reply := must(c.Evaluate(ctx, &pb.EvaluateRequest{SessionId: id, Nodes: nodes, Roots: roots[i : i+1], Cheapest: true}))
		if got := reply.GetFragment().GetClasses()[0].GetText(); got != `(Neg (V "x"))` {
			t.Errorf("got %s", got)
		}
	}
}

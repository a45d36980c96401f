package client_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/client"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestExplanationsReachTheCallerInRepliesAndErrors(t *testing.T) {
	c := must(client.Dial(address, client.Config{}))
	defer func() { check(c.Close()) }()
	id := must(c.CreateSession(t.Context(), &pb.CreateSessionRequest{
		Program: `(datatype M (A) (B)) (rewrite (A) (B) :name "wrong") (A) (run 1)`, Language: &pb.Language{Proofs: true},
	})).GetSessionId()
	if rules := must(c.Explain(t.Context(), &pb.ExplainRequest{SessionId: id, Query: "(= (A) (B))"})).GetRules(); len(rules) != 1 || rules[0].GetName() != "wrong" {
		t.Errorf("got %v", rules)
	}
	_, err := c.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: `(rule ((= (A) (B))) ((panic "A is B"))) (run 1)`})
	if failure, ok := errors.AsType[*client.Error](err); !ok || !strings.Contains(failure.Explanation.GetText(), "wrong") {
		t.Errorf("got %#v", err)
	}
}

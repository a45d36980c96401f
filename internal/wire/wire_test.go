package wire

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestEveryOutputPrintsTheSameAfterTheWire(t *testing.T) {
	const program = `(datatype T (Leaf i64 f64 String bool) (Pair T T)) (relation r (T))
		(let $t (Pair (Leaf -1 0.5 "é" true) (Leaf -1 0.5 "é" true))) (r $t) (rewrite (Pair a a) a) (run 1)
		(extract $t) (extract $t 2) (print-function Leaf 9) (print-function r 9) (print-size) (print-size r) (print-stats)`
	outputs := 0
	_, err := engine.New(engine.Config{}).Run(t.Context(), engine.Request{Program: program, OnOutput: func(out engine.Output) error {
		outputs++
		data, err := proto.Marshal(EncodeStructure(out))
		received := &pb.Output{}
		if err != nil || proto.Unmarshal(data, received) != nil {
			t.Fatalf("%T does not cross the wire: %v", out, err)
		}
		decoded, err := DecodeOutput(received)
		if err != nil {
			return err
		}
		var got, want strings.Builder
		_, _ = out.WriteTo(&want)
		if _, err = decoded.WriteTo(&got); got.String() != want.String() {
			t.Errorf("got %q, want %q", &got, &want)
		}
		return err
	}})
	if err != nil || outputs != 7 {
		t.Errorf("got %d outputs and %v", outputs, err)
	}
}

func TestSettingsSurviveTheWire(t *testing.T) {
	config, limits := engine.Config{Dialect: engine.Dialect3, Naive: true, Strict: true}, engine.Limits{Iterations: 1, Rows: 2, Time: time.Second}
	if got, err := DecodeLanguage(EncodeLanguage(config)); err != nil || got.Dialect != config.Dialect || !got.Naive || !got.Strict {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := DecodeLimits(EncodeLimits(limits)); err != nil || got != limits {
		t.Errorf("got %+v, %v", got, err)
	}
	for reason := engine.Completed; reason <= engine.StepLimit; reason++ {
		name := "STOP_REASON_" + strings.ToUpper(strings.ReplaceAll(reason.String(), " ", "_"))
		if sent := EncodeStop(reason); sent.String() != name || DecodeStop(sent) != reason {
			t.Errorf("%v is sent as %v", reason, sent)
		}
	}
}

func TestMalformedTermsAreRefused(t *testing.T) {
	one := &pb.Node{Kind: &pb.Node_I64{I64: 1}}
	for name, nodes := range map[string][]*pb.Node{
		"no root":                  {},
		"a node of no kind":        {{}},
		"a literal with arguments": {one, {Kind: one.GetKind(), Args: []uint32{0}}},
		"a cycle":                  {{Kind: &pb.Node_Call{Call: "f"}, Args: []uint32{0}}},
	} {
		if _, err := DecodeDAG(nodes, 0); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

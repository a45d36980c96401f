package client_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/egglogd/egglogd/client"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestABatchGoesOnWhereItsStreamBroke(t *testing.T) {
	// Each answer fills a message of its own.
	request := &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{}, Items: []*pb.BatchItem{{Terms: []string{"(nope)"}}}}
	for i := range 4 {
		request.Items = append(request.Items, &pb.BatchItem{Terms: []string{fmt.Sprintf(`"%d%s"`, i, strings.Repeat("x", 300<<10))}})
	}
	var calls atomic.Int32
	results, err := dial(t, relay(t, 1, everyOther(&calls, errLost)), client.Config{}).OptimizeAll(t.Context(), request)
	if err != nil || calls.Load() != 2 || reason(results[0].Err) != "TYPE_ERROR" {
		t.Fatalf("%v and %v, after %d calls", err, results[0].Err, calls.Load())
	}
	for i, result := range results[1:] {
		if result.Err != nil || result.Response.GetResults()[0].GetText() != request.GetItems()[i+1].GetTerms()[0] {
			t.Errorf("item %d has another's answer, or %v", i+1, result.Err)
		}
	}
	results, err = dial(t, relay(t, 1, everyOther(&calls, errLost)), client.Config{Attempts: 1}).OptimizeAll(t.Context(), request)
	for _, result := range results {
		if err == nil || (result.Response == nil) == (result.Err == nil) {
			t.Errorf("without retries, the batch gives %v and an item %v", err, result.Err)
		}
	}
	if _, err := dial(t, address, client.Config{}).OptimizeAll(t.Context(), &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{Program: "("}}); reason(err) != "SYNTAX_ERROR" {
		t.Errorf("got %v", err)
	}
}

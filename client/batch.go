package client

import (
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// ItemResult is the outcome of one item of a batch. Exactly one of its fields is set.
type ItemResult struct {
	Response *pb.OptimizeResponse
	// Err is what an Optimize of the item alone would have returned.
	Err error
}

// OptimizeAll makes a BatchOptimize, and returns the outcome of each item, in their order. If the stream breaks for a
// cause that passes, it sends the items that are left again. If the batch fails, that is the error, and also the Err of
// each item that has no outcome of its own.
func (c *Client) OptimizeAll(ctx context.Context, request *pb.BatchOptimizeRequest, options ...grpc.CallOption) ([]ItemResult, error) {
	results, left := make([]ItemResult, len(request.GetItems())), make([]int, len(request.GetItems()))
	for i := range left {
		left[i] = i
	}
	for {
		before, err := len(left), c.optimizeSome(ctx, request, left, results, options)
		left = slices.DeleteFunc(left, func(i int) bool { return results[i] != ItemResult{} })
		if len(left) == 0 && (before > 0 || err == nil) {
			return results, nil
		} else if err == nil {
			err = errors.New("the server has ended the batch without answering every item")
		}
		// A stream that has brought nothing has been repeated already.
		if failure, ok := errors.AsType[*Error](err); !ok || !failure.passes() || len(left) == before || !c.retries {
			for _, i := range left {
				results[i].Err = err
			}
			return results, err
		}
	}
}

// optimizeSome sends the items at some places, and fills in their results.
func (c *Client) optimizeSome(ctx context.Context, request *pb.BatchOptimizeRequest, places []int, results []ItemResult, options []grpc.CallOption) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	some := &pb.BatchOptimizeRequest{Common: request.GetCommon(), Items: make([]*pb.BatchItem, len(places))}
	for i, place := range places {
		some.Items[i] = request.GetItems()[place]
	}
	stream, err := c.BatchOptimize(ctx, some, options...)
	if err != nil {
		return err
	}
	for message, err := range Messages(stream) {
		if err != nil {
			return err
		}
		for _, item := range message.GetItems() {
			if int(item.GetIndex()) >= len(places) {
				return errors.New("the server has answered an item that was not sent")
			}
			results[places[item.GetIndex()]] = ItemResult{item.GetResponse(), ErrorOf(item.GetError())}
		}
	}
	return nil
}

// ErrorOf returns the [*Error] for a failure that comes in a stream of BatchOptimize or Interact, or nil if that is nil.
func ErrorOf(failure *pb.Failure) error {
	if failure == nil {
		return nil
	}
	return &Error{
		Reason: failure.GetReason(), Diagnostic: failure.GetDiagnostic(), Explanation: failure.GetExplanation(),
		RetryAfter: failure.GetRetryDelay().AsDuration(), status: status.New(codes.Code(failure.GetCode()), failure.GetMessage()),
	}
}

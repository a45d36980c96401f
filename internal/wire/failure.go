package wire

import (
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// FailureOf gives a status and its details as one message.
func FailureOf(outcome *status.Status) *pb.Failure {
	failure := &pb.Failure{Code: int32(outcome.Code()), Message: outcome.Message()}
	for _, detail := range outcome.Details() {
		switch detail := detail.(type) {
		case *errdetails.ErrorInfo:
			failure.Reason = detail.GetReason()
		case *errdetails.RetryInfo:
			failure.RetryDelay = detail.GetRetryDelay()
		case *pb.Diagnostic:
			failure.Diagnostic = detail
		case *pb.Explanation:
			failure.Explanation = detail
		}
	}
	return failure
}

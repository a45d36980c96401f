package wire

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// TermsRequest is what the messages that have roots have in common.
type TermsRequest interface {
	GetTerms() []string
	GetNodes() []*pb.Node
	GetRoots() []uint32
}

// DecodeTerms converts a message's roots.
func DecodeTerms(request TermsRequest, needsRoots bool) (engine.Terms, error) {
	dag, err := DecodeDAG(request.GetNodes(), request.GetRoots()...)
	switch {
	case err != nil:
		return engine.Terms{}, err
	case needsRoots && len(request.GetTerms())+len(request.GetRoots()) == 0:
		return engine.Terms{}, errors.New("give terms, or nodes and roots")
	}
	return engine.Terms{Texts: request.GetTerms(), DAG: dag, Roots: DecodeIDs(request.GetRoots())}, nil
}

// DecodeRows converts rows to insert.
func DecodeRows(rows []*pb.InsertRow) []engine.InsertRow {
	return each(rows, func(row *pb.InsertRow) engine.InsertRow {
		return engine.InsertRow{Table: row.GetTable(), Args: DecodeIDs(row.GetArgs()), HasValue: row != nil && row.Value != nil, Value: term.ID(row.GetValue())}
	})
}

// ExtractionOptions is what Extract and Optimize have in common, apart from their roots.
type ExtractionOptions interface {
	GetVariants() int64
	GetCosts() map[string]uint64
	GetExtractor() pb.Extractor
	GetSharingTime() *durationpb.Duration
	GetOmitText() bool
	GetOmitStructure() bool
}

// DecodeExtraction converts those options. It leaves out the terms.
func DecodeExtraction(options ExtractionOptions) (engine.ExtractRequest, error) {
	if pb.Extractor_name[int32(options.GetExtractor())] == "" {
		return engine.ExtractRequest{}, fmt.Errorf("unknown extractor %d", options.GetExtractor())
	}
	return engine.ExtractRequest{
		Variants: options.GetVariants(), Costs: options.GetCosts(),
		Sharing: options.GetExtractor() == pb.Extractor_EXTRACTOR_SHARING, SharingEffort: options.GetSharingTime().AsDuration(),
	}, nil
}

// DecodeOptimize converts all that a request says of how to optimize. It leaves out the terms and the rows.
func DecodeOptimize(request *pb.OptimizeRequest) (engine.OptimizeRequest, error) {
	wanted, err := DecodeExtraction(request)
	if err != nil {
		return engine.OptimizeRequest{}, err
	}
	limits, err := DecodeLimits(request.GetLimits())
	return engine.OptimizeRequest{
		ExtractRequest: wanted, Schedule: request.GetSchedule(), FinalSchedule: request.GetFinalSchedule(), Report: request.GetReport(),
		Limits: limits, ReportLevel: DecodeReportLevel(request),
	}, err
}

// ProgramLimits returns those of an Optimize's limits that bound its program's own schedules too.
func ProgramLimits(limits engine.Limits) engine.Limits {
	limits.Iterations = 0
	return limits
}

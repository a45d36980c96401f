package optimize

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// item is the terms of one Optimize, or of one item of a batch, on their way to an answer.
type item struct {
	*optimizer
	sent *pb.BatchItem
	// ownNodes is the number of its nodes that are not those of a batch's common request.
	ownNodes int
	request  engine.OptimizeRequest
	// due is zero unless the item has a deadline, its own or its call's.
	began, due time.Time
}

func (o *optimizer) begin(ctx context.Context, sent *pb.BatchItem, ownNodes int, due time.Time) *item {
	it := &item{optimizer: o, sent: sent, ownNodes: ownNodes, request: o.settings, began: time.Now(), due: cmp.Or(due, guard.DeadlineOf(ctx))}
	it.request.Deadline = due
	return it
}

func (it *item) label() string { return cmp.Or(it.sent.GetLabel(), it.common.GetLabel()) }

func (it *item) decode() (err error) {
	if len(it.sent.GetLabel()) > payload.MaxNameBytes {
		return errLongLabel
	}
	it.request.Rows = wire.DecodeRows(it.sent.GetRows())
	it.request.Terms, err = payload.DecodeTerms(it.sent, true)
	return err
}

// answer recalls or computes the reply, which is charged to the lease.
func (it *item) answer(ctx context.Context, rules *session.Copy, lease *session.Lease) (reply *pb.OptimizeResponse, err error) {
	var key [sha256.Size]byte
	if it.fingerprint != nil {
		if key, err = it.key(); err != nil {
			return nil, err
		}
		if kept := rules.Recall(key); kept != nil {
			it.metrics.Hit()
			reply = unpack(kept)
			reply.Cached = true
			return reply, nil
		}
		it.metrics.Missed()
	}
	var packed []byte
	err = statuses.Contained(func() error {
		return rules.Run(ctx, func(ctx context.Context, e *engine.Engine) error {
			built, _ := rules.Note().(*builtProgram)
			answer, err := it.optimize(ctx, e, built)
			if err != nil {
				return err
			}
			r := &payload.Room{Lease: lease}
			reply, err = it.encode(ctx, &answer, r)
			if size, whole := r.Size(); err == nil && it.fingerprint != nil && answer.Reproducible && whole && size <= maxCachedBytes {
				packed, err = pack(reply)
			}
			return err
		})
	})
	if err != nil {
		return nil, err
	} else if packed != nil {
		rules.Remember(key, packed)
		reply = unpack(packed)
	}
	return reply, nil
}

// key names the item's answer among those of its rule set.
func (it *item) key() ([sha256.Size]byte, error) {
	unlabelled := &pb.BatchItem{Terms: it.sent.GetTerms(), Nodes: it.sent.GetNodes(), Roots: it.sent.GetRoots(), Rows: it.sent.GetRows()}
	data := binary.AppendUvarint(append(make([]byte, 0, 256), it.fingerprint...), uint64(it.ownNodes))
	data, err := proto.MarshalOptions{}.MarshalAppend(data, unlabelled)
	return sha256.Sum256(data), err
}

// maxCachedBytes bounds a reply that is cached, and so the copy of it for which nobody is charged.
const maxCachedBytes = 4 << 20

// pack encodes a reply for the cache. It takes out the stop reason and the digest and puts them first, where logs can read them.
func pack(reply *pb.OptimizeResponse) ([]byte, error) {
	stop, digest := reply.GetStopReason(), reply.GetRulesDigest()
	reply.StopReason, reply.RulesDigest = 0, ""
	packed := append(append(make([]byte, 0, 2+len(digest)+proto.Size(reply)), byte(stop), byte(len(digest))), digest...)
	return proto.MarshalOptions{UseCachedSize: true}.MarshalAppend(packed, reply)
}

// unpack returns a reply that is sent as the packed one would be. Only the fields that pack has put first can be read here.
func unpack(packed []byte) *pb.OptimizeResponse {
	rest := 2 + int(packed[1])
	reply := &pb.OptimizeResponse{StopReason: pb.StopReason(packed[0]), RulesDigest: string(packed[2:rest])}
	reply.ProtoReflect().SetUnknown(packed[rest:])
	return reply
}

// optimize runs the item. Built is nil unless the rules are a request's program.
func (it *item) optimize(ctx context.Context, e *engine.Engine, built *builtProgram) (engine.Answer, error) {
	request, cutShort := it.request, built != nil && built.Stop != engine.Completed
	if limit := &request.Limits.Time; cutShort && *limit > 0 {
		*limit = max(*limit-built.Stats.Elapsed, 1)
	}
	_, phase := tracing.Start(ctx, "saturate")
	saturating := phase
	if phase.Recording() {
		request.OnSaturated = func() {
			saturating.End()
			_, phase = tracing.Start(ctx, "extract")
		}
	}
	answer, err := e.Optimize(ctx, request)
	phase.End()
	if guard.TraceWork(tracing.Current(ctx), answer.Stats); cutShort {
		answer.Stop, answer.Report.Growth, answer.Report.Saturated = built.Stop, built.Report.Growth, false
	}
	if it.metrics.Ran(answer.Stop, answer.Stats, err); built != nil {
		answer.Warnings = slices.Concat(built.Warnings, answer.Warnings)
	}
	// A tenant's request_time may come before the default, and is then the cause of a stop.
	if quota := it.tenant.Quota().RequestTime; it.unbounded && answer.Stop == engine.TimeLimit &&
		(quota == 0 || answer.Stats.Elapsed >= request.Limits.Time) {
		answer.Warnings = append(answer.Warnings, stoppedByDefault)
	}
	return answer, err
}

func (it *item) encode(ctx context.Context, answer *engine.Answer, r *payload.Room) (_ *pb.OptimizeResponse, err error) {
	all := payload.NewResults(it.common, answer, r)
	reply := &pb.OptimizeResponse{Results: make([]*pb.Result, len(answer.InputCosts)), RulesDigest: answer.RulesDigest}
	if reply.Nodes, err = all.Nodes(answer.DAG); err != nil {
		return nil, err
	}
	for i := range reply.Results {
		if reply.Results[i], _, err = all.Next(i); err != nil {
			return nil, err
		}
		reply.Results[i].InputCost = answer.InputCosts[i]
		if err := session.Yield(ctx); err != nil {
			return nil, err
		}
	}
	if reply.Origins, err = it.encodeOrigins(answer.Origins, r); err != nil {
		return nil, err
	}
	for i := range answer.Reported {
		table, err := it.encodeReported(&answer.Reported[i], r)
		if err != nil {
			return nil, err
		}
		reply.Report = append(reply.Report, table)
	}
	if reply.StopReason, reply.Stats = wire.EncodeStop(answer.Stop), r.EncodeReport(answer.Stats, answer.Report); it.request.FinalSchedule != "" {
		reply.FinalStopReason = wire.EncodeStop(answer.FinalStop)
	}
	if reply.Sharing = all.Sharing(); reply.Sharing != nil {
		reply.Sharing.InputCost = answer.SharedInputCost
	}
	if made, sent := r.AttachExplanations(reply.GetResults(), answer.Explanations, it.common); sent < made {
		message := fmt.Sprintf("not every result could be explained: the reply has room for only %d of %d explanations", sent, made)
		answer.Warnings = append(answer.Warnings, engine.Diagnostic{Message: message})
	}
	reply.Warnings = wire.EncodeDiagnostics(answer.Warnings)
	return reply, nil
}

func (it *item) encodeOrigins(origins [][]term.ID, r *payload.Room) ([]*pb.Origin, error) {
	if it.common.GetOmitStructure() || it.ownNodes == 0 {
		return nil, nil
	}
	messages := make([]*pb.Origin, len(origins))
	for i, nodes := range origins {
		own, _ := slices.BinarySearch(nodes, term.ID(it.ownNodes))
		if err := r.Take(4+3*int64(own), 80+8*int64(own)); err != nil {
			return nil, err
		}
		messages[i] = &pb.Origin{Nodes: wire.EncodeIDs(nodes[:own])}
	}
	return messages, nil
}

func (it *item) encodeReported(table *engine.ReportedTable, r *payload.Room) (_ *pb.ReportedTable, err error) {
	values := payload.NewResults(it.common, &engine.Answer{Extraction: engine.Extraction{DAG: table.DAG}}, r)
	message := &pb.ReportedTable{Table: table.Table}
	if message.Nodes, err = values.Nodes(table.DAG); err != nil {
		return nil, err
	}
	if err := r.Take(int64(len(table.Table)+16*len(table.Nodes)), 128+160*int64(len(table.Nodes))); err != nil {
		return nil, err
	}
	for i, node := range table.Nodes {
		value := &pb.Value{Root: uint32(table.Values[i])}
		if !it.common.GetOmitText() {
			value.Text, value.TextOmitted = values.Texts.Of(table.Values[i])
		}
		message.Values = append(message.Values, &pb.ReportedValue{Node: uint32(node), Value: value})
	}
	return message, nil
}

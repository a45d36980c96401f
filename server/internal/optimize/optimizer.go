package optimize

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unsafe"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/metrics"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// defaultOptimizeTime bounds a call that sets no bound of its own, since many rule sets never saturate.
const defaultOptimizeTime = 10 * time.Second

var stoppedByDefault = engine.Diagnostic{
	File: "<schedule>",
	Message: fmt.Sprintf("saturation was stopped after %v, because the call has no schedule, no limits and no deadline; "+
		"to run for longer, set limits.time", defaultOptimizeTime),
}

// optimizer is what the items of one Optimize or BatchOptimize share: the rule set, and all that the request says of how to use it.
type optimizer struct {
	server  *Optimizers
	tenant  *session.Tenant
	common  *pb.OptimizeRequest
	metrics *metrics.Tenant
	// settings lacks only an item's terms and rows.
	settings engine.OptimizeRequest
	// unbounded says that the limit on time is the default.
	unbounded bool
	// fingerprint is that of the settings. It is nil if answers are not to be cached.
	fingerprint []byte
	// building is the time that this call has spent on running its program.
	building time.Duration
}

func newOptimizer(ctx context.Context, s *Optimizers, common *pb.OptimizeRequest) (*optimizer, error) {
	settings, err := wire.DecodeOptimize(common)
	switch hasProgram := common.GetProgram() != "" || len(common.GetFiles()) > 0 || common.GetLanguage() != nil; {
	case err != nil:
		return nil, statuses.BadRequest("%v", err)
	case common.GetSessionId() != "" && hasProgram:
		return nil, statuses.BadRequest("give a session_id, or a program with its files and language, not both")
	case len(common.GetLabel()) > payload.MaxNameBytes:
		return nil, errLongLabel
	}
	o := &optimizer{server: s, tenant: guard.TenantOf(ctx), common: common, settings: settings, metrics: s.guard.Metrics.Of(guard.TenantOf(ctx))}
	limits := &o.settings.Limits
	_, hasDeadline := ctx.Deadline()
	if o.unbounded = !hasDeadline && *limits == (engine.Limits{Processors: limits.Processors}) && strings.TrimSpace(settings.Schedule) == ""; o.unbounded {
		limits.Time = defaultOptimizeTime
	}
	// A quarter of the tenant's iterations is kept for a final schedule.
	if quota := o.tenant.Quota().IterationsPerRequest; quota > 1 && settings.FinalSchedule != "" {
		if most := quota - (quota+3)/4; limits.Iterations == 0 || limits.Iterations > most {
			limits.Iterations = most
		}
	}
	o.settings.Interrupt = s.guard.Hurry.Done()
	if !common.GetNoCache() && settings.ReportLevel == engine.ReportSummary {
		o.fingerprint, err = proto.MarshalOptions{Deterministic: true}.MarshalAppend(binary.AppendVarint(nil, limits.Iterations), without(common, notSettings))
		o.fingerprint = new(sha256.Sum256(o.fingerprint))[:]
	}
	return o, err
}

var errLongLabel = statuses.BadRequest("a label has at most %d bytes", payload.MaxNameBytes)

// itemFields are those of a request that an item has. With those that name the rule set, they are all that is not a setting.
var (
	itemFields  = []protoreflect.Name{"label", "terms", "nodes", "roots", "rows"}
	notSettings = append([]protoreflect.Name{"session_id", "program", "files", "language"}, itemFields...)
)

// without returns a shallow copy of a request that lacks some fields.
func without(request *pb.OptimizeRequest, fields []protoreflect.Name) *pb.OptimizeRequest {
	copied := &pb.OptimizeRequest{}
	request.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if !slices.Contains(fields, field.Name()) {
			copied.ProtoReflect().Set(field, value)
		}
		return true
	})
	return copied
}

// builtProgram is what running a request's program gave. It is kept with the program, so that no answer depends on whether that was cached.
type builtProgram struct {
	engine.Result
	limits engine.Limits
}

// servesUnder reports whether building the program under other limits would surely have given the same.
func (b *builtProgram) servesUnder(limits engine.Limits) bool {
	return b.Stats.Iterations == 0 || (limits.Rows == 0 || limits.Rows == b.limits.Rows) && (limits.Steps == 0 || limits.Steps == b.limits.Steps)
}

// open returns a copy of the request's session or program.
func (o *optimizer) open(ctx context.Context) (*session.Copy, error) {
	if id := o.common.GetSessionId(); id != "" {
		return o.tenant.Copy(ctx, id)
	}
	program, err := o.program()
	if err != nil {
		return nil, err
	}
	for {
		rules := o.tenant.CopyProgram(program)
		if rules.Note() == nil {
			err = statuses.Contained(func() error { return rules.Load(ctx) })
		}
		if err == nil && rules.Note().(*builtProgram).servesUnder(o.settings.Limits) {
			return rules, nil
		}
		if rules.Close(); err != nil {
			return nil, err
		}
		program.Key += fmt.Sprint(o.settings.Limits.Rows, o.settings.Limits.Steps)
	}
}

func (o *optimizer) program() (session.Program, error) {
	config, err := wire.DecodeLanguage(o.common.GetLanguage())
	if err != nil {
		return session.Program{}, statuses.BadRequest("%v", err)
	}
	digest, files := sha256.New(), o.common.GetFiles()
	add := func(text string) {
		_, _ = digest.Write(binary.AppendUvarint(nil, uint64(len(text)))) // a hash takes everything, and keeps nothing
		_, _ = digest.Write(unsafe.Slice(unsafe.StringData(text), len(text)))
	}
	add(fmt.Sprint(config.Dialect, config.Naive, config.Strict, config.Proofs))
	add(o.common.GetProgram())
	for _, name := range slices.Sorted(maps.Keys(files)) {
		add(name)
		add(files[name])
	}
	built := &builtProgram{limits: wire.ProgramLimits(o.settings.Limits)}
	build := func(ctx context.Context, e *engine.Engine) (reusable bool, err error) {
		built.Result, err = e.Run(ctx, engine.Request{
			Program: o.common.GetProgram(), Limits: built.limits, Deadline: guard.DeadlineOf(ctx), Interrupt: o.settings.Interrupt,
			Files:    payload.NewFiles(files, nil, guard.LeaseOf(ctx), func(*pb.FileWrite) error { return nil }),
			OnOutput: func(engine.Output) error { return nil },
		})
		o.building += built.Stats.Elapsed
		o.metrics.Worked(built.Stats)
		return built.Stop == engine.Completed, err
	}
	return session.Program{Key: string(digest.Sum(nil)), Config: config, Build: build, Note: func() any { return new(*built) }}, nil
}

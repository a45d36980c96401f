package queries

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// GetSchema lists a session's sorts, tables and globals.
func (s *Queries) GetSchema(ctx context.Context, request *pb.GetSchemaRequest) (reply *pb.GetSchemaResponse, err error) {
	err = guard.TenantOf(ctx).Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
		schema, err := e.Schema(ctx)
		if err != nil {
			return err
		}
		r := payload.Room{Lease: guard.LeaseOf(ctx)}
		if err := takeSchema(&r, schema); err != nil {
			return err
		}
		reply = wire.EncodeSchema(schema)
		return nil
	})
	return reply, err
}

func takeSchema(r *payload.Room, schema *inspect.Schema) error {
	size := int64(0)
	count := func(names ...string) {
		for _, name := range names {
			size += int64(4 + len(name))
		}
	}
	for _, sort := range schema.Sorts {
		count(sort.Name, sort.Container)
		count(sort.Params...)
	}
	for _, table := range schema.Tables {
		count(table.Name, table.Output, table.CostTable)
		count(table.Inputs...)
	}
	for _, global := range schema.Globals {
		count(global.Name, global.Sort)
	}
	items := int64(len(schema.Sorts) + len(schema.Tables) + len(schema.Globals))
	return r.Take(size+16*items, 4*size+256*items)
}

// Evaluate finds the values of terms in a session.
func (s *Queries) Evaluate(ctx context.Context, request *pb.EvaluateRequest) (*pb.EvaluateResponse, error) {
	terms, err := payload.DecodeTerms(request, true)
	if err != nil {
		return nil, err
	}
	found, fragment, err := readFragment(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (*inspect.Fragment, error) {
		return e.Evaluate(ctx, engine.EvaluateRequest{Terms: terms, Cheapest: request.GetCheapest(), OmitTerms: request.GetOmitTerms()})
	})
	if err != nil {
		return nil, err
	}
	return &pb.EvaluateResponse{Values: wire.EncodeIDs(found.Values), Fragment: fragment}, nil
}

// ListRows reads a page of rows.
func (s *Queries) ListRows(ctx context.Context, request *pb.ListRowsRequest) (*pb.ListRowsResponse, error) {
	if request.GetOffset() < 0 || request.GetLimit() < 0 {
		return nil, statuses.BadRequest("an offset or a limit cannot be negative")
	}
	found, fragment, err := readFragment(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (*inspect.Fragment, error) {
		return e.ListRows(ctx, engine.ListRowsRequest{
			Tables: request.GetTables(), Offset: request.GetOffset(), Limit: request.GetLimit(),
			Cheapest: request.GetCheapest(), OmitTerms: request.GetOmitTerms(),
		})
	})
	if err != nil {
		return nil, err
	}
	return &pb.ListRowsResponse{Fragment: fragment, Total: found.Total}, nil
}

// Explore reads the neighbourhood of some classes.
func (s *Queries) Explore(ctx context.Context, request *pb.ExploreRequest) (*pb.ExploreResponse, error) {
	terms, err := payload.DecodeTerms(request, len(request.GetNodes()) > 0)
	if err != nil {
		return nil, err
	}
	wanted := engine.ExploreRequest{
		Terms: terms, Cheapest: request.GetCheapest(), OmitTerms: request.GetOmitTerms(),
		MaxClasses: int(request.GetMaxClasses()), MaxDepth: int(request.GetMaxDepth()),
		MaxENodes: int(request.GetMaxEnodes()), MaxParents: int(request.GetMaxParents()),
		ENodeOffset: request.GetEnodeOffset(), ParentOffset: request.GetParentOffset(),
	}
	if min(wanted.MaxClasses, wanted.MaxDepth, wanted.MaxENodes, wanted.MaxParents) < 0 || min(wanted.ENodeOffset, wanted.ParentOffset) < 0 {
		return nil, statuses.BadRequest("a bound or an offset cannot be negative")
	}
	found, fragment, err := readFragment(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (*inspect.Fragment, error) {
		return e.Explore(ctx, wanted)
	})
	if err != nil {
		return nil, err
	}
	return &pb.ExploreResponse{Values: wire.EncodeIDs(found.Values), Fragment: fragment}, nil
}

// readFragment has read make a fragment of a session, and also returns that as a message.
func readFragment(ctx context.Context, id string, read func(context.Context, *engine.Engine) (*inspect.Fragment, error)) (
	found *inspect.Fragment, message *pb.Fragment, err error,
) {
	err = guard.TenantOf(ctx).Read(ctx, id, func(ctx context.Context, e *engine.Engine) (err error) {
		if found, err = read(ctx, e); err != nil {
			return err
		}
		r := payload.Room{Lease: guard.LeaseOf(ctx)}
		if err := takeFragment(&r, found); err != nil {
			return err
		}
		message, err = wire.EncodeFragment(found, func() error { return session.Yield(ctx) })
		return err
	})
	return found, message, err
}

// takeFragment charges for a fragment that the engine has handed over, and for its message.
func takeFragment(r *payload.Room, f *inspect.Fragment) error {
	size := 3 * int64(len(f.Values))
	for i := range f.Classes {
		c := &f.Classes[i]
		size += int64(24 + len(c.Text) + 3*(len(c.ENodes)+len(c.Parents)))
		for _, name := range c.Globals {
			size += int64(2 + len(name))
		}
	}
	for i := range f.Rows {
		size += int64(16 + len(f.Rows[i].Table) + 3*len(f.Rows[i].Args))
	}
	if err := r.Take(size, 2*size+96*int64(len(f.DAG))+336*int64(len(f.Classes))+192*int64(len(f.Rows))); err != nil {
		return err
	}
	return r.TakeDAG(f.DAG)
}

package session

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
)

// panicRig is a tenant with one processor, so that a panic that kept it would stop everything.
type panicRig struct{ *Tenant }

func newPanicRig(t *testing.T) (context.Context, panicRig) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	t.Cleanup(cancel)
	rig := panicRig{must(openHost(t, Config{DataDir: t.TempDir(), Processors: 1, Memory: 64 << 20}).Tenant("acme", Quota{}))}
	for _, id := range []string{"struck", "bystander"} {
		if _, _, err := rig.Create(ctx, Settings{ID: id, Ephemeral: true}, running("(relation r (i64)) (r 1)").request()); err != nil {
			t.Fatal(err)
		}
	}
	return ctx, rig
}

func running(program string) Work {
	return func(ctx context.Context, e *engine.Engine) error {
		_, err := e.Run(ctx, engine.Request{Program: program})
		return err
	}
}

// panicInEngine panics in the middle of a program that has made a change.
var panicInEngine Work = func(ctx context.Context, e *engine.Engine) error {
	_, err := e.Run(ctx, engine.Request{Program: "(relation half ()) (half) (extract 1)", OnOutput: func(engine.Output) error { panic("bug") }})
	return err
}

// wantSound checks that these sessions are all there are and are as they were, and that the tenant holds nothing without them.
func (r panicRig) wantSound(ctx context.Context, t *testing.T, ids ...string) {
	t.Helper()
	if got, _ := r.Usage(ctx); got.Sessions != int64(len(ids)) {
		t.Errorf("there are %d sessions, not %d", got.Sessions, len(ids))
	}
	check := running("(push) (check (r 1)) (relation half ()) (pop)")
	for _, id := range ids {
		if err := errors.Join(r.Private(ctx, id, check), r.Read(ctx, id, check), r.Delete(ctx, id)); err != nil {
			t.Errorf("%s: %v", id, err)
		}
	}
	for freed := true; freed; {
		freed = r.host.reclaim(r.Name(), 0)
	}
	if used := r.account.Usage().Memory; used != 0 {
		t.Errorf("%d bytes are still counted", used)
	}
}

func TestAPanicCostsOneRequestAndItsSession(t *testing.T) {
	ctx, rig := newPanicRig(t)
	if _, err := rig.Change(ctx, "struck", panicInEngine.request()); !isBug(err) {
		t.Errorf("got %v", err)
	}
	if err := rig.Read(ctx, "struck", running("")); !errors.Is(err, ErrNotFound) {
		t.Errorf("the next request got %v", err)
	}
	if _, _, err := rig.Create(ctx, Settings{ID: "struck"}, panicInEngine.request()); !isBug(err) {
		t.Errorf("a first program got %v", err)
	}
	rig.wantSound(ctx, t, "bystander")
}

func TestAPanicInAPrivateCallCostsOnlyItsCopy(t *testing.T) {
	ctx, rig := newPanicRig(t)
	if err := rig.Private(ctx, "struck", panicInEngine); !isBug(err) {
		t.Errorf("got %v", err)
	}
	rig.wantSound(ctx, t, "struck", "bystander")
}

func TestAPanicLeavesNoBrokenProgramInTheCache(t *testing.T) {
	ctx, rig := newPanicRig(t)
	builtBy := func(build Work) Program {
		return Program{Key: "same", Build: func(ctx context.Context, e *engine.Engine) (bool, error) { return true, build(ctx, e) }}
	}
	sound, check := builtBy(running("(relation r (i64)) (r 1)")), running("(check (r 1))")
	if err := rig.PrivateProgram(ctx, builtBy(panicInEngine), check); !isBug(err) {
		t.Errorf("building got %v", err)
	}
	if err := rig.PrivateProgram(ctx, sound, panicInEngine); !isBug(err) {
		t.Errorf("a call got %v", err)
	}
	if err := rig.PrivateProgram(ctx, sound, check); err != nil {
		t.Errorf("the next call got %v", err)
	}
	rig.wantSound(ctx, t, "struck", "bystander")
}

// The server recovers from the panics that the engine does not see.
func TestAPanicAroundTheEngineHoldsNothing(t *testing.T) {
	ctx, rig := newPanicRig(t)
	var bug Work = func(context.Context, *engine.Engine) error { panic("bug") }
	for _, call := range []func(){
		func() { _ = rig.Read(ctx, "struck", bug) },
		func() { _ = rig.Private(ctx, "struck", bug) },
		func() { _, _, _ = rig.Create(ctx, Settings{}, bug.request()) },
	} {
		func() {
			defer func() { _ = recover() }()
			call()
			t.Error("the panic did not reach the caller")
		}()
	}
	rig.wantSound(ctx, t, "struck", "bystander")
}

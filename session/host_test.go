package session

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func second[T any](_ T, err error) error { return err }

func third[A, B any](_ A, _ B, err error) error { return err }

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func openHost(t *testing.T, config Config) *Host {
	t.Helper()
	h := must(Open(t.Context(), config))
	t.Cleanup(func() { wantError(t, h.Close(), nil) })
	return h
}

func newTenant(t *testing.T, quota Quota) *Tenant {
	t.Helper()
	return must(openHost(t, Config{DataDir: t.TempDir()}).Tenant("acme", quota))
}

const counter = "(function n () i64 :merge (+ old new)) (set (n) 0)"

func TestBadArgumentsAreRefused(t *testing.T) {
	ctx, acme := t.Context(), newTenant(t, Quota{})
	for name, err := range map[string]error{
		"no store":                second(Open(ctx, Config{})),
		"two stores":              second(Open(ctx, Config{DataDir: t.TempDir(), DatabaseURL: "postgres://"})),
		"a malformed URL":         second(Open(ctx, Config{DatabaseURL: "postgres://%"})),
		"negative memory":         second(Open(ctx, Config{DataDir: t.TempDir(), Memory: -1})),
		"no tenant's name":        second(acme.host.Tenant("", Quota{})),
		"a zero in a name":        second(acme.host.Tenant("a\x00b", Quota{})),
		"a negative quota":        second(acme.host.Tenant("a", Quota{RequestTime: -1})),
		"a slash in an id":        third(acme.Create(ctx, Settings{ID: "a/b"}, Request{})),
		"a negative lifetime":     third(acme.Create(ctx, Settings{Lifetime: -1}, Request{})),
		"a long request id":       third(acme.Create(ctx, Settings{}, Request{ID: strings.Repeat("x", 129)})),
		"a request id, not UTF-8": second(acme.Change(ctx, "a", Request{ID: "\xff"})),
		"an empty page":           second(acme.List(ctx, "", 0)),
	} {
		if !errors.Is(err, ErrInvalid) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestAFolderHasOneHostAtATime(t *testing.T) {
	config := Config{DataDir: t.TempDir()}
	first := openHost(t, config)
	acme := must(first.Tenant("acme", Quota{}))
	wantError(t, second(Open(t.Context(), config)), ErrInUse)
	wantError(t, first.Close(), nil)
	wantError(t, third(acme.Create(t.Context(), Settings{}, Request{})), ErrUnavailable)
	openHost(t, config)
}

func TestTenantsDoNotSeeEachOthersSessions(t *testing.T) {
	ctx, acme := t.Context(), newTenant(t, Quota{})
	other := must(acme.host.Tenant("other", Quota{}))
	wantError(t, third(acme.Create(ctx, Settings{ID: "s"}, Request{})), nil)
	wantError(t, second(other.Get(ctx, "s")), ErrNotFound)
	wantError(t, other.Delete(ctx, "s"), ErrNotFound)
	wantError(t, third(other.Create(ctx, Settings{ID: "s"}, Request{})), nil)
	wantError(t, third(acme.Create(ctx, Settings{ID: "s"}, Request{})), ErrExists)
	if all := acme.host.Tenants(); len(all) != 2 || all[0] != acme || must(acme.host.Tenant("other", Quota{Sessions: 7})) != other || other.Quota().Sessions != 7 {
		t.Errorf("got %v", all)
	}
}

func TestARequestWithoutAnAnswerIsNotAppliedTwice(t *testing.T) {
	ctx, acme := t.Context(), newTenant(t, Quota{})
	for _, ephemeral := range []bool{false, true} {
		id, _, err := acme.Create(ctx, Settings{Ephemeral: ephemeral}, running(counter).request())
		wantError(t, err, nil)
		add := running("(set (n) 1)").request()
		add.ID = "once"
		if must(acme.Change(ctx, id, add)).Repeated || !must(acme.Change(ctx, id, add)).Repeated {
			t.Error("only the second answer should be a repeated one")
		}
		wantError(t, acme.Read(ctx, id, running("(check (= (n) 1))")), nil)
	}
}

func TestASavedSessionLoadsUnderItsTenantsQuota(t *testing.T) {
	ctx, acme := t.Context(), newTenant(t, Quota{})
	wantError(t, third(acme.Create(ctx, Settings{ID: "a", Engine: engine.Config{Naive: true}}, running(counter).request())), nil)
	var file bytes.Buffer
	wantError(t, acme.Read(ctx, "a", func(ctx context.Context, e *engine.Engine) error { return e.Save(ctx, &file) }), nil)
	before := must(acme.Usage(ctx))
	id := must(acme.Load(ctx, Settings{}, "", func(ctx context.Context, config engine.Config) (*engine.Engine, error) {
		return engine.Load(ctx, &file, config)
	}))
	if after := must(acme.Usage(ctx)); !must(acme.Get(ctx, id)).Engine.Naive || after.Sessions != 2 || after.Memory <= before.Memory || after.Storage <= before.Storage {
		t.Errorf("the usage went from %+v to %+v", before, after)
	}
}

func TestRequestsWaitInTheTenantsQueue(t *testing.T) {
	ctx, acme := t.Context(), newTenant(t, Quota{ConcurrentRequests: 1, QueuedRequests: 1})
	admitted, leave, err := acme.Admit(ctx)
	wantError(t, err, nil)
	wantError(t, third(acme.Create(admitted, Settings{ID: "s"}, Request{})), nil)
	queued := make(chan error)
	go func() { queued <- acme.Read(ctx, "s", running("")) }()
	eventually(t, "a request waits", func() bool { return must(acme.Usage(ctx)).QueuedRequests == 1 })
	if refusal, ok := errors.AsType[*QuotaError](second(acme.Change(ctx, "s", Request{}))); !ok || refusal.Reason != "QUEUE_FULL" {
		t.Errorf("got %v", refusal)
	}
	must(acme.Get(ctx, "s"))
	leave()
	leave()
	wantError(t, <-queued, nil)
	if usage := must(acme.Usage(ctx)); usage.RunningRequests != 0 {
		t.Errorf("got %+v", usage)
	}
}

func TestALeaseCountsUntilItIsReleased(t *testing.T) {
	acme := newTenant(t, Quota{Memory: 100})
	lease := acme.NewLease()
	wantError(t, lease.Reserve(60, "a test"), nil)
	if refusal, ok := errors.AsType[*QuotaError](lease.Reserve(60, "a test")); !ok || refusal.Reason != "MEMORY_EXHAUSTED" {
		t.Errorf("got %v", refusal)
	}
	if lease.Force(60); acme.host.Status().Memory != 120 {
		t.Errorf("got %+v", acme.host.Status())
	}
	if lease.Release(); acme.host.Status().Memory != 0 {
		t.Errorf("got %+v", acme.host.Status())
	}
}

func TestIdleSessionsLeaveMemoryAndExpire(t *testing.T) {
	ctx := t.Context()
	acme := must(openHost(t, Config{DataDir: t.TempDir(), IdleTime: time.Millisecond}).Tenant("acme", Quota{}))
	wantError(t, third(acme.Create(ctx, Settings{ID: "kept"}, running(counter).request())), nil)
	wantError(t, third(acme.Create(ctx, Settings{ID: "brief", Lifetime: time.Millisecond}, Request{})), nil)
	eventually(t, "one is stored and none is in memory", func() bool {
		usage := must(acme.Usage(ctx))
		return usage.Sessions == 1 && usage.Memory == 0
	})
	wantError(t, acme.Read(ctx, "kept", running("(check (= (n) 0))")), nil)
}

package session

import (
	"context"
	"errors"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/session/internal/store"
)

// Copy is a private copy of a session or of a program, on which any number of calls can run one after the other. Its
// engine is made when it is first needed, and from then on no change to the session reaches it. The engine is kept
// for later copies when this one is closed. A Copy's methods must not be called concurrently, but different copies run side by side.
type Copy struct {
	session *session
	// program is nil for a copy of a session.
	program *Program
	head    store.Head
	engine  *engine.Engine
	// version is the session's version that the copy stands for. It is zero while that is not known, and for a program that is not kept.
	version uint64
	note    any
}

// Copy returns a copy of a session as it is now. It must be closed.
func (t *Tenant) Copy(ctx context.Context, id string) (*Copy, error) {
	c := &Copy{session: t.enter(id, false)}
	if !c.session.isLocal() {
		var err error
		if c.head, err = c.session.storedHead(ctx); err != nil {
			c.Close()
			return nil, err
		}
	}
	c.version, c.note = c.session.versionAt(c.head)
	return c, nil
}

// CopyProgram returns a copy of a program, which must be closed. Copies that need the same program at the same time build it only once.
func (t *Tenant) CopyProgram(p Program) *Copy {
	c := &Copy{session: t.enter(p.Key, true), program: &p}
	c.version, c.note = c.session.versionAt(c.head)
	return c
}

// Private runs work on a private copy of a session, so that any number of such calls run side by side.
// The copy is kept for later calls, so the work must leave it as it was, as [engine.Engine.Optimize] does.
func (t *Tenant) Private(ctx context.Context, id string, work Work) error {
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	c, err := t.Copy(ctx, id)
	if err != nil {
		return err
	}
	defer c.Close()
	return c.Run(ctx, work)
}

// PrivateProgram is like [Tenant.Private], on a program in place of a session.
// Calls that want the same program at the same time build it only once.
func (t *Tenant) PrivateProgram(ctx context.Context, p Program, work Work) error {
	c := t.CopyProgram(p)
	defer c.Close()
	return c.Run(ctx, work)
}

// Note returns what the program's Note gave when it was built. It is nil until then, which is at Load at the latest.
func (c *Copy) Note() any { return c.note }

// Load gives the copy its engine, unless it has one.
func (c *Copy) Load(ctx context.Context) error {
	if c.engine != nil {
		return nil
	}
	ctx, span := tracing.Start(ctx, "load")
	defer span.End()
	ctx, leave, err := c.session.owner.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	for {
		// A bug in another call can end a cached program, which is then built again.
		err := c.load(ctx)
		if c.program == nil || !errors.Is(err, ErrNotFound) || c.session.alive.Err() == nil {
			return err
		}
		c.session.leave()
		c.session = c.session.owner.enter(c.program.Key, true)
	}
}

func (c *Copy) load(ctx context.Context) (err error) {
	s := c.session
	if c.program != nil && !s.isResident() {
		if c.engine, c.note, err = s.build(ctx, c.program); c.engine != nil || err != nil {
			c.version = 0
			return err
		}
	}
	c.version, c.note = s.versionAt(c.head)
	if c.engine = s.takeSpare(c.version); c.engine != nil {
		return nil
	}
	if c.engine, c.version, err = s.fork(ctx); err == nil {
		s.tenant.Force(sessionBytes)
	}
	return err
}

// Another returns a further copy of the same state, which must be closed too.
func (c *Copy) Another(ctx context.Context) (*Copy, error) {
	if err := c.Load(ctx); err != nil {
		return nil, err
	}
	s, other := c.session, *c
	if other.engine = s.takeSpare(c.version); other.engine == nil {
		ctx, span := tracing.Start(ctx, "load")
		defer span.End()
		if err := c.Run(ctx, func(ctx context.Context, e *engine.Engine) (err error) {
			other.engine, err = e.Fork(ctx)
			return err
		}); err != nil {
			return nil, err
		}
		s.tenant.Force(sessionBytes)
	}
	s.reenter()
	return &other, nil
}

// Run runs work on the copy, which the work must leave as it was, as [engine.Engine.Optimize] does. Each run has its own
// turn on the processors, and its own quotas of time and iterations. If the engine has met a bug, the next run
// gets a new one, of the session as it is then.
func (c *Copy) Run(ctx context.Context, work Work) error {
	ctx, leave, err := c.session.owner.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	if err := c.Load(ctx); err != nil {
		return err
	}
	compute, sound := c.session.compute, false
	if c.program != nil {
		compute = c.session.tenant.Compute // nobody can delete it
	}
	defer func() {
		if !sound {
			c.session.closeSpare(c.engine)
			c.engine, c.version = nil, 0
		}
	}()
	err = compute(ctx, func(ctx context.Context) error { return work(ctx, c.engine) })
	sound = !isBug(err)
	return err
}

// Recall returns the answer that a copy of the same state has remembered under a key, or nil. It must not be modified.
func (c *Copy) Recall(key [32]byte) []byte {
	s := c.session
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isVersion(c.version) {
		return nil
	}
	return s.owner.answers.Get(&s.shelf, key)
}

// Remember offers the answer of some work that has run. A copy of it counts against
// the tenant's memory, and is kept until the session changes or leaves memory, or until something else needs the room.
func (c *Copy) Remember(key [32]byte, answer []byte) {
	s := c.session
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isVersion(c.version) {
		s.owner.answers.Put(&s.shelf, key, answer)
	}
}

// Close ends the use of the copy.
func (c *Copy) Close() {
	if c.engine != nil {
		c.session.keepSpare(c.engine, c.version)
		c.engine = nil
	}
	c.session.leave()
}

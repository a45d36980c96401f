package session

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session/internal/store"
	"github.com/egglogd/egglogd/session/internal/tenant"
)

// Config holds a host's settings. It needs either DataDir or DatabaseURL, and the rest have defaults.
type Config struct {
	// DataDir is the folder that holds the sessions. It is created if need be, and one host at a time can use it.
	DataDir string
	// DatabaseURL names a PostgreSQL database that holds the sessions. Any number of hosts can share it.
	DatabaseURL string
	// DatabaseConnections is the most connections that the host keeps to that database.
	// The default is the URL's pool_max_conns, or else 8.
	DatabaseConnections int
	// Memory is the most bytes that all tenants together may hold. The default is engine.DefaultMemory.
	Memory int64
	// Ceiling, if set, has the last word on memory.
	Ceiling Ceiling
	// Processors is how many processors compute at once, each for a request or lent to one. The default is GOMAXPROCS.
	Processors int
	// IdleTime is how long an unused durable session stays in memory, if there is room. The default is 5 minutes.
	IdleTime time.Duration
	// Extensions, if it is set, is given to every engine. A stored session that uses one of them opens only
	// on a host that has it. Elsewhere its requests fail with an error that names it, and it stays as it is.
	Extensions *engine.Extensions
	// Log is told of failures in the background. The default is slog.Default.
	Log *slog.Logger
	// OnWait, if set, is told how long a tenant's request has waited in its queue, or for its first processor.
	OnWait func(tenant string, wait time.Duration)
	// OnStatus, if set, is given the host's status about once a second, after the store has been checked.
	OnStatus func(Status)
}

// Ceiling lets a program bound the memory of its whole process, which holds more than the quotas count.
type Ceiling interface {
	// MakeRoom is called when the quotas have granted some bytes, and before they are allocated. The
	// program can use it to collect garbage in time. If it returns false, the bytes are refused as if Memory were
	// used up. Saturating is as in [engine.Pool]. It may be called concurrently.
	MakeRoom(bytes int64, saturating bool) bool
}

// crowding is what a Ceiling may have besides. Crowded reports that the process has too little room left for garbage.
type crowding interface{ Crowded() bool }

// Host holds the sessions of any number of tenants, and shares one store and this process among them.
type Host struct {
	config    Config
	store     *store.Store
	resources *tenant.Host

	// background counts the goroutines that run until open ends: the upkeep and the folds.
	background sync.WaitGroup
	open       context.Context
	stop       context.CancelFunc
	closeOnce  func() error

	// mu also guards the sessions, programs and count of each Tenant.
	mu           sync.Mutex
	tenants      map[string]*Tenant
	storeFailure error
}

// Open opens the store, and creates or migrates it if need be. The context bounds only the opening.
// From then on the host expires sessions in the background, until it is closed.
func Open(ctx context.Context, config Config) (*Host, error) {
	if min(config.Memory, int64(config.Processors), int64(config.IdleTime), int64(config.DatabaseConnections)) < 0 {
		return nil, invalid("a size, count or time is negative")
	}
	config.Memory, config.Processors = cmp.Or(config.Memory, engine.DefaultMemory), cmp.Or(config.Processors, runtime.GOMAXPROCS(0))
	config.IdleTime, config.Log = cmp.Or(config.IdleTime, 5*time.Minute), cmp.Or(config.Log, slog.Default())
	stored, err := openStore(ctx, config)
	if err != nil {
		return nil, err
	}
	// The outage that ends here must be on record before anyone asks when a session expires.
	// A full disk does not stop the host, since it takes a host to delete sessions.
	if err = stored.Attend(ctx, time.Now()); err != nil && !errors.Is(err, ErrFull) {
		return nil, errors.Join(err, stored.Close())
	}
	h := &Host{config: config, store: stored, tenants: map[string]*Tenant{}}
	hooks := tenant.Hooks{Refuse: refusal, Reclaim: h.reclaim, Waited: config.OnWait}
	if config.Ceiling != nil {
		hooks.MakeRoom = config.Ceiling.MakeRoom
	}
	if ceiling, ok := config.Ceiling.(crowding); ok {
		hooks.Crowded = ceiling.Crowded
	}
	h.resources = tenant.NewHost(config.Processors, config.Memory, hooks)
	h.open, h.stop = context.WithCancel(context.Background())
	h.closeOnce = sync.OnceValue(h.shutDown)
	h.noteOutcome(err)
	attended := make(chan time.Time)
	h.background.Go(func() { h.every(time.Second, func() { h.checkStore(attended) }) })
	h.background.Go(func() { h.expire(attended) })
	h.background.Go(func() { h.every(2*time.Second, h.sweep) })
	return h, nil
}

func openStore(ctx context.Context, config Config) (*store.Store, error) {
	switch {
	case config.DataDir != "" && config.DatabaseURL != "":
		return nil, invalid("give a data folder or a database, not both")
	case config.DataDir != "":
		return store.OpenFolder(config.DataDir, config.Log)
	case config.DatabaseURL == "":
		return nil, invalid("give a data folder or a database")
	}
	opened, err := store.OpenPostgres(ctx, config.DatabaseURL, config.DatabaseConnections)
	if errors.Is(err, store.ErrBadURL) {
		return nil, invalid(err.Error())
	}
	return opened, err
}

// Close lets go of the store, and must follow the last request. Every change that has succeeded is
// stored already. Ephemeral sessions are lost.
func (h *Host) Close() error { return h.closeOnce() }

func (h *Host) shutDown() error {
	h.mu.Lock()
	h.stop()
	h.mu.Unlock()
	h.background.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if _, err := h.recordUse(ctx, true); err != nil {
		h.config.Log.Error("store failed", "error", err.Error())
	}
	return h.store.Close()
}

// Status describes a host at one moment.
type Status struct {
	// Memory is the bytes that all tenants hold, and MemoryLimit is the most that they may.
	Memory, MemoryLimit int64
	// StoreFailure says why the store is unavailable. It is nil if the store worked when it was last checked.
	StoreFailure error
	// Damage counts the times that a damaged page or session has been met since the host was opened.
	Damage int64
	// FileBytes is the size of the data folder's file, and FreeBytes is the part of it that
	// deleted sessions have left for new ones. Both are zero for a database.
	FileBytes, FreeBytes int64
}

// Status returns the host's status, without waiting for the store.
func (h *Host) Status() (status Status) {
	status.Memory, status.MemoryLimit = h.resources.Memory()
	space := h.store.Space()
	status.Damage, status.FileBytes, status.FreeBytes = h.store.Damage(), space.File, space.Free
	h.mu.Lock()
	defer h.mu.Unlock()
	if errors.Is(h.storeFailure, ErrUnavailable) {
		status.StoreFailure = h.storeFailure
	}
	return status
}

package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"

	"github.com/egglogd/egglogd/cmd/internal/remote"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/machine"
)

// runOptions are the flags of egglogd run.
type runOptions struct {
	terminal        terminal.Terminal
	config          engine.Config
	target          remote.Target
	report, profile string
	load, save      string
	version         bool
	files           []string
}

func parseRun(args []string) (*runOptions, error) {
	var (
		flags   = newFlags("run", "[FLAG…] [FILE…]")
		o       = &runOptions{terminal: terminal.Terminal{Stdout: os.Stdout, Stderr: os.Stderr}}
		c       = &o.terminal
		dialect = oneOf{words: []string{"auto", "3"}}
		mode    = oneOf{words: []string{string(terminal.Normal), string(terminal.Interactive), string(terminal.NoMessages), string(terminal.Desugar)}}
		level   = oneOf{words: []string{"time-only", "with-plan", "stage-info"}}
	)
	flags.Var(&dialect, "dialect", "auto adds older and experimental forms to egglog 3.0")
	flags.StringVarP(&c.FactDirectory, "fact-directory", "F", "", "the `folder` of the files of input and output")
	flags.BoolVar(&o.config.Naive, "naive", false, "match the whole database in every iteration")
	flags.BoolVar(&o.config.Strict, "strict-mode", false, "require that globals, and only globals, start with $")
	flags.BoolVar(&o.config.Proofs, "proofs", false, "record why each fact holds, for explain, prove and the errors of rules")
	flags.BoolVar(&c.ProofTesting, "proof-testing", false, "also prove every check that holds; implies --proofs")
	flags.Var(&mode, "mode", "interactive ends each reply with (done) or (error); no-messages prints no results; desugar prints the program")
	flags.BoolVar(&c.JSON, "json", false, "print each result, warning and error as a line of JSON")
	flags.BoolVar(&c.Share, "share", false, "print a term that is used more than once as a let, unless it is short")
	flags.Int64Var(&c.Limits.Iterations, "iteration-limit", 0, "end each file's or line's saturation after so many iterations")
	flags.Int64Var(&c.Limits.Rows, "row-limit", 0, "end saturation before the database has more rows")
	flags.DurationVar(&c.Limits.Time, "time-limit", 0, "end each file's or line's saturation after so long, such as 30s")
	flags.Var((*machine.Bytes)(&o.config.Memory), "memory", "the most that the embedded engine may hold (default: half of the machine's)")
	flags.StringVar(&o.target.Address, "server", "", "run on the server at this gRPC `address`, with the key in EGGLOGD_API_KEY")
	flags.StringVar(&o.target.Session, "session", "", "use and keep the server's session of this `id`, creating it if need be")
	addTLSFlags(flags, &o.target)
	flags.StringVar(&o.load, "load", "", "start from the snapshot in this `file`")
	flags.StringVar(&o.save, "save", "", "if all goes well, write a snapshot to this `file` at the end")
	flags.BoolVar(&c.Pictures.JSON, "to-json", false, "after each FILE.egg, write the e-graph to FILE.json")
	flags.BoolVar(&c.Pictures.DOT, "to-dot", false, "likewise to FILE.dot")
	flags.BoolVar(&c.Pictures.SVG, "to-svg", false, "likewise to FILE.svg, with Graphviz's dot")
	flags.IntVar(&c.Pictures.MaxTables, "max-functions", 40, "the most tables to write of the e-graph; 0 is all")
	flags.IntVar(&c.Pictures.MaxRows, "max-calls-per-function", 40, "the most rows to write of each; 0 is all")
	flags.BoolVar(&c.Pictures.Split, "serialize-split-primitive-outputs", false, "give each row its own copy of a primitive output, in FILE-split.*")
	flags.IntVar(&c.Pictures.Inline, "serialize-n-inline-leaves", 0, "write leaves into their parents' names, so many times over")
	flags.BoolVar(&c.RuleStats, "rule-stats", false, "after each file or line, show its figures by rule and by iteration")
	flags.Var(&level, "report-level", "with-plan shows the order of each slow rule's join; stage-info also shows where its steps went")
	flags.StringVar(&o.report, "save-report", "", "write the rules' statistics to this JSON `file`")
	flags.StringVar(&o.profile, "cpu-profile", "", "write a profile for go tool pprof to this `file`")
	flags.BoolVarP(&o.version, "version", "V", false, "print the version")
	// These tune the reference's internals.
	flags.Bool("no-decomp", false, "accepted, and has no effect")
	flags.UintP("threads", "j", 1, "accepted, and has no effect")
	termEncoding := flags.Bool("term-encoding", false, "")
	flags.Lookup("term-encoding").Hidden = true
	switch err := parseFlags(flags, args); {
	case err != nil:
		return nil, err
	case *termEncoding:
		return nil, usagef("--term-encoding is not supported: --proofs records proofs without encoding the program")
	case o.target.Session != "" && o.target.Address == "":
		return nil, usagef("--session needs --server")
	case o.load != "" && (flags.Changed("dialect") || o.config.Naive || o.config.Strict || o.config.Proofs):
		return nil, usagef("a snapshot has its own language: use --load without --dialect, --naive, --strict-mode and --proofs")
	case min(c.Limits.Iterations, c.Limits.Rows, int64(c.Limits.Time), int64(c.Pictures.MaxTables), int64(c.Pictures.MaxRows)) < 0:
		return nil, usagef("a limit cannot be negative")
	case c.Pictures.Wanted() && flags.NArg() == 0:
		return nil, usagef("--to-json, --to-dot and --to-svg need a file, after which they name theirs")
	}
	c.Mode, o.config.Dialect, o.files = terminal.Mode(mode.String()), engine.Dialect(dialect.chosen), flags.Args()
	c.Joins, o.config.Proofs = terminal.JoinDetail(level.chosen), o.config.Proofs || c.ProofTesting && o.load == ""
	o.target.Key = os.Getenv("EGGLOGD_API_KEY")
	return o, nil
}

func run(args []string) (err error) {
	o, err := parseRun(args)
	if err != nil {
		return err
	}
	if o.version {
		return printVersion()
	}
	if o.profile != "" {
		stop, err := startProfile(o.profile)
		if err != nil {
			return err
		}
		defer stop()
	}
	ctx, c := context.Background(), &o.terminal
	defer func() { c.Abort(err) }()
	c.Width = terminal.WidthOf(os.Stderr)
	prompt := len(o.files) == 0 && c.Mode != terminal.Interactive && terminal.IsTerminal(os.Stdin) && terminal.IsTerminal(os.Stdout)
	if o.save != "" {
		if err := terminal.CheckSavable(o.save); err != nil {
			return err
		}
	}
	var saver terminal.Saver
	if o.target.Address == "" {
		e, err := o.openEngine(ctx)
		if err != nil {
			return err
		}
		c.Runner, saver = e, e
	} else {
		session, dialErr := o.openSession(ctx)
		if dialErr != nil {
			return dialErr
		}
		defer func() { err = errors.Join(err, session.Close()) }()
		closeOnSignal(session, !prompt)
		c.Runner, saver = session, session
	}
	switch {
	case prompt:
		err = c.Prompt(ctx)
	case len(o.files) == 0:
		err = c.RunStream(ctx, os.Stdin)
	default:
		err = c.RunFiles(ctx, o.files)
	}
	if err == nil && o.save != "" {
		err = saveFile(ctx, saver, o.save)
	}
	if err == nil && o.report != "" {
		err = c.SaveReport(ctx, o.report)
	}
	return err
}

func (o *runOptions) openEngine(ctx context.Context) (*engine.Engine, error) {
	o.config.Memory = memoryOrDefault(o.config.Memory)
	o.config.Pool = machine.NewPool(machine.NewCeiling(o.config.Memory))
	if o.load == "" {
		return engine.New(o.config), nil
	}
	return loadFile(o.load, func(from io.Reader) (*engine.Engine, error) { return engine.Load(ctx, from, o.config) })
}

func (o *runOptions) openSession(ctx context.Context) (*remote.Session, error) {
	if o.load == "" {
		return remote.Open(ctx, o.target, o.config)
	}
	return loadFile(o.load, func(from io.Reader) (*remote.Session, error) { return remote.Load(ctx, o.target, 0, from) })
}

// closeOnSignal keeps an interrupted command from leaving its session on the server.
func closeOnSignal(session *remote.Session, onInterrupt bool) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGHUP)
	if onInterrupt {
		signal.Notify(signals, os.Interrupt)
	}
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		_ = session.Close() // if it fails, the session still expires
		os.Exit(128 + int(number))
	}()
}

func startProfile(name string) (stop func(), err error) {
	file, err := os.Create(name)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() {
		pprof.StopCPUProfile()
		_ = file.Close() // pprof reports a damaged profile
	}, nil
}

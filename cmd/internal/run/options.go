package run

import (
	"math"
	"os"

	"github.com/spf13/pflag"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
)

// Target says where programs run. It has the fields of remote.Target.
type Target struct {
	Address string
	Key     string
	TLS     bool
	CAFile  string
	Session string
}

// AddTLSFlags declares the flags that secure the connection to a server.
func (t *Target) AddTLSFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&t.TLS, "tls", false, "connect with TLS")
	flags.StringVar(&t.CAFile, "tls-ca", "", "connect with TLS, trusting the certificates in this PEM `file`")
}

// serviceFlags are those that need a Service.
var serviceFlags = []string{"server", "session", "tls", "tls-ca", "json"}

// options are the command's flags.
type options struct {
	terminal        terminal.Terminal
	config          engine.Config
	target          Target
	report, profile string
	load, save      string
	version         bool
	files           []string
}

func (command Command) parse(args []string) (*options, error) {
	var (
		flags = cli.NewFlags(command.Name, "[FLAG…] [FILE…]")
		o     = &options{terminal: terminal.Terminal{Stdout: os.Stdout, Stderr: os.Stderr}}
		c     = &o.terminal
		mode  = cli.OneOf{Words: []string{string(terminal.Normal), string(terminal.Interactive), string(terminal.NoMessages), string(terminal.Desugar)}}
		level = cli.OneOf{Words: []string{"time-only", "with-plan", "stage-info"}}
	)
	cli.AddLanguageFlags(flags, &o.config)
	flags.StringVarP(&c.FactDirectory, "fact-directory", "F", "", "the `folder` of the files of input and output")
	flags.BoolVar(&o.config.Naive, "naive", false, "match the whole database in every iteration")
	flags.BoolVar(&o.config.Proofs, "proofs", false, "record why each fact holds, for explain, prove and the errors of rules")
	flags.BoolVar(&c.ProofTesting, "proof-testing", false, "also prove every check that holds; implies --proofs")
	flags.Var(&mode, "mode", "interactive ends each reply with (done) or (error); no-messages prints no results; desugar prints the program")
	json := flags.Bool("json", false, "print each result, warning and error as a line of JSON")
	flags.BoolVar(&c.Share, "share", false, "print a term that is used more than once as a let, unless it is short")
	flags.Int64Var(&c.Limits.Iterations, "iteration-limit", 0, "end each file's or line's saturation after so many iterations")
	flags.Int64Var(&c.Limits.Rows, "row-limit", 0, "end saturation before the database has more rows")
	flags.Int64Var(&c.Limits.Steps, "step-limit", 0, "end each file's or line's saturation after so much work, at the same place on every machine")
	flags.DurationVar(&c.Limits.Time, "time-limit", 0, "end each file's or line's saturation after so long, such as 30s")
	cli.AddMemoryFlag(flags, &o.config.Memory, "the most that the embedded engine may hold (default: half of the machine's)")
	threads := flags.UintP("threads", "j", 0, "use at most so many processors, which never changes a result; 0 is all that are idle")
	flags.StringVar(&o.target.Address, "server", "", "run on the server at this gRPC `address`, with the key in EGGLOGD_API_KEY")
	flags.StringVar(&o.target.Session, "session", "", "use and keep the server's session of this `id`, creating it if need be")
	o.target.AddTLSFlags(flags)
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
	// This tunes the reference's internals.
	flags.Bool("no-decomp", false, "accepted, and has no effect")
	termEncoding := flags.Bool("term-encoding", false, "")
	flags.Lookup("term-encoding").Hidden = true
	for _, name := range serviceFlags {
		flags.Lookup(name).Hidden = command.Service == nil
	}
	switch err := cli.ParseFlags(flags, args); {
	case err != nil:
		return nil, err
	case command.Service == nil && o.target.Address != "":
		return nil, cli.Usagef("this command has only the engine: use egglogd run for --server and EGGLOGD_SERVER")
	case command.Service == nil && (*json || o.target != Target{}):
		return nil, cli.Usagef("this command has only the engine: use egglogd run for --json, --session, --tls and --tls-ca")
	case *termEncoding:
		return nil, cli.Usagef("--term-encoding is not supported: --proofs records proofs without encoding the program")
	case o.target.Session != "" && o.target.Address == "":
		return nil, cli.Usagef("--session needs --server")
	case o.load != "" && (flags.Changed("dialect") || o.config.Naive || o.config.Strict || o.config.Proofs):
		return nil, cli.Usagef("a snapshot has its own language: use --load without --dialect, --naive, --strict-mode and --proofs")
	case min(c.Limits.Iterations, c.Limits.Rows, c.Limits.Steps, int64(c.Limits.Time), int64(c.Pictures.MaxTables), int64(c.Pictures.MaxRows)) < 0:
		return nil, cli.Usagef("a limit cannot be negative")
	case c.Pictures.Wanted() && flags.NArg() == 0:
		return nil, cli.Usagef("--to-json, --to-dot and --to-svg need a file, after which they name theirs")
	}
	c.Mode, o.files = terminal.Mode(mode.String()), flags.Args()
	c.Joins, o.config.Proofs = terminal.JoinDetail(level.Chosen), o.config.Proofs || c.ProofTesting && o.load == ""
	c.Limits.Processors = int(min(*threads, math.MaxInt32))
	if *json {
		c.JSON = command.Service
	}
	o.target.Key = os.Getenv("EGGLOGD_API_KEY")
	return o, nil
}

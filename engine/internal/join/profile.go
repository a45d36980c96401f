package join

import (
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Profile sums a query's work over many runs, by the sequence of atoms that had proposed rows when it was done.
//
// It is told only of choices among several rows, where the search measures its work anyway. The work
// of an atom with a single row counts for the choice before it.
type Profile struct {
	// Stages form a tree. The first is the root, which stands for the work before any choice.
	Stages []Stage

	mem     *budget.Account
	current int
	// work and matches are the search's counts when they were last credited to a stage.
	work, matches int64
}

// Stage is an atom that proposed rows after the atoms of the stages above it.
type Stage struct {
	Text string
	// Visits counts the times that the atom was chosen. Work and Matches leave out those of the stages below.
	Visits, Work, Matches int64
	Children              []int

	atom int32
}

// maxStages bounds a profile. Further stages count for their parents.
const maxStages = 64

// NewProfile returns an empty profile that is charged to mem.
func NewProfile(mem *budget.Account) *Profile {
	mem.Charge(256)
	return &Profile{mem: mem, Stages: []Stage{{}}}
}

// BeginProfile adds the work of the next Run to p. EndProfile must follow, even if that run is stopped.
func (s *Search) BeginProfile(p *Profile) {
	s.profile, s.matches = p, 0
	p.current, p.work, p.matches = 0, s.work, 0
	p.Stages[0].Visits++
}

// EndProfile credits the last of the work to the profile, if there is one, and lets go of it.
func (s *Search) EndProfile() {
	if s.profile != nil {
		s.switchStage(0)
		s.profile = nil
	}
}

// switchStage credits the work since the last switch to the current stage, and makes another one current.
func (s *Search) switchStage(to int) {
	p := s.profile
	stage := &p.Stages[p.current]
	stage.Work += s.work - p.work
	stage.Matches += s.matches - p.matches
	p.current, p.work, p.matches = to, s.work, s.matches
}

// enterStage notes that an atom is about to propose, and returns the stage to switch back to afterwards.
func (s *Search) enterStage(atom int32) (outer int) {
	p := s.profile
	outer = p.current
	children := p.Stages[outer].Children
	stage := len(p.Stages)
	if i := slices.IndexFunc(children, func(child int) bool { return p.Stages[child].atom == atom }); i >= 0 {
		stage = children[i]
	} else if stage == maxStages {
		return outer
	} else {
		p.mem.Charge(512)
		p.Stages = append(p.Stages, Stage{Text: s.describeAtom(atom), atom: atom})
		p.Stages[outer].Children = append(p.Stages[outer].Children, stage)
	}
	s.switchStage(stage)
	p.Stages[stage].Visits++
	return outer
}

// describeAtom writes an atom as a fact, with the source's names for its variables.
func (s *Search) describeAtom(atom int32) string {
	const mostArgs = 12
	args, out := s.item(atom)
	text := "(" + fault.Clip(s.atoms[atom].table.Table.Name)
	for _, r := range args[:min(len(args), mostArgs)] {
		text += " " + s.describeRegister(r)
	}
	if len(args) > mostArgs {
		text += " …"
	}
	if result := s.describeRegister(out); result != "_" && result != "()" {
		return fault.Clip("(= " + result + " " + text + "))")
	}
	return fault.Clip(text + ")")
}

// describeRegister gives a variable's name or a literal. A value without a name is numbered if it joins two atoms.
func (s *Search) describeRegister(r types.Reg) string {
	q := s.query
	s.env.Budget.Spend(len(q.Variables) + len(q.Consts))
	if i := slices.IndexFunc(q.Variables, func(v types.Variable) bool { return v.Reg == r }); i >= 0 {
		return fault.Clip(q.Variables[i].Name)
	}
	if slices.ContainsFunc(q.Consts, func(c types.Const) bool { return c.Reg == r }) {
		return s.env.Describe(q.Sorts[r], s.regs[r])
	}
	if s.firstUse[r+1]-s.firstUse[r] > 1 {
		return "_" + strconv.Itoa(int(r))
	}
	return "_"
}

package exec

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Profile sums a query's work over many searches, by the sequence of atoms that had proposed rows when it was done.
// The work of an atom with a single row counts for the choice before it.
type Profile struct {
	// Stages form a tree. The first is the root, which stands for the work before any choice.
	Stages []Stage

	mem     *budget.Account
	name    func(atom int32) string
	current int
	// work and matches are the worker's counts when they were last credited to a stage.
	work, matches int64
	// resumed says that the next atom to lead goes on with its candidates.
	resumed bool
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

// NewProfile returns an empty profile that is charged to mem. Name gives the text of a stage.
func NewProfile(mem *budget.Account, name func(atom int32) string) *Profile {
	mem.Charge(256)
	return &Profile{mem: mem, name: name, Stages: []Stage{{}}}
}

// Begin begins a search, and End ends it, even if it has been stopped.
func (p *Profile) Begin() {
	p.current, p.work, p.matches, p.resumed = 0, 0, 0, false
	p.Stages[0].Visits++
}

// End credits the last of a worker's work.
func (p *Profile) End(w *Worker) { p.leave(w, 0) }

// Resume keeps the next piece of an atom's candidates from counting as a visit.
func (p *Profile) Resume() { p.resumed = true }

// leave credits the work since the last change of stage to the current one, and makes another one current.
func (p *Profile) leave(w *Worker, to int) {
	stage := &p.Stages[p.current]
	stage.Work += w.Work - p.work
	stage.Matches += w.Matches - p.matches
	p.current, p.work, p.matches = to, w.Work, w.Matches
}

// enter notes that an atom is about to propose, and returns the stage to leave for afterwards.
func (p *Profile) enter(w *Worker, atom int32) (outer int) {
	outer = p.current
	children, stage := p.Stages[outer].Children, len(p.Stages)
	if i := slices.IndexFunc(children, func(child int) bool { return p.Stages[child].atom == atom }); i >= 0 {
		stage = children[i]
	} else if stage == maxStages {
		return outer
	} else {
		p.mem.Charge(512)
		p.Stages = append(p.Stages, Stage{Text: p.name(atom), atom: atom})
		p.Stages[outer].Children = append(p.Stages[outer].Children, stage)
	}
	p.leave(w, stage)
	p.Stages[stage].Visits += int64(value.FromBool(!p.resumed))
	p.resumed = false
	return outer
}

// Save returns a function that credits all work from now on to the present stage, and forgets its
// matches, since they have been taken back. The profile may be nil.
func (p *Profile) Save(w *Worker) (takeBack func()) {
	if p == nil {
		return func() {}
	}
	p.leave(w, p.current)
	saved := *p
	saved.Stages = slices.Clone(p.Stages)
	return func() { *p = saved }
}

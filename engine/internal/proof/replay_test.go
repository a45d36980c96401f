package proof_test

import (
	"bufio"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/term"
)

// replayer checks a certificate as a compiler would, from the public data alone.
type replayer struct{ *certificate.Certificate }

// replaced reports whether after is before with from replaced by to at the end of a path.
func (r replayer) replaced(before, after term.ID, path []int, from, to term.ID) bool {
	if len(path) == 0 {
		return before == from && after == to
	}
	b, a, i := r.Terms[before], r.Terms[after], path[0]
	return b.Text == a.Text && slices.Equal(with(b.Args, i, a.Args[i]), a.Args) && r.replaced(b.Args[i], a.Args[i], path[1:], from, to)
}

// follows checks the steps that need no knowledge of the program.
func (r replayer) follows(s certificate.Step) bool {
	premise := func(i int) certificate.Step { return r.Steps[s.Premises[i]] }
	switch s.Kind {
	case certificate.Refl:
		return s.Left == s.Right
	case certificate.Sym:
		return s.Left == premise(0).Right && s.Right == premise(0).Left
	case certificate.Trans:
		return s.Left == premise(0).Left && premise(0).Right == premise(1).Left && premise(1).Right == s.Right
	case certificate.Congr:
		return s.Left == premise(0).Left && r.replaced(premise(0).Right, s.Right, []int{s.Argument}, premise(1).Left, premise(1).Right)
	default:
		return (s.Kind == certificate.Fire) == (s.Rule >= 0) && s.Rule < len(r.Rules)
	}
}

// leads reports whether a goal's rewrites lead from its left side to its right.
func (r replayer) leads(goal certificate.Goal) bool {
	at := r.Steps[goal.Step].Left
	for _, rewrite := range goal.Rewrites {
		from, to := r.Steps[rewrite.Step].Left, r.Steps[rewrite.Step].Right
		if rewrite.Reversed {
			from, to = to, from
		}
		if !r.replaced(at, rewrite.Term, rewrite.Path, from, to) {
			return false
		}
		at = rewrite.Term
	}
	return at == r.Steps[goal.Step].Right
}

func (r replayer) text(id term.ID) string {
	var text strings.Builder
	w := bufio.NewWriter(&text)
	_ = term.NewPrinter(r.Terms).Print(w, id) // a builder takes everything
	_ = w.Flush()
	return text.String()
}

func TestACertificateReplays(t *testing.T) {
	for name, program := range programs(t) {
		for _, e := range explanations(t, name, program) {
			r, seen := replayer{&e.Certificate}, map[string]bool{}
			if err := r.Terms.Validate(); err != nil {
				t.Fatal(err)
			}
			for id, n := range r.Terms {
				if text := n.Sort + r.text(term.ID(id)); seen[text] {
					t.Errorf("%s is there twice", text)
				} else {
					seen[text] = true
				}
			}
			for i, s := range r.Steps {
				if slices.ContainsFunc(s.Premises, func(premise int) bool { return premise >= i }) || !r.follows(s) {
					t.Errorf("step %d, %+v, does not follow in\n%s", i, s, e.Text)
				}
			}
			for _, goal := range r.Goals {
				if !r.leads(goal) {
					t.Errorf("the chain %+v is broken in\n%s", goal, e.Text)
				}
			}
		}
	}
}

func TestACertificatesRewritesAreTheRulesAtTheirBindings(t *testing.T) {
	rules := map[string]string{"cancel": "(Div (Mul ?a ?b) ?b) ?a", "times-zero": "(Mul ?a (Num 0)) (Num 0)"}
	r := replayer{&explanations(t, "unsound.egg", programs(t)["unsound.egg"])[0].Certificate}
	for _, s := range r.Steps {
		if s.Kind != certificate.Fire {
			continue
		}
		want := rules[r.Rules[s.Rule].Name]
		for _, b := range s.Bindings {
			want = strings.ReplaceAll(want, "?"+b.Name, r.text(b.Term))
		}
		if got := r.text(s.Left) + " " + r.text(s.Right); got != want {
			t.Errorf("a step concludes %s, and its rule gives %s", got, want)
		}
	}
	want := []certificate.Rule{{Name: "cancel", Named: true, Place: "unsound.egg:2"}, {Name: "times-zero", Named: true, Place: "unsound.egg:3"}}
	if len(r.Rules) != 2 || !slices.Contains(r.Rules, want[0]) || !slices.Contains(r.Rules, want[1]) {
		t.Errorf("the rules are %v", r.Rules)
	}
}

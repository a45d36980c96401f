package syntax

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func TestSkimmingReadsWhatTheGeneralReaderDoes(t *testing.T) {
	pieces := strings.Split("(|(|(|)|)|)| | | |\n|         |\t|a|Add|a-rather-long-name|$g|x!|é|\u00a0|;c\n|\"s\"|1|007|12345678901234567890|1.5|-|0x1F|true|t|inf|info|NaN|\x01|\x7f|:k|*|<|:", "|")
	var describe func(nodes []Node) string
	describe = func(nodes []Node) (text string) {
		for i := range nodes {
			n := &nodes[i]
			text += fmt.Sprintf("[%d %v %v %q %s]", n.Kind, n.IsName(), n.Span(), n.Text(), describe(n.Items()))
		}
		return text
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		text := "((((((((" // so that few parentheses close nothing
		for range rng.IntN(60) {
			text += pieces[rng.IntN(len(pieces))]
		}
		var got [2]string
		for i := range got {
			r := reader{source: &fault.Source{Text: text}, text: text, dialect: Auto, mem: new(budget.Budget).Open(), mends: true}
			failure := fault.Catch(func() {
				for i == 1 && r.at < len(text) {
					if next := r.skip(r.at); next > r.at {
						r.at = next
					} else {
						r.token()
					}
				}
				r.readUpTo(len(text))
			})
			if got[i] = fmt.Sprint(failure); failure == nil {
				got[i] = describe(r.done)
			}
		}
		if got[0] != got[1] {
			t.Fatalf("%q is skimmed as\n%s\nand read as\n%s", text, got[0], got[1])
		}
	}
}

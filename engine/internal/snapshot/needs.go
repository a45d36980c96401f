package snapshot

import (
	"fmt"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func saveNeeds(w *codec.Writer, needs []extension.Need) {
	w.Int(len(needs))
	for _, need := range needs {
		w.String(need.Name)
		w.String(need.Signature)
	}
}

// lacking is the Detail of the failure that checkNeeds raises, which does not mean that the file is damaged.
type lacking struct{}

// checkNeeds reads the list of the extensions that a file uses, and fails unless the engine has them all.
func checkNeeds(in *codec.Reader, have *extension.Set) {
	const mostNamed = 8
	var named []string
	missing := 0
	for range in.Count() {
		if need := (extension.Need{Name: in.String(), Signature: in.String()}); !have.Meets(need) {
			if missing++; missing <= mostNamed {
				named = append(named, fault.Clip(need.String()))
			}
		}
	}
	if missing > mostNamed {
		named = append(named, fmt.Sprint("and ", missing-mostNamed, " more"))
	}
	if missing > 0 {
		panic(&fault.Error{
			Kind: fault.Unsupported, Detail: lacking{}, Message: "the saved session needs Go extensions that this engine lacks: " + strings.Join(named, ", "),
			Hint: "open it with the program that saved it, or add them to Config.Extensions",
		})
	}
}

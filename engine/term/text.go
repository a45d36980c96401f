package term

import "unicode/utf8"

// Text returns a term as egglog text, with its strings quoted, so that it can be a part of a program. Shared subterms
// are repeated, which can make the text exponentially long, so what passes 16 MiB is replaced by "…". A [Printer] can
// write a longer text, or one that names the shared subterms.
func (d DAG) Text(root ID) string { return d.Brief(root, 16<<20) }

// Brief is like [DAG.Text], but keeps at most limit bytes before the "…". Its time depends on that limit, and not on the
// size of the term.
func (d DAG) Brief(root ID, limit int) string {
	limit = max(limit, 0)
	var text []byte
	// open holds the arguments that each enclosing call has left to print.
	var open [][]ID
	for id := root; ; {
		n := d[id]
		if len(n.Text)-utf8.UTFMax > limit {
			n.Text = n.Text[:limit+utf8.UTFMax]
		}
		if text = n.appendHead(text); n.Kind == Call {
			open = append(open, n.Args)
		}
		for len(open) > 0 && len(open[len(open)-1]) == 0 {
			open, text = open[:len(open)-1], append(text, ')')
		}
		if len(text) > limit {
			for limit > 0 && !utf8.RuneStart(text[limit]) {
				limit--
			}
			return string(text[:limit]) + "…"
		}
		if len(open) == 0 {
			return string(text)
		}
		rest := &open[len(open)-1]
		id, *rest, text = (*rest)[0], (*rest)[1:], append(text, ' ')
	}
}

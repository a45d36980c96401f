package engine

import (
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/output"
)

func TestAnOutputsRowsAreNotCopiedOnTheirWayOutOrBack(t *testing.T) {
	listing, extraction := &output.Listing{Rows: []output.Row{{Call: 1}, {Call: 2}}}, &output.Extraction{Terms: []output.Term{{Cost: 3}}}
	if back := internalOutput(publicOutput(listing)).(*output.Listing); len(back.Rows) != 2 || &back.Rows[1] != &listing.Rows[1] {
		t.Errorf("the rows are copied to %v", back.Rows)
	}
	if back := internalOutput(publicOutput(extraction)).(*output.Extraction); len(back.Terms) != 1 || &back.Terms[0] != &extraction.Terms[0] {
		t.Errorf("the terms are copied to %v", back.Terms)
	}
	if terms := publicExtraction(&output.Extraction{}).Terms; terms != nil {
		t.Errorf("no terms become %#v", terms)
	}
}

func TestAnExplanationWritesItsText(t *testing.T) {
	out := publicOutput(&output.Explanation{Text: "because\n"}).(*Explanation)
	var text strings.Builder
	if n, err := WriteShared(&text, out); err != nil || text.String() != "because\n" || n != out.TextSize() {
		t.Errorf("wrote %q, %d bytes of %d: %v", text.String(), n, out.TextSize(), err)
	}
}

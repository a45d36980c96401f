package ingest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

var commas, headed = syntax.FactFormat{Delimiter: ','}, syntax.FactFormat{Delimiter: ',', Header: true}

func TestASpreadsheetsFileGivesTheRowsOfACleanOne(t *testing.T) {
	for _, text := range []string{
		"name,weight\n\"a,b\",0.5\nc,2\n",
		"\n,\nname,weight\n,\n\"a,b\",0.5\n \n\"\",\"\"\nc,2",
		"name,weight,,\n\"a,b\",.5,,\n,,,\nc, 2.0 ,,\n",
		"\"name\",\"weight\"\r\n\"a,b\",\"5E-01\"\n\"c\",\"2\"\r\n",
	} {
		f := interptest.New(t, "(function f (String) f64 :no-merge)")
		if warnings := readAs(headed, f, "f", text); warnings != nil || f.Rows("f") != 2 {
			t.Errorf("%q gave %d rows and %q", text, f.Rows("f"), warnings)
		}
		f.Run(`(check (= (f "a,b") 0.5) (= (f "c") 2.0))`)
	}
}

func TestOtherCSVIsRefusedWithTheRemedy(t *testing.T) {
	for _, c := range []struct {
		format     syntax.FactFormat
		text, want string
	}{
		{commas, "name,weight\na,1\n", `1:6: field 2 of r: "weight" is not an f64 if this line is a header, add :header`},
		{headed, "name;weight\na;0,5\n", `1:1: r takes 2 fields, separated by ',', but this record has 1 if ';' separates the fields, add :delimiter ";"`},
		{commas, "\"a\";\"1\"\n", `add :delimiter ";"`},
		{commas, "a\t1\n", `add :delimiter "\t"`},
		{headed, "sep=;\nname;weight\n", `remove this line, and if ';'`},
		{headed, "Weights,\nname,weight\n", "1:1: this record has only one name"},
		{headed, "Weights\nname,weight\n", "cannot have a title"},
		{commas, "a,1\n\n\"two\nlines\",\"0,5\"\n", `4:8: field 2 of r: "0,5" is not an f64`},
		{commas, "a,1\nb,c,2\n", "2:1: r takes 2 fields, separated by ',', but this record has 3 a field that holds ','"},
		{commas, "a,1\n\"b,2\nc,3\n", "2:1: this record is not CSV"},
		{commas, "a,\n", "a number or a bool cannot be left out"},
	} {
		failure := fault.Catch(func() { readAs(c.format, interptest.New(t, "(relation r (String f64))"), "r", c.text) })
		if failure == nil {
			t.Fatalf("%q was read", c.text)
		}
		place := failure.At.Place()
		if got := fmt.Sprintf("%d:%d: %s %s", place.Line, place.Column, failure.Message, failure.Hint); failure.Kind != fault.File || !strings.Contains(got, c.want) {
			t.Errorf("%q gave %s", c.text, got)
		}
	}
}

func TestDoubtfulCSVIsReadWithOneWarning(t *testing.T) {
	for text, want := range map[string]string{"from,to\na,b\n": "add :header", "a;0,5\nb;1,5\n": `add :delimiter ";"`, "a, b\nc, d\n": "spaces"} {
		f := interptest.New(t, "(relation r (String String))")
		if warnings := readAs(commas, f, "r", text); len(warnings) != 1 || !strings.Contains(warnings[0], want) || f.Rows("r") != 2 {
			t.Errorf("%q gave %d rows and %q", text, f.Rows("r"), warnings)
		}
	}
}

func TestAVeryWideRecordCountsAsMemory(t *testing.T) {
	f := interptest.New(t, "(relation r (String String))")
	f.DB.Budget.Limit = 16 << 20
	if failure := fault.Catch(func() { readAs(commas, f, "r", strings.Repeat(",", 1<<20)) }); failure == nil || failure.Kind != fault.Memory {
		t.Errorf("got %v", failure)
	}
}

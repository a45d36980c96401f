package main

import (
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func finished(milliseconds time.Duration, rows int) timing {
	return timing{Time: milliseconds * time.Millisecond, Sizes: map[string]int{"Out": rows}}
}

func TestTheReportRanksAndCountsEachOutcome(t *testing.T) {
	capped := timing{Time: time.Second, Capped: true}
	got := report([]result{
		{1, "faster", finished(40, 7), finished(80, 7)},
		{2, "slower", finished(240, 7), finished(80, 7)},
		{3, "quick", finished(20, 7), finished(10, 8)},
		{4, "cliff", capped, finished(100, 7)},
		{5, "their cliff", finished(100, 7), capped},
		{6, "hard", capped, capped},
	}, 2)
	for _, want := range []string{
		"--:|\n| 4 | cliff | > 1000 | 100.0 |  | > 10.00 |\n| 2 | slower | 240.0 | 80.0 |  | 3.00 |\n\n",
		"over 50ms: 5\n", "slower in egglogd: 2 (seeds 2 4)\n", "egglogd reached the cap: 1 (seeds 4)\n",
		"reference reached the cap: 1\n", "Both reached the cap: 1 (seeds 6)\n", "compared: 3\n", "different sizes: 1 (seeds 3)",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("the report lacks %q:\n%s", want, got)
		}
	}
}

func TestTheCacheMeasuresOnlyWhatHasChanged(t *testing.T) {
	path, measured := filepath.Join(t.TempDir(), "cache"), 0
	for i, step := range []struct {
		program string
		limit   time.Duration
		want    int
	}{{"(run 1)", time.Second, 1}, {"(run 2)", time.Second, 2}, {"(run 1)", time.Second, 1}, {"(run 1)", time.Minute, 3}} {
		c, err := openCache(path)
		if err != nil {
			t.Fatal(err)
		}
		got, err := c.get(cacheKey(files{programFile: []byte(step.program)}, racer{limit: step.limit}), func() (timing, error) {
			measured++
			return finished(80, measured), nil
		})
		if err != nil || got.Sizes["Out"] != step.want || got.Time != 80*time.Millisecond {
			t.Errorf("step %d gives %+v, %v, and not measurement %d", i, got, err, step.want)
		}
	}
}

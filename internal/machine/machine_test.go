package machine

import (
	"path/filepath"
	"testing"
)

func TestSizesReadAndPrint(t *testing.T) {
	for text, want := range map[string]string{
		"4GiB": "4GiB", " 0.5 gib ": "512MiB", "2048": "2KiB", "1MB": "1000000", "7B": "7",
		"": "", "0": "", "-1MiB": "", "NaN": "", "1e30": "", "MiB": "", "1 light year": "",
	} {
		var size Bytes
		if err := size.Set(text); (err != nil) != (want == "") || err == nil && size.String() != want {
			t.Errorf("%q gave %v, %v", text, size, err)
		}
	}
}

func TestTheStateFolderFollowsOnlyAnAbsoluteVariable(t *testing.T) {
	home, base := t.TempDir(), t.TempDir()
	t.Setenv("HOME", home)
	for variable, want := range map[string]string{base: base, "relative": home + "/.local/state", "": home + "/.local/state"} {
		t.Setenv("XDG_STATE_HOME", variable)
		if got, err := StateDir(); err != nil || got != filepath.Join(want, "egglogd") {
			t.Errorf("%q gave %s, %v", variable, got, err)
		}
	}
}

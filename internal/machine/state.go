package machine

import (
	"os"
	"path/filepath"
)

// StateDir returns the folder in which this user's egglogd keeps things. It may not exist yet.
func StateDir() (string, error) {
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		return filepath.Join(base, "egglogd"), nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state", "egglogd"), err
}

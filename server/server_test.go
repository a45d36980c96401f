package server

import (
	"errors"
	"testing"
)

// The command checks its own flags, and integration_test has the rest of the server's tests.
func TestANegativeSettingIsRefused(t *testing.T) {
	for _, config := range []Config{{Memory: -1}, {Processors: -1}, {IdleTime: -1}, {ReaderTimeout: -1}, {DrainTime: -1}} {
		config.GRPCAddr, config.HTTPAddr, config.AdminAddr, config.DataDir = "127.0.0.1:0", "127.0.0.1:0", "127.0.0.1:0", t.TempDir()
		if _, err := Listen(config); !errors.Is(err, ErrConfig) {
			t.Errorf("%+v gave %v", config, err)
		}
	}
}

package integration

import "testing"

func TestServePrintsTheConsolesLinkOnATerminal(t *testing.T) {
	term := cliOpenTerminal(t, t.TempDir(), append([]string{"serve"}, freePorts...)...)
	term.press("", "The console is at http://127.0.0.1:", "/console/\r\n")
	term.press("\x03", `"stopped"`)
	if err := term.cmd.Wait(); err != nil {
		t.Error(err)
	}
}

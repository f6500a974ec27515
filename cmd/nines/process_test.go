//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// process is the nines command, run as a user would run it.
type process struct {
	*exec.Cmd
	t       *testing.T
	outputs string
}

// command readies nines in dir, which is also its home.
func command(t *testing.T, dir string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command("nines", args...), t: t, outputs: t.TempDir()}
	p.Dir, p.Env = dir, append(os.Environ(), "HOME="+dir, "SSH_AUTH_SOCK=")
	// Files, unlike pipes, can be read while it runs, and no child holds them open.
	p.Stdout, p.Stderr = p.create("stdout"), p.create("stderr")
	return p
}

func (p *process) create(name string) *os.File {
	file, err := os.Create(filepath.Join(p.outputs, name))
	require.NoError(p.t, err)
	p.t.Cleanup(func() { _ = file.Close() })
	return file
}

func (p *process) start() *process {
	p.t.Helper()
	require.NoError(p.t, p.Start())
	p.t.Cleanup(func() { _ = p.Process.Kill() })
	return p
}

// exits waits for the end, and checks the exit code and that the output holds
// each of the phrases.
func (p *process) exits(code int, phrases ...string) *process {
	p.t.Helper()
	if p.Process == nil {
		p.start()
	}
	_ = p.Wait() // the exit code says all
	output := p.stdout() + p.stderr()
	if got := p.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("%v exited with %d, want %d:\n%s", p.Args, got, code, output)
	}
	for _, phrase := range phrases {
		if !strings.Contains(output, phrase) {
			p.t.Fatalf("%v did not say %q:\n%s", p.Args, phrase, output)
		}
	}
	return p
}

func (p *process) stdout() string { return readText(p.t, p.outputs, "stdout") }
func (p *process) stderr() string { return readText(p.t, p.outputs, "stderr") }

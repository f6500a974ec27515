//go:build linux

package proof

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
)

// programVariable hands the built command to the tests' second run, inside their
// namespaces.
const programVariable = "NINES_PROOF_PROGRAM"

var buildDir string

func TestMain(m *testing.M) {
	peers.Overlap(5)
	m.Run()
	if buildDir != "" {
		_ = os.RemoveAll(buildDir)
	}
}

var build = sync.OnceValues(func() (output []byte, err error) {
	if os.Getenv(programVariable) != "" {
		return nil, nil
	}
	if buildDir, err = os.MkdirTemp("", "proof"); err != nil {
		return nil, err
	}
	program := filepath.Join(buildDir, "nines")
	if output, err = exec.Command("go", "build", "-o", program, "../../../cmd/nines").CombinedOutput(); err != nil {
		return output, err
	}
	return nil, os.Setenv(programVariable, program)
})

// controller is a nines process.
type controller struct {
	*exec.Cmd
	t      *testing.T
	output strings.Builder
	ended  chan struct{}
}

// nines starts the command in the site's folder, with nothing of the user's.
func (s *site) nines(args ...string) *controller {
	c := &controller{Cmd: exec.Command(os.Getenv(programVariable), args...), t: s.t, ended: make(chan struct{})}
	c.Dir, c.Env = s.dir, append(fakeec2.Environment(s.dir), "HOME="+s.dir, "PATH="+s.path("bin"), "TMPDIR="+os.TempDir())
	c.Stdout, c.Stderr = &c.output, &c.output
	require.NoError(s.t, c.Start())
	go func() {
		_ = c.Wait() // the exit code says all
		close(c.ended)
	}()
	return c
}

func (c *controller) over() bool {
	select {
	case <-c.ended:
		return true
	default:
		return false
	}
}

// The exit codes.
const (
	confirmed, refuted, inconclusive = 0, 3, 4
	failed, interrupted, killed      = 1, 130, -1
)

// exits waits for the end, wants one of some exit codes, and returns the output.
func (c *controller) exits(codes ...int) string {
	c.t.Helper()
	<-c.ended
	require.Contains(c.t, codes, c.ProcessState.ExitCode(), "nines %v:\n%s", c.Args[1:], &c.output)
	return c.output.String()
}

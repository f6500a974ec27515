// Package netns gives a test hosts of its own: each has its own network, process
// and mount namespaces, its own boot id and an OpenSSH server, and can be cut
// off, switched off and booted again. It needs root on Linux.
//
// The test itself moves into a private network, so nothing that it does to an
// interface or a firewall reaches the machine, and no process outlives it.
package netns

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
)

const (
	// Controller is the test's own address on the network.
	Controller = subnet + "1"

	subnet = "192.0.2."
	bridge = "lab"
	// insideVariable holds the outer network namespace, in the inner process.
	insideVariable = "NINES_NETNS_OUTER"
)

// Network is a private network, which the test and its hosts are on.
type Network struct {
	t            *testing.T
	hosts, boots int
}

// Enter runs the calling test again in new namespaces. It returns the network in
// that second run. In the first it reports the result, and returns nil:
//
//	network := netns.Enter(t)
//	if network == nil {
//		return
//	}
func Enter(t *testing.T) *Network {
	t.Helper()
	peers.Root(t)
	for _, program := range []string{"unshare", "nsenter", "ip", "sshd"} {
		peers.Program(t, program)
	}
	own, err := os.Readlink("/proc/self/ns/net")
	require.NoError(t, err)
	if outer := os.Getenv(insideVariable); outer == "" {
		rerun(t, own)
		return nil
	} else if outer == own {
		t.Fatalf("%s is set, but this is not a new network namespace", insideVariable)
	}
	n := &Network{t: t}
	n.ip("link set lo up", "link add "+bridge+" address 02:00:00:00:00:01 type bridge", "address add "+Controller+"/24 dev "+bridge, "link set "+bridge+" up")
	return n
}

// isolate starts a command as the first process of new namespaces.
func isolate(command ...string) *exec.Cmd {
	return exec.Command("unshare", append([]string{"--net", "--pid", "--fork", "--kill-child", "--mount-proc", "--"}, command...)...)
}

func rerun(t *testing.T, outer string) {
	t.Helper()
	if output, err := isolate("true").CombinedOutput(); err != nil {
		peers.Missing(t, "needs to make namespaces: %s", output)
	}
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	binary, err := os.Executable()
	require.NoError(t, err)
	// The shell reaps orphans. It ends the namespace when the test ends, or when
	// its input closes because this process has died.
	const first = `exec 3<&0; trap 'exit 1' TERM; (read -r _ <&3; kill 1) & "$@" 3<&- & wait $!`
	inner := isolate(append([]string{"sh", "-c", first, "sh", binary}, append(ownFlags(), "-test.v", "-test.run="+strings.Join(levels, "/"))...)...)
	inner.Env = append(os.Environ(), insideVariable+"="+outer, "TMPDIR="+shortTemp(t))
	_, err = inner.StdinPipe()
	require.NoError(t, err)
	// A long test that is asked to be verbose is seen as it goes.
	var kept bytes.Buffer
	inner.Stdout = &kept
	if testing.Verbose() {
		inner.Stdout = io.MultiWriter(&kept, t.Output())
	}
	inner.Stderr = inner.Stdout
	err = inner.Run()
	output := kept.Bytes()
	switch {
	case err != nil:
		t.Fatalf("in its namespaces: %v\n%s", err, output)
	case strings.Contains(string(output), "--- SKIP: "+t.Name()+" "):
		t.Skipf("in its namespaces:\n%s", output)
	case !strings.Contains(string(output), "--- PASS: "+t.Name()+" "):
		t.Fatalf("the test did not run in its namespaces:\n%s", output)
	}
}

// ownFlags returns the test's arguments, without those of package testing.
func ownFlags() (flags []string) {
	for _, argument := range os.Args[1:] {
		if strings.HasPrefix(argument, "-test.") && !strings.HasPrefix(argument, "-test.timeout=") && !strings.HasPrefix(argument, "-test.short") {
			continue
		} else if strings.HasPrefix(argument, "-") {
			flags = append(flags, argument)
		}
	}
	return flags
}

// shortTemp leaves room in a path for a Unix socket's name.
func shortTemp(t *testing.T) string {
	dir, err := os.MkdirTemp("", "ns")
	require.NoError(t, err)
	require.NoError(t, os.Chmod(dir, 0o755))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// ip runs commands of ip(8) on the test's side of the network.
func (n *Network) ip(commands ...string) {
	n.t.Helper()
	batch := exec.Command(peers.Program(n.t, "ip"), "-batch", "-")
	batch.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if output, err := batch.CombinedOutput(); err != nil {
		require.NoError(n.t, fmt.Errorf("ip %q: %w: %s", commands, err, output))
	}
}

// AddTap plugs in a virtual machine with an address, and returns its tap device.
func (n *Network) AddTap(address, mac string) string {
	n.t.Helper()
	const tap = "tap0"
	n.ip("tuntap add name "+tap+" mode tap", "link set "+tap+" master "+bridge+" up",
		fmt.Sprintf("neighbour replace %s lladdr %s dev %s nud permanent", address, mac, bridge))
	return tap
}

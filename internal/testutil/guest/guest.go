// Package guest boots a real Debian host under QEMU for a test, with systemd,
// OpenSSH, nftables and Docker. It is on the test's private network, and has no
// route out. .ci/guest builds it; nothing that a test does to it is kept.
package guest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
)

// Address and MAC are those of its eth0.
const (
	Address = "192.0.2.100"
	MAC     = "02:00:00:00:00:64"
)

// timeout is generous, since its processor is emulated.
const timeout = 10 * time.Minute

// Guest is the running host.
type Guest struct {
	// Host reaches it as root.
	Host    remote.Host
	client  *remote.Client
	console string
}

// Need ends a test on a machine that cannot boot the guest. It returns the folder
// of the guest's files.
func Need(t testing.TB) string {
	t.Helper()
	peers.Root(t)
	peers.Program(t, "qemu-system-x86_64")
	cache, _ := os.UserCacheDir() // without one, the guest is not found
	dir := filepath.Join(cache, "nines", "guest")
	for _, path := range []string{filepath.Join(dir, "version"), "/dev/net/tun"} {
		if _, err := os.Stat(path); err != nil {
			peers.Missing(t, "needs the Debian guest: %v", err)
		}
	}
	return dir
}

// Boot returns once the guest takes commands.
func Boot(t *testing.T, network *netns.Network) *Guest {
	t.Helper()
	dir := Need(t)
	file := func(name string) string { return filepath.Join(dir, name) }
	g := &Guest{console: filepath.Join(t.TempDir(), "console"), Host: remote.Host{
		SSH: secret.Plain("root@" + Address), SSHConfig: secret.Plain(os.DevNull), ConnectTimeout: 3 * time.Minute, KeepAlive: time.Minute,
		IdentityFile: secret.Plain(file("key")), KnownHosts: secret.Plain(file("known_hosts")),
	}}
	qemu := exec.CommandContext(t.Context(), peers.Program(t, "qemu-system-x86_64"),
		"-accel", "tcg", "-machine", "pc", "-m", "1024", "-nodefaults", "-display", "none", "-serial", "file:"+g.console,
		"-kernel", file("kernel"), "-initrd", file("initrd"),
		"-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off net.ifnames=0 cryptomgr.notests systemd.ssh_auto=no",
		"-drive", "format=raw,if=virtio,snapshot=on,file="+file("disk"), "-device", "virtio-rng-pci",
		"-netdev", "tap,id=lab,script=no,downscript=no,ifname="+network.AddTap(Address, MAC), "-device", "virtio-net-pci,netdev=lab,romfile=,mac="+MAC)
	qemu.Stderr = os.Stderr
	require.NoError(t, qemu.Start())
	t.Cleanup(func() { _ = qemu.Wait() })
	var err error
	g.client, err = remote.New("guest", g.Host, remote.Options{})
	require.NoError(t, err)
	t.Cleanup(g.client.Close)
	g.Await(t, `case $(systemctl is-system-running --wait) in running | degraded) ;; *) false ;; esac`)
	return g
}

// YAML returns Host as a scenario file would have it.
func (g *Guest) YAML() string {
	return fmt.Sprintf("{ssh: %q, identity_file: %q, known_hosts: %q, ssh_config: %q, connect_timeout: 3min, keep_alive: 1min}",
		g.Host.SSH, g.Host.IdentityFile, g.Host.KnownHosts, os.DevNull)
}

// Try runs a script once, and returns its trimmed output.
func (g *Guest) Try(t testing.TB, script string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	output, err := g.client.Run(ctx, script)
	return strings.TrimSpace(output), err
}

// Run is Try, and fails the test if the script fails.
func (g *Guest) Run(t testing.TB, script string) string {
	t.Helper()
	output, err := g.Try(t, script)
	require.NoError(t, err, script)
	return output
}

// Await repeats a script until it succeeds, even while the guest is away.
func (g *Guest) Await(t testing.TB, script string) {
	t.Helper()
	for deadline := time.Now().Add(timeout); ; time.Sleep(time.Second) {
		_, err := g.Try(t, script)
		if err == nil {
			return
		} else if time.Now().After(deadline) {
			console, _ := os.ReadFile(g.console)
			t.Fatalf("gave up waiting for %s: %v\n%s", script, err, console)
		}
	}
}

// Forget drops the connection, before a fault that would leave it hanging.
func (g *Guest) Forget() { g.client.Drop() }

package netns

import (
	"bufio"
	"fmt"
	"os/exec"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/openssh"
	"github.com/nines/nines/internal/testutil/peers"
)

// bootScript is a host's first process. It reaps orphans for as long as it lives.
const bootScript = `set -e
mount -t tmpfs tmpfs /run
mount -t sysfs sysfs /sys
[ ! -d /sys/power ] || mount -t tmpfs tmpfs /sys/power
mkdir /run/sshd
cat /proc/sys/kernel/random/uuid >/run/boot_id
mount --bind /run/boot_id /proc/sys/kernel/random/boot_id
echo up
while :; do sleep 3600 || :; done`

// Host is a machine on a Network. It shares the test's files, apart from /run,
// but has process ids of its own.
type Host struct {
	// Address is its IP address on eth0, and MAC that interface's own.
	Address, MAC string
	// SSH is its server, on port 22. Use PowerOff and PowerOn, not its Stop and
	// Restart.
	SSH *openssh.Server

	network *Network
	first   *exec.Cmd
	cable   string
}

// AddHost boots a host. env is NAME=value for its SSH sessions.
func (n *Network) AddHost(env ...string) *Host {
	n.t.Helper()
	n.hosts++
	h := &Host{Address: subnet + strconv.Itoa(n.hosts+1), MAC: fmt.Sprintf("02:00:00:00:00:%02x", n.hosts+1), network: n}
	h.boot()
	h.SSH = openssh.Start(n.t, openssh.Options{Address: h.Address + ":22", Env: env, Command: h.Command})
	n.t.Cleanup(h.PowerOff)
	return h
}

func (h *Host) boot() {
	n := h.network
	n.t.Helper()
	first := isolate("sh", "-c", bootScript)
	output, err := first.StdoutPipe()
	require.NoError(n.t, err)
	first.Stderr = first.Stdout
	require.NoError(n.t, first.Start())
	h.first = first
	if line, _ := bufio.NewReader(output).ReadString('\n'); line != "up\n" {
		n.t.Fatalf("the host did not boot: %s", line)
	}
	n.boots++
	h.cable = "cable" + strconv.Itoa(n.boots)
	n.ip(fmt.Sprintf("link add %s type veth peer name eth0 address %s netns %d", h.cable, h.MAC, first.Process.Pid),
		"link set "+h.cable+" master "+bridge+" up",
		// With no ARP to fail, a host that is off is silent, as if beyond a router.
		fmt.Sprintf("neighbour replace %s lladdr %s dev %s nud permanent", h.Address, h.MAC, bridge))
	h.Run(fmt.Sprintf("%s link set lo up && %[1]s address add %s/24 dev eth0 && %[1]s link set eth0 up", peers.Program(n.t, "ip"), h.Address))
}

// Command returns a command that runs on the host, not through its network. It
// ends when the host is switched off.
func (h *Host) Command(name string, args ...string) *exec.Cmd {
	namespaces := fmt.Sprintf("/proc/%d/ns/", h.first.Process.Pid)
	return exec.Command("nsenter", append([]string{
		"--net=" + namespaces + "net", "--mount=" + namespaces + "mnt", "--pid=" + namespaces + "pid_for_children", "--", name,
	}, args...)...)
}

// Run runs a script as Command does, and returns its trimmed output. The test
// fails if the script does.
func (h *Host) Run(script string) string {
	h.network.t.Helper()
	output, err := h.Command("sh", "-c", script).CombinedOutput()
	if err != nil {
		h.network.t.Fatalf("on %s: %s: %v\n%s", h.Address, script, err, output)
	}
	return strings.TrimSpace(string(output))
}

// Unplug takes the host off the network until Plug. Its processes go on.
func (h *Host) Unplug() { h.network.ip("link set " + h.cable + " nomaster") }

// Plug undoes Unplug.
func (h *Host) Plug() { h.network.ip("link set " + h.cable + " master " + bridge) }

// PowerOff kills all the host's processes. No connection is told.
func (h *Host) PowerOff() {
	if h.first == nil {
		return
	}
	h.network.ip("link delete " + h.cable)
	_, _ = h.first.Process.Kill(), h.first.Wait()
	h.first = nil
}

// PowerOn boots the host afresh, with an empty /run and no firewall rules.
func (h *Host) PowerOn() {
	h.PowerOff()
	h.boot()
	h.SSH.Restart()
}

package libvirt

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
)

// startLibvirt runs libvirtd on a test host, whose mounts hide the machine's own
// sockets, domains and control groups from it.
func startLibvirt(t *testing.T, host *netns.Host) {
	host.Run(`set -e
for dir in /etc/libvirt /var/lib /var/log /var/cache; do mount -t tmpfs tmpfs $dir; done
printf '%s\n' 'user = "root"' 'group = "root"' 'security_driver = "none"' 'stdio_handler = "file"' \
	'cgroup_controllers = []' 'namespaces = []' 'remember_owner = 0' >/etc/libvirt/qemu.conf
echo 'auth_unix_rw = "none"' >/etc/libvirt/libvirtd.conf
# The daemon looks up its packaged account even when it is told to use another.
for file in passwd group; do
	{ cat /etc/$file; sed -n s/^root:/libvirt-qemu:/p /etc/$file; } >/run/$file
	mount --bind /run/$file /etc/$file
done
` + peers.Program(t, "libvirtd") + ` </dev/null >/run/log 2>&1 &
until virsh -c qemu:///system list; do kill -0 $! || { cat /run/log; exit 1; }; sleep 0.2; done`)
}

func TestGuestUnderRealLibvirt(t *testing.T) {
	t.Parallel()
	emulator := peers.Program(t, "qemu-system-x86_64")
	peers.Program(t, "libvirtd")
	peers.Program(t, "virsh")
	network := netns.Enter(t)
	if network == nil {
		return
	}
	host := network.AddHost()
	hosts := map[string]remote.Host{"lab": host.SSH.Host()}
	startLibvirt(t, host)
	const uri, name = "qemu:///system", "a guest"
	virsh := func(arguments string) string { return host.Run("LC_ALL=C virsh -c " + uri + " " + arguments) }
	guest := filepath.Join(host.SSH.Dir, "guest.xml")
	require.NoError(t, os.WriteFile(guest, fmt.Appendf(nil, `<domain type="qemu"><name>%s</name><uuid>6f1d2c3b-0000-4000-8000-000000000001</uuid>
<memory unit="MiB">16</memory><os><type arch="x86_64">hvm</type></os>
<devices><emulator>%s</emulator><controller type="usb" model="none"/><memballoon model="none"/></devices></domain>`, name, emulator), 0o600))

	virsh("create " + guest)
	faulttest.WantRefusal(t, hosts, &Stanza{Host: "lab", Domain: secret.Plain(name), URI: secret.Plain(uri)}, "transient")
	faulttest.WantRefusal(t, hosts, &Stanza{Host: "lab", Domain: secret.Plain("other"), URI: secret.Plain(uri)}, "failed to get domain")
	virsh("define " + guest)

	state := func() string { return virsh("domstate " + remote.Quote(name)) }
	for mode, broken := range map[string]string{"destroy": "shut off", "suspend": "paused"} {
		target, fault := faulttest.Drive(t, hosts, time.Millisecond, &Stanza{Host: "lab", Domain: secret.Plain(name), URI: secret.Plain(uri), Mode: mode})
		outage := fault(time.Hour)
		faulttest.Change(t, target.Fail, outage, true)
		assert.Equal(t, broken, state(), mode)
		faulttest.Change(t, target.Repair, outage, true)
		faulttest.Change(t, target.Repair, faulttest.Unsure(outage), false)
		assert.Equal(t, "running", state(), "repaired")

		faulttest.Change(t, target.Fail, fault(time.Second), true)
		peers.Await(t, "the timer", func() bool { return state() == "running" })
	}
}

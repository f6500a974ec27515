//go:build unix

package power

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestMain(m *testing.M) {
	peers.Overlap(6)
	m.Run()
}

// powered is a host in namespaces whose power commands are stand-ins. They only
// write down their call, and the test then plays the hardware.
type powered struct {
	*netns.Host
	hosts map[string]remote.Host
	t     *testing.T
}

func withPower(t *testing.T, rtcwake string, test func(p powered)) {
	t.Parallel()
	network := netns.Enter(t)
	if network == nil {
		return
	}
	host := network.AddHost("PATH=" + faulttest.StandIns(t, map[string]string{
		"systemctl": `[ "$1" = is-system-running ] || echo "$2" >"$HOME/call"`,
		"sync":      "",
		"ethtool":   `cat "$HOME/ethtool"`,
		"rtcwake":   `case $* in *--dry-run) exit ;; esac; echo "$@" >"$HOME/call"; ` + rtcwake,
	}))
	test(powered{host, map[string]remote.Host{"lab": host.SSH.Host()}, t})
}

// start runs a fault, once it is sure that only the stand-ins can be reached.
func (p powered) start(ttr float64, fault *Stanza) (*injector.Injector, *faulttest.Memory, func() error) {
	p.t.Helper()
	fault.Host = "lab"
	in, store := faulttest.Ready(p.t, injector.Config{Hosts: p.hosts, Components: []injector.Component{faulttest.Fixed("machine", 1, ttr, fault)}})
	client := verify.Must(remote.New("lab", p.hosts["lab"], remote.Options{}))
	defer client.Close()
	found, _ := client.Run(p.t.Context(), "for c in systemctl rtcwake reboot poweroff; do command -v $c; done")
	for path := range strings.FieldsSeq(found) {
		if !strings.HasPrefix(path, os.TempDir()) {
			p.t.Fatalf("the real %s can be reached", path)
		}
	}
	return in, store, faulttest.Launch(p.t, in)
}

func (p powered) awaitCall(want string) {
	p.t.Helper()
	path := filepath.Join(p.SSH.Dir, "call")
	peers.Await(p.t, want, func() bool {
		call, _ := os.ReadFile(path)
		return strings.TrimSpace(string(call)) == want
	})
	require.NoError(p.t, os.Remove(path))
}

func awaitDone(t *testing.T, store *faulttest.Memory, action history.Action) {
	t.Helper()
	peers.Await(t, "the "+string(action), func() bool { return store.Count("machine", action, history.Done) > 0 })
}

func TestRebootIsMeasured(t *testing.T) {
	withPower(t, "", func(p powered) {
		_, store, stop := p.start(600, &Stanza{Mode: "reboot", Timeout: 20 * time.Second})
		p.awaitCall("reboot")
		assert.Equal(t, "0s up", store.Timeline("machine"), "before the host falls silent")
		p.PowerOff()
		awaitDone(t, store, history.Fail)
		p.PowerOn()
		awaitDone(t, store, history.Repair)
		require.NoError(t, stop())
	})
}

func TestSuspendSetsItsAlarm(t *testing.T) {
	withPower(t, "sleep 600", func(p powered) {
		in, store, stop := p.start(3, &Stanza{Mode: "suspend"})
		p.awaitCall("-m mem -s 10")
		p.Unplug()
		awaitDone(t, store, history.Fail)
		require.NoError(t, stop())
		p.Plug()
		require.NoError(t, in.RepairAll(t.Context()))
	})
}

func TestSuspendThatDoesNotHappenIsNotDowntime(t *testing.T) {
	withPower(t, "echo write error; exit 1", func(p powered) {
		in, store, stop := p.start(60, &Stanza{Mode: "suspend"})
		peers.Await(t, "the failure", func() bool { return store.Count("machine", history.Fail, history.Failed) == 1 })
		verify.Error(t, stop(), "exit status 1", "write error")
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "0s up", store.Timeline("machine"), "timeline")
	})
}

func TestRecoverWakesAHostThatWasShutDown(t *testing.T) {
	withPower(t, "", func(p powered) {
		card, err := net.ListenPacket("udp", "127.0.0.1:0")
		require.NoError(t, err)
		fault := &Stanza{Host: "lab", Mode: "shutdown", MAC: secret.Plain("02:00:00:00:00:99"), Broadcast: secret.Plain(card.LocalAddr().String())}
		faulttest.WantRefusal(t, p.hosts, fault, "none of the host's interfaces has that mac")

		fault.MAC = secret.Plain(p.MAC)
		show := func(lines string) {
			require.NoError(t, os.WriteFile(filepath.Join(p.SSH.Dir, "ethtool"), []byte(lines), 0o600))
		}
		for modes, want := range map[string]string{"": "no Wake-on-LAN", "\tWake-on: d\n": "is off", "\tWake-on: pu\n": "is off"} {
			show("\tSupports Wake-on: pumbg\n" + modes)
			faulttest.WantRefusal(t, p.hosts, fault, want)
		}
		show("\tSupports Wake-on: pumbg\n\tWake-on: ug\n")
		in, store, stop := p.start(600, fault)
		assert.Equal(t, true, in.Plans()[0].Unguarded, "unguarded")
		p.awaitCall("poweroff")
		p.PowerOff()
		awaitDone(t, store, history.Fail)
		require.NoError(t, stop())
		in.Close()

		later, err := injector.New(injector.Config{RunID: "test", Hosts: p.hosts, Store: store, Components: []injector.Component{faulttest.Fixed("machine", 1, 600, fault)}})
		require.NoError(t, err)
		defer later.Close()
		recovered := make(chan error)
		go func() {
			_, err := later.Recover(t.Context(), store.Pending())
			recovered <- err
		}()
		packet := make([]byte, 200)
		n, _, err := card.ReadFrom(packet)
		require.NoError(t, err)
		if mac, _ := net.ParseMAC(p.MAC); n != 102 || !bytes.HasPrefix(packet, []byte("\xff\xff\xff\xff\xff\xff")) || bytes.Count(packet, mac) != 16 {
			t.Errorf("not a wake packet: %x", packet[:n])
		}
		p.PowerOn()
		require.NoError(t, <-recovered)
		assert.Equal(t, 0, len(store.Pending()), "entries")
	})
}

func TestOwnMachineKeepsItsPower(t *testing.T) {
	l := faulttest.NewLab(t, "PATH="+faulttest.StandIns(t, nil))
	l.Hosts["here"] = remote.Host{Local: true}
	_, err := injector.New(injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("c", 1, 1, &Stanza{Host: "here", Mode: "reboot"})}})
	verify.Error(t, err, "the machine that runs nines")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Mode: "suspend"}, "the machine that runs nines")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Mode: "shutdown"}, "needs mac")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Mode: "suspend", RepairMode: "self"}, "only a reboot")
}

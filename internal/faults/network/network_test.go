//go:build unix

package network

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
)

func TestMain(m *testing.M) {
	peers.Overlap(6)
	m.Run()
}

// firewalled runs a test with real nftables, on a host named lab in namespaces.
func firewalled(t *testing.T, test func(network *netns.Network, host *netns.Host, hosts map[string]remote.Host)) {
	t.Parallel()
	peers.Program(t, "nft")
	if network := netns.Enter(t); network != nil {
		host := network.AddHost()
		test(network, host, map[string]remote.Host{"lab": host.SSH.Host()})
	}
}

func tables(t *testing.T, host *netns.Host) string {
	return host.Run(peers.Program(t, "nft") + " list tables")
}

func answers(host *netns.Host) bool {
	conn, err := net.DialTimeout("tcp", host.SSH.Address, 300*time.Millisecond)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

// reaches reports whether one host can connect to another's SSH port.
func reaches(t *testing.T, from, to *netns.Host) bool {
	return from.Command("timeout", "1", peers.Program(t, "bash"), "-c", ": </dev/tcp/"+to.Address+"/22").Run() == nil
}

func TestFullCutIsRepairedByItsTimer(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		host.Run(peers.Program(t, "nft") + " add table inet theirs")
		in, store := faulttest.Ready(t, injector.Config{Hosts: hosts, Components: []injector.Component{faulttest.Fixed("link", 1, 4, &Stanza{Host: "lab"})}})
		if plan := in.Plans()[0]; !strings.Contains(plan.Guarantee, "is the repair") {
			t.Errorf("guarantee: %s", plan.Guarantee)
		}
		stop := faulttest.Launch(t, in)
		peers.Await(t, "the cut", func() bool { return strings.Contains(tables(t, host), "nines_test_link") && !answers(host) })
		peers.Await(t, "the repair", func() bool { return store.Count("link", history.Repair, history.Done) == 1 })
		require.NoError(t, stop())
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "table inet theirs", tables(t, host), "tables")
		t.Log(store.Timeline("link"))
		assert.Equal(t, history.Down, store.Timelines["link"].At(4*time.Second), "state in the outage")
	})
}

func TestFullCutEndsWithTheControllerDead(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		in, store := faulttest.Ready(t, injector.Config{Hosts: hosts, Components: []injector.Component{faulttest.Fixed("link", 0.01, 4, &Stanza{Host: "lab"})}})
		faulttest.RunUntil(t, in, store, "link", history.Fail, 1)
		in.Close()
		peers.Await(t, "the timer", func() bool { return tables(t, host) == "" && answers(host) })
	})
}

func TestInterruptedRunWaitsForACutToEnd(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		// The flag does not depend on the link, and still must wait for it.
		fault := &command.Stanza{Host: "lab", FailCommand: secret.Plain("mkdir /run/down"), RepairCommand: secret.Plain("rmdir /run/down")}
		in, store := faulttest.Ready(t, injector.Config{Hosts: hosts, Components: []injector.Component{faulttest.Fixed("web", 0.01, 600, fault), faulttest.Fixed("link", 1, 5, &Stanza{Host: "lab"})}})
		faulttest.RunUntil(t, in, store, "link", history.Fail, 1)
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "", tables(t, host), "tables")
		host.Run("test ! -e /run/down")
	})
}

func TestCutFromPeersAndOnPorts(t *testing.T) {
	firewalled(t, func(network *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		peer, other := network.AddHost(), network.AddHost()
		hosts["peer"] = peer.SSH.Host()
		for _, test := range []struct {
			spec Stanza
			cuts bool
		}{
			{Stanza{Peers: []secret.Text{secret.Plain("peer"), secret.Plain("2001:db8::/32")}}, true},
			{Stanza{Peers: []secret.Text{secret.Plain(peer.Address + "/32")}, Ports: []int{22, 80, 22}}, true},
			{Stanza{Ports: []int{80}}, false},
		} {
			test.spec.Host = "lab"
			target, fault := faulttest.Drive(t, hosts, 0, &test.spec)
			assert.Equal(t, false, target.Plan().CutsHost, "cuts SSH")
			outage := fault(time.Hour)
			faulttest.Change(t, target.Fail, outage, true)
			faulttest.Change(t, target.Fail, faulttest.Unsure(outage), false)
			peers.Await(t, "the other host to get through", func() bool { return reaches(t, other, host) })
			peers.Await(t, test.spec.summary(), func() bool { return reaches(t, peer, host) != test.cuts })
			faulttest.Change(t, target.Repair, outage, true)
			faulttest.Change(t, target.Repair, faulttest.Unsure(outage), false)
			assert.Equal(t, "", tables(t, host), "tables")
		}
		for _, spec := range []*Stanza{{Ports: []int{22}}, {Peers: []secret.Text{secret.Plain(netns.Controller + "/24")}}} {
			spec.Host = "lab"
			target, _ := faulttest.Drive(t, hosts, 0, spec)
			assert.Equal(t, true, target.Plan().CutsHost, spec.summary()+" cuts SSH")
		}
	})
}

func TestLossDropsItsShareOfPackets(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		const packets = 2000
		target, fault := faulttest.Drive(t, hosts, 0, &Stanza{Host: "lab", Ports: []int{9}, Loss: new(0.3)})
		faulttest.Change(t, target.Fail, fault(time.Hour), true)
		nft := peers.Program(t, "nft")
		host.Run(nft + " 'add table inet count; add chain inet count in { type filter hook input priority 0; }; add rule inet count in udp dport 9 counter drop'")
		conn, err := net.Dial("udp", host.Address+":9")
		require.NoError(t, err)
		for range packets {
			_, err := conn.Write([]byte("x"))
			require.NoError(t, err)
		}
		_, counter, _ := strings.Cut(host.Run(nft+" list table inet count"), "packets")
		var arrived int
		_, err = fmt.Sscan(counter, &arrived)
		require.NoError(t, err)
		if arrived < 1277 || arrived > 1523 { // six standard deviations
			t.Errorf("%d of %d packets arrived, want about 70%%", arrived, packets)
		}
	})
}

func TestSenderIsNotToldOfALostPacket(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		listener, err := net.ListenPacket("udp", netns.Controller+":9")
		require.NoError(t, err)
		target, fault := faulttest.Drive(t, hosts, 0, &Stanza{Host: "lab", Ports: []int{9}})
		if strings.Contains(target.Plan().Summary, "EPERM") {
			t.Skip("this kernel has no egress hook; the guest's has")
		}
		send := func(text string) {
			host.Run(fmt.Sprintf("%s -ec 'for to in %s 127.0.0.1; do printf %s >/dev/udp/$to/9; done'", peers.Program(t, "bash"), netns.Controller, text))
		}
		outage := fault(time.Hour)
		faulttest.Change(t, target.Fail, outage, true)
		send("lost")
		faulttest.Change(t, target.Repair, outage, true)
		send("kept")
		first := make([]byte, 4)
		_, _, err = listener.ReadFrom(first)
		require.NoError(t, err)
		assert.Equal(t, "kept", string(first))
	})
}

func TestPeerIsResolvedByAGetentThatTakesNoOptions(t *testing.T) {
	getent := `[ "$*" = "ahosts db.example" ] && echo "192.0.2.7 STREAM db.example"`
	l := faulttest.NewLab(t, "PATH="+faulttest.StandIns(t, map[string]string{"nft": "", "getent": getent}))
	target, _ := faulttest.Drive(t, l.Hosts, 0, &Stanza{Host: "lab", Peers: []secret.Text{secret.Plain("db.example")}})
	assert.Contains(t, target.Plan().Fail, "ip daddr 192.0.2.7 ")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Peers: []secret.Text{secret.Plain("--help")}}, "not under hosts")
}

func TestOwnMachineIsNotCutOff(t *testing.T) {
	l := faulttest.NewLab(t, "PATH="+faulttest.StandIns(t, map[string]string{"nft": `[ "$1" = --check ] || echo "$@" >>log`}))
	l.Hosts["here"] = remote.Host{Local: true}
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "here"}, "the machine that runs nines")
	for _, spec := range []*Stanza{{}, {Loss: new(0.5)}, {Peers: []secret.Text{secret.Plain("0.0.0.0/0")}}} {
		spec.Host = "lab"
		faulttest.WantRefusal(t, l.Hosts, spec, "the machine that runs nines")
	}
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Loss: new(30.0)}, "write 30% as 0.3")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Peers: []secret.Text{}}, "empty lists")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Ports: []int{0}}, "from 1 to 65535")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Peers: []secret.Text{secret.Plain("lab")}}, "loopback address")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Peers: []secret.Text{secret.Plain("x; touch log")}}, "not under hosts")
	assert.Equal(t, false, l.Has("log"), "calls of nft")
}

// rarelyChecked is a fault that no check finds repaired before its time.
type rarelyChecked struct{ *command.Stanza }

type rarelyCheckedTarget struct{ *shell.Target }

func (r rarelyChecked) Open(site target.Site) (target.Target, error) {
	opened, err := r.Stanza.Open(site)
	return rarelyCheckedTarget{opened.(*shell.Target)}, err
}

func (r rarelyCheckedTarget) Plan() target.Plan {
	plan := r.Target.Plan()
	plan.CheckPeriod = time.Hour
	return plan
}

func TestTimeSinceATimerRepairedUnseenIsUnknown(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		fault := &command.Stanza{Host: "lab", FailCommand: secret.Plain("mkdir /run/down"), RepairCommand: secret.Plain("rmdir /run/down"), CheckCommand: secret.Plain("test ! -e /run/down")}
		in, store := faulttest.Ready(t, injector.Config{Hosts: hosts, Grace: time.Millisecond, Components: []injector.Component{faulttest.Fixed("web", 0.5, 3, rarelyChecked{fault})}})
		stop := faulttest.Launch(t, in)
		peers.Await(t, "the fault", func() bool { return store.Count("web", history.Fail, history.Done) > 0 })
		host.Unplug()
		peers.Await(t, "the timer", func() bool { return host.Command("test", "-e", "/run/down").Run() != nil })
		host.Plug()
		peers.Await(t, "the repair", func() bool { return store.Count("web", history.Repair, history.Done) > 0 })
		require.NoError(t, stop())
		assert.Regexp(t, `down, [\d.]+s unknown, [\d.]+s up`, store.Timeline("web"))
	})
}

func TestTimerIsArmedAgainAfterAReboot(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		fault := &command.Stanza{Host: "lab", FailCommand: secret.Plain("mkdir /run/down"), RepairCommand: secret.Plain("rmdir /run/down")}
		target, newFault := faulttest.Drive(t, hosts, time.Second, fault)
		outage := newFault(time.Hour)
		faulttest.Change(t, target.Fail, outage, true)
		host.PowerOn()
		outage.Due = time.Now().Add(3 * time.Second)
		peers.Await(t, "a new connection", func() bool {
			_, err := target.Fail(t.Context(), faulttest.Unsure(outage))
			return err == nil
		})
		host.Run("test -e /run/down")
		peers.Await(t, "the new timer", func() bool { return host.Command("test", "-e", "/run/down").Run() != nil })
	})
}

func TestFaultIsMadeAgainAfterAnUnplannedReboot(t *testing.T) {
	firewalled(t, func(_ *netns.Network, host *netns.Host, hosts map[string]remote.Host) {
		in, store := faulttest.Ready(t, injector.Config{Hosts: hosts, Components: []injector.Component{faulttest.Fixed("port", 0.01, 600, &Stanza{Host: "lab", Ports: []int{80}})}})
		stop := faulttest.Launch(t, in)
		peers.Await(t, "the fault", func() bool { return store.Count("port", history.Fail, history.Done) == 1 })
		host.PowerOn()
		peers.Await(t, "the fault again", func() bool { return store.Count("port", history.Fail, history.Restored) == 1 })
		require.NoError(t, stop())
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "", tables(t, host), "tables")
	})
}

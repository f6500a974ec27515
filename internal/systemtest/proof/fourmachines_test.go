//go:build linux

package proof

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/validate"
)

const fourMachines = "../../../examples/four-machines/"

var (
	fourMachinesFor = flag.Duration("four-machines", 0, "run the four-machine experiment for this long, with a fresh seed")
	fourMachinesOut = flag.String("four-machines-out", "", "keep its run in this folder, an absolute path")
)

// TestFourMachines runs the example with nothing changed but the addresses, the
// token and the length.
func TestFourMachines(t *testing.T) {
	s, network := enter(t)
	if network == nil {
		return
	}
	length, args := "20s", []string{"--seed", "1"}
	if *fourMachinesFor > 0 {
		length, args = fourMachinesFor.String(), nil
	}
	nodes := s.startMinicloud(network, length)

	out := cmp.Or(*fourMachinesOut, s.path("run"))
	t.Log(s.nines(append([]string{"run", "cloud.yaml", "--yes", "--out", out}, args...)...).exits(confirmed, refuted, inconclusive))

	// Those exit codes say that every repair was checked, and that both VMs are back.
	for _, node := range nodes {
		if left := node.Run("ls /run/minicloud"); strings.Contains(left, "broken") {
			t.Errorf("%s is left with %s", node.Address, left)
		}
	}
	run, err := store.Load(out)
	require.NoError(t, err)
	for _, event := range run.History.Events {
		if event.Outcome == history.Failed {
			t.Errorf("failed: %+v", event)
		}
	}
	text, err := os.ReadFile(out + "/result.json")
	require.NoError(t, err)
	var result validate.Result
	require.NoError(t, json.Unmarshal(text, &result))
	guests := result.Services[0]
	if guests.Observed.Outages == 0 || guests.Observed.UptimeS == 0 {
		t.Errorf("no VM was seen to run and to be lost: %+v", guests.Observed)
	}
	if guests.Predicted == nil || guests.PredictedReal == nil || guests.Predicted.Availability >= guests.PredictedReal.Availability {
		t.Errorf("predicted %+v, and %+v in the real world, where a boot is shorter beside the other times", guests.Predicted, guests.PredictedReal)
	}
	if m := result.Measures; len(m) != 1 || m[0].Predicted == nil || m[0].Observed == nil || *m[0].Observed < guests.Observed.Availability || *m[0].Observed >= 1 {
		t.Errorf("the capacity is %+v, beside an availability of %v", m, guests.Observed.Availability)
	}
}

// startMinicloud writes cloud.yaml, starts its system and returns the two nodes.
func (s *site) startMinicloud(network *netns.Network, length string) []*netns.Host {
	if output, err := exec.Command("go", "build", "-o", s.path("bin"), fourMachines+"minicloud").CombinedOutput(); err != nil {
		s.t.Fatalf("building minicloud: %v\n%s", err, output)
	}
	const token = "test-token"
	edits := []string{"controller.example", netns.Controller, "{env: BEAT_TOKEN}", token, "duration: 2h", "duration: " + length}
	var hosts []*netns.Host
	for _, name := range []string{"front", "node1", "node2"} {
		host := network.AddHost("PATH=" + s.path("bin"))
		host.Run("mkdir /run/minicloud && echo " + token + " >/run/minicloud/token")
		edits = append(edits, fmt.Sprintf("{ssh: root@%s.example}", name), host.SSH.YAML(), name+".example", host.Address)
		hosts = append(hosts, host)
	}
	text, err := os.ReadFile(fourMachines + "scenario.yaml")
	require.NoError(s.t, err)
	s.write("cloud.yaml", strings.NewReplacer(edits...).Replace(string(text)))

	start := func(host *netns.Host, role string, args ...string) {
		host.Run(fmt.Sprintf("PATH='%s' setsid minicloud %s %s >/dev/null 2>&1 &\nuntil [ -s /run/minicloud/%[2]s.pid ]; do sleep 0.2; done",
			s.path("bin"), role, strings.Join(args, " ")))
	}
	front, nodes := hosts[0], hosts[1:]
	for _, node := range nodes {
		start(node, "hypervisor", netns.Controller+":9400")
		start(node, "node")
	}
	start(front, "cluster", nodes[0].Address, nodes[1].Address)
	start(front, "cloud", "2")
	// A boot has no bound, and the preflight wants both VMs.
	peers.Await(s.t, "the VMs", func() bool {
		check := s.nines("run", "cloud.yaml", "--dry-run")
		return !strings.Contains(check.exits(0, 1), "senders are heard")
	})
	return nodes
}

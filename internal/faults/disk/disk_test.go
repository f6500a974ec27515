//go:build unix

package disk

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/netns"
)

func TestFullDiskRefusesWritesUntilItsRepair(t *testing.T) {
	network := netns.Enter(t)
	if network == nil {
		return
	}
	host := network.AddHost()
	host.Run("mkdir '/run/a volume' && mount -t tmpfs -o size=8m none '/run/a volume'")
	hosts := map[string]remote.Host{"lab": host.SSH.Host()}
	faulttest.WantRefusal(t, hosts, &Stanza{Host: "lab", Path: secret.Plain(host.SSH.Dir)}, "the timer keeps its files")
	faulttest.WantRefusal(t, hosts, &Stanza{Host: "lab", Path: secret.Plain("/run/absent")}, "not a folder")
	faulttest.WantRefusal(t, hosts, &Stanza{Host: "lab", Path: secret.Plain("run")}, "must begin with /")

	write := host.Command("sh", "-c", "echo >'/run/a volume/data'")
	target, fault := faulttest.Drive(t, hosts, 0, &Stanza{Host: "lab", Path: secret.Plain("/run/a volume")})
	outage := fault(time.Hour)
	faulttest.Change(t, target.Fail, outage, true)
	require.Error(t, write.Run())
	faulttest.Change(t, target.Repair, outage, true)
	assert.Equal(t, "data", host.Run("cd '/run/a volume' && echo >data && ls"))
}

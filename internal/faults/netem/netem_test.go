//go:build unix

package netem

import (
	"testing"
	"time"

	"github.com/nines/nines/internal/testutil/faulttest"
)

// Its effects are measured in the guest's tests.
func TestStanzasThatAreRefused(t *testing.T) {
	l := faulttest.NewLab(t, "PATH="+faulttest.StandIns(t, nil))
	for want, stanza := range map[string]Stanza{
		"needs delay, loss or rate":   {},
		"jitter no more than delay":   {Delay: time.Second, Jitter: time.Minute},
		"write 30% as 0.3":            {Loss: 30},
		"not a rate":                  {Rate: "1MB"},
		"interface must be a name":    {Loss: 1, Interface: "lo; reboot"},
		"the machine that runs nines": {Loss: 1},
		"tc is not installed":         {Loss: 1, Ports: []int{9}, Interface: "lo"},
	} {
		stanza.Host = "lab"
		faulttest.WantRefusal(t, l.Hosts, &stanza, want)
	}
}

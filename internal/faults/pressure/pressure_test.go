//go:build unix

package pressure

import (
	"testing"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
)

// Its effects are measured in the guest's tests.
func TestStanzasThatAreRefused(t *testing.T) {
	l, shop := faulttest.NewLab(t), secret.Plain("shop")
	for want, stanza := range map[string]Stanza{
		"one of unit, container and cgroup": {Unit: shop, Container: shop, CPU: 1},
		"needs cpu, memory or io":           {Unit: shop},
		"from 0.01":                         {Unit: shop, CPU: 0.001},
		`memory: "64" is not an amount`:     {Unit: shop, Memory: "64"},
		"no control group":                  {Cgroup: secret.Plain("/sys/fs/cgroup/"), CPU: 1},
		"a dot in place of a name":          {Cgroup: secret.Plain("a/.."), CPU: 1},
		"not a control group":               {Cgroup: secret.Plain("nines-absent"), CPU: 1},
	} {
		stanza.Host = "lab"
		faulttest.WantRefusal(t, l.Hosts, &stanza, want)
	}
}

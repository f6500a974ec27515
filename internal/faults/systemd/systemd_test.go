//go:build unix

package systemd

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
)

// systemctl stands in for one unit, which is active unless the file down exists.
// The active unit front requires it, and so does the inactive unit spare. Real
// systemd is in internal/systemtest/realhost.
const systemctl = `action=$2
while [ "$1" != -- ]; do shift; done
case $2/$action in
front/show) printf '%s\n' Id=front LoadState=loaded ActiveState=active; exit ;;
spare/show) exit ;;
front/start) echo start front >>log; exit ;;
"$UNIT"/*) ;;
*) echo "Unit $2 not found."; exit 4 ;;
esac
case $action in
is-active) [ ! -e down ] || { echo inactive; exit 3; } ;;
show) printf '%s\n' "Id=$UNIT" LoadState=loaded "Restart=$RESTART" "ControlGroup=$GROUP" "RequiredBy=front spare" ;;
stop | kill) echo "$action" >>log; : >down ;;
start) rm -f down ;;
esac`

func systemdLab(t *testing.T, env ...string) *faulttest.Lab {
	return faulttest.NewLab(t, append([]string{"PATH=" + faulttest.StandIns(t, map[string]string{"systemctl": systemctl}), "UNIT=shop", "RESTART=no", "GROUP=/system.slice/shop.service"}, env...)...)
}

func TestUnitIsStoppedOrKilledAndStarted(t *testing.T) {
	const unit = `-it's a $(UNIT); echo >oops`
	for _, mode := range []string{"stop", "kill"} {
		l := systemdLab(t, "UNIT="+unit)
		in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("shop", 0.01, 600, &Stanza{Host: "lab", Unit: secret.Plain(unit), Mode: mode})}})
		faulttest.RunUntil(t, in, store, "shop", history.Fail, 1)
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, mode+" start front", l.Read("log"), "calls")
		assert.Equal(t, false, l.Has("oops"), "the unit's name ran")
		if plan := in.Plans()[0]; !strings.Contains(plan.Fail, "systemctl --no-ask-password "+mode) || !strings.Contains(plan.Guarantee, "at most 30s") {
			t.Errorf("plan: %+v", plan)
		}
	}
}

func TestTimerStartsTheUnit(t *testing.T) {
	l := systemdLab(t)
	target, fault := faulttest.Drive(t, l.Hosts, time.Second, &Stanza{Host: "lab", Unit: secret.Plain("shop")})
	faulttest.Change(t, target.Fail, fault(0), true)
	l.AwaitTimers()
	assert.Equal(t, false, l.Has("down"), "down")
}

func TestUnitsThatAreRefused(t *testing.T) {
	l := systemdLab(t, "RESTART=always")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Unit: secret.Plain("shop"), Mode: "kill"}, "use repair: self")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Unit: secret.Plain("shops")}, "Unit shops not found", "not active")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", Unit: secret.Plain("s*")}, "not a pattern")
	faulttest.WantRefusal(t, systemdLab(t, "GROUP=/").Hosts, &Stanza{Host: "lab", Unit: secret.Plain("shop")}, "runs inside it")
	faulttest.WantRefusal(t, faulttest.NewLab(t, "PATH="+faulttest.StandIns(t, nil)).Hosts, &Stanza{Host: "lab", Unit: secret.Plain("shop")}, "systemctl is not installed")
}

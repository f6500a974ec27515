//go:build unix

package injector

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
)

// systemctl stands in for one unit, which is active unless the file down exists.
// The active unit front requires it, and so does the inactive unit spare.
const systemctl = `action=$2 property=$3
while [ "$1" != -- ]; do shift; done
case $2/$action in
front/is-active | front/show) exit 0 ;;
"$UNIT"/*) ;;
*) echo "Unit $2 not found."; exit 4 ;;
esac
case $action in
is-active) [ ! -e down ] || { echo inactive; exit 3; } ;;
show) case $property in *Restart) echo "$RESTART" ;; *Group) echo "$GROUP" ;; *) echo front spare ;; esac ;;
stop | kill) echo "$action" >>log; : >down ;;
start) shift 2; echo start "$@" >>log; rm -f down ;;
esac`

func systemdLab(t *testing.T, env ...string) *lab {
	return newLab(t, append([]string{"PATH=" + standIns(t, map[string]string{"systemctl": systemctl}), "UNIT=shop", "RESTART=no", "GROUP=/system.slice/shop.service"}, env...)...)
}

func TestUnitIsStoppedOrKilledAndStarted(t *testing.T) {
	const unit = `-it's a $(UNIT); echo >oops`
	for _, mode := range []string{"stop", "kill"} {
		l := systemdLab(t, "UNIT="+unit)
		in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("shop", 0.01, 600, &Systemd{Host: "lab", Unit: plain(unit), Mode: mode})}})
		runUntil(t, in, store, "shop", history.Fail, 1)
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, mode+" start front", l.read("log"), "calls")
		assert.Equal(t, false, l.has("oops"), "the unit's name ran")
		if plan := in.Plans()[0]; !strings.Contains(plan.Fail, "systemctl --no-ask-password "+mode) || !strings.Contains(plan.Guarantee, "at most 30s") {
			t.Errorf("plan: %+v", plan)
		}
	}
}

func TestTimerStartsTheUnit(t *testing.T) {
	l := systemdLab(t)
	target, fault := drive(t, l.hosts, time.Second, &Systemd{Host: "lab", Unit: plain("shop")})
	change(t, target.Fail, fault(0), true)
	l.awaitTimers()
	assert.Equal(t, false, l.has("down"), "down")
}

func TestUnitsThatAreRefused(t *testing.T) {
	l := systemdLab(t, "RESTART=always")
	wantRefusal(t, l.hosts, &Systemd{Host: "lab", Unit: plain("shop"), Mode: "kill"}, "use repair: self")
	wantRefusal(t, l.hosts, &Systemd{Host: "lab", Unit: plain("shops")}, "Unit shops not found", "not active")
	wantRefusal(t, l.hosts, &Systemd{Host: "lab", Unit: plain("s*")}, "not a pattern")
	wantRefusal(t, systemdLab(t, "GROUP=/").hosts, &Systemd{Host: "lab", Unit: plain("shop")}, "runs inside it")
	wantRefusal(t, newLab(t, "PATH="+standIns(t, nil)).hosts, &Systemd{Host: "lab", Unit: plain("shop")}, "systemctl is not installed")
}

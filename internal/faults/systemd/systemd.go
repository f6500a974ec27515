// Package systemd is the fault that stops or kills a systemd unit.
package systemd

import (
	"errors"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza stops or kills a unit.
type Stanza struct {
	target.Unopened
	Host       string        `yaml:"host,required,host" doc:"where the unit runs"`
	Unit       secret.Text   `yaml:"unit,required" doc:"the unit's name"`
	Mode       string        `yaml:"mode" enum:"stop,kill" doc:"stop it in good order (the default), or kill its processes"`
	User       bool          `yaml:"user" doc:"the unit belongs to the user's own service manager"`
	RepairMode string        `yaml:"repair" enum:"self" doc:"self if the system starts it again"`
	Timeout    time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// HealsItself reports repair: self.
func (s *Stanza) HealsItself() bool { return s.RepairMode == target.Self }

// Validate reports keys that cannot work.
func (s *Stanza) Validate() error {
	return errors.Join(checkUnit(s.Unit.Literal), target.ValidateKeys(s.Timeout, s.Unit))
}

func checkUnit(unit string) error {
	if strings.ContainsAny(unit, "*?[") {
		return errors.New("unit must name one unit, not a pattern")
	}
	return nil
}

// Open implements target.Spec.
func (s *Stanza) Open(site target.Site) (target.Target, error) {
	name, _ := s.Unit.Resolve() // shell.New reports an unset variable
	if err := checkUnit(name); err != nil {
		return nil, err
	}
	return shell.New(site, "systemd", s.Host, s.Timeout, func(expand shell.Expand) shell.Commands {
		unit, systemctl := remote.Quote(expand(s.Unit)), "systemctl --no-ask-password"
		if s.User {
			systemctl += " --user"
		}
		fill := strings.NewReplacer("SYSTEMCTL", systemctl, "UNIT", unit).Replace
		r := shell.Commands{
			Summary:   "stop the unit " + unit,
			Preflight: fill(systemdPreflight),
			Fail:      fill("SYSTEMCTL stop -- UNIT"),
			// Frequent starts would run into the unit's start limit.
			Repair: fill("SYSTEMCTL reset-failed -- UNIT $nines_facts 2>/dev/null; SYSTEMCTL start -- UNIT $nines_facts"),
			Check:  fill("SYSTEMCTL is-active -- UNIT"),
		}
		if s.Mode == "kill" {
			r.Summary, r.Fail = "kill the unit "+unit, fill("SYSTEMCTL kill --signal=KILL -- UNIT")
		}
		if s.Mode == "kill" && !site.Self {
			r.Preflight += fill(systemdKillPreflight)
		}
		return r
	})
}

// systemdPreflight leaves in nines_facts the active units that stop with this
// one, since starting it does not start them again. Resetting an active unit
// tries the permission that stopping it needs.
const systemdPreflight = `nines_need systemctl
SYSTEMCTL is-active -- UNIT || nines_stop "the unit is not active"
[ "$(id -u)" = 0 ] || SYSTEMCTL reset-failed -- UNIT || exit
set -- UNIT
while [ $# -gt 0 ]; do
	nines_group=$(SYSTEMCTL show --property=ControlGroup --value -- "$1") || exit
	[ -z "$nines_group" ] || while IFS=: read -r _ _ nines_own; do
		case $nines_own/ in "${nines_group%/}"/*) nines_stop "refusing to stop $1: nines or its connection runs inside it" ;; esac
	done </proc/self/cgroup
	for nines_unit in $(SYSTEMCTL show --property=RequiredBy,BoundBy,ConsistsOf --value -- "$1"); do
		case "$nines_facts " in *" $nines_unit "*) continue ;; esac
		SYSTEMCTL is-active -- "$nines_unit" >/dev/null || continue
		nines_facts="$nines_facts $nines_unit"
		set -- "$@" "$nines_unit"
	done
	shift
done
`

const systemdKillPreflight = `case $(SYSTEMCTL show --property=Restart --value -- UNIT) in always | on-failure | on-abnormal | on-abort)
	nines_stop "systemd restarts the unit when it is killed: use repair: self, or mode: stop" ;;
esac`

package injector

import (
	"errors"
	"strings"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Systemd stops or kills a unit.
type Systemd struct {
	Host    string        `yaml:"host,required,host" doc:"where the unit runs"`
	Unit    secret.Text   `yaml:"unit,required" doc:"the unit's name"`
	Mode    string        `yaml:"mode" enum:"stop,kill" doc:"stop it in good order (the default), or kill its processes"`
	User    bool          `yaml:"user" doc:"the unit belongs to the user's own service manager"`
	Repair  string        `yaml:"repair" enum:"self" doc:"self if the system starts it again"`
	Timeout time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// HealsItself reports repair: self.
func (s *Systemd) HealsItself() bool { return s.Repair == self }

// Check reports keys that cannot work.
func (s *Systemd) Check() error {
	return errors.Join(checkUnit(s.Unit.Literal), checkKeys(s.Timeout, s.Unit))
}

func checkUnit(unit string) error {
	if strings.ContainsAny(unit, "*?[") {
		return errors.New("unit must name one unit, not a pattern")
	}
	return nil
}

// Target implements Spec.
func (s *Systemd) Target(site Site) (Target, error) {
	name, _ := s.Unit.Resolve() // newShellTarget reports an unset variable
	if err := checkUnit(name); err != nil {
		return nil, err
	}
	return newShellTarget(site, "systemd", s.Host, s.Timeout, func(spell spelling) recipe {
		unit, systemctl := remote.Quote(spell(s.Unit)), "systemctl --no-ask-password"
		if s.User {
			systemctl += " --user"
		}
		spellOut := strings.NewReplacer("SYSTEMCTL", systemctl, "UNIT", unit).Replace
		r := recipe{
			summary:   "stop the unit " + unit,
			preflight: spellOut(systemdPreflight),
			fail:      spellOut("SYSTEMCTL stop -- UNIT"),
			// Frequent starts would run into the unit's start limit.
			repair: spellOut("SYSTEMCTL reset-failed -- UNIT $nines_facts 2>/dev/null; SYSTEMCTL start -- UNIT $nines_facts"),
			check:  spellOut("SYSTEMCTL is-active -- UNIT"),
		}
		if s.Mode == "kill" {
			r.summary, r.fail = "kill the unit "+unit, spellOut("SYSTEMCTL kill --signal=KILL -- UNIT")
		}
		if s.Mode == "kill" && !site.Self {
			r.preflight += spellOut(systemdKillPreflight)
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

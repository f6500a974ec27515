// Package systemd is the fault that stops or kills a systemd unit.
package systemd

import (
	"context"
	"errors"
	"slices"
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
	t := &unitTarget{spec: s, unit: name, systemctl: "systemctl --no-ask-password"}
	if s.User {
		t.systemctl += " --user"
	}
	var err error
	t.Target, err = shell.New(site, "systemd", s.Host, s.Timeout, t.commands(reach{}))
	return t, err
}

// unitTarget finds in its preflight which other units the fault touches. The
// journal keeps their names for the undo.
type unitTarget struct {
	*shell.Target
	spec            *Stanza
	unit, systemctl string
}

func (t *unitTarget) Preflight(ctx context.Context) error {
	// This claims the target even if the unit turns out to be stopped.
	if err := t.Target.Preflight(ctx); err != nil {
		return err
	}
	found, err := t.inspect(ctx)
	if err == nil {
		err = t.Prepare(t.commands(found))
	}
	if err != nil {
		return err
	}
	return t.Target.Preflight(ctx)
}

// Resetting an active unit tries the permission that stopping it needs.
const preflight = `nines_need systemctl
SYSTEMCTL is-active -- UNIT || nines_stop "the unit is not active"
[ "$(id -u)" = 0 ] || SYSTEMCTL reset-failed -- UNIT || exit
nines_facts=`

// A socket starts only while its service is stopped, and a unit with Requisite=
// only once the other is active. Frequent starts would run into a start limit.
const repair = `SYSTEMCTL reset-failed -- UNIT $nines_facts 2>/dev/null
for nines_unit in $nines_facts; do case $nines_unit in
*.socket) SYSTEMCTL start -- "$nines_unit" || { SYSTEMCTL stop -- UNIT; SYSTEMCTL start -- "$nines_unit"; } ;;
esac; done
SYSTEMCTL start -- UNIT && for nines_unit in $nines_facts; do SYSTEMCTL start -- $nines_facts && break; done`

func (t *unitTarget) commands(found reach) func(shell.Expand) shell.Commands {
	return func(expand shell.Expand) shell.Commands {
		name := expand(t.spec.Unit)
		unit := remote.Quote(name)
		fill := strings.NewReplacer("SYSTEMCTL", t.systemctl, "UNIT", unit).Replace
		c := shell.Commands{
			Summary: "stop the unit " + unit, Subject: t.systemctl + " " + strings.TrimSuffix(name, ".service"), Idempotent: true,
			Preflight: fill(preflight) + remote.Quote(strings.Join(slices.Concat(found.triggers, found.dependents), " ")),
			Fail:      fill("SYSTEMCTL stop -- UNIT"), Repair: fill(repair), Check: fill("SYSTEMCTL is-active -- UNIT"),
		}
		if t.spec.Mode == "kill" {
			c.Summary, c.Fail = "kill the unit "+unit, fill("SYSTEMCTL kill --signal=KILL -- UNIT")
		}
		if t.spec.HealsItself() {
			// Restarts at an experiment's pace would run into the start limit.
			c.Fail = fill("SYSTEMCTL reset-failed -- UNIT && ") + c.Fail
		}
		if len(found.triggers) > 0 {
			stop := t.systemctl + " stop --"
			for _, trigger := range found.triggers {
				stop += " " + remote.Quote(trigger)
			}
			c.Summary, c.Fail = c.Summary+", and stop what activates it: "+strings.Join(found.triggers, ", "), stop+" && "+c.Fail
		}
		if len(found.dependents) > 0 {
			c.Summary += "; systemd may stop these with it: " + strings.Join(found.dependents, ", ")
		}
		return c
	}
}

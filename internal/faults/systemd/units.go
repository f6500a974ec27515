package systemd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/remote"
)

// stopsWith are the properties that list the units which a stop spreads to.
var stopsWith = []string{"RequiredBy", "RequisiteOf", "BoundBy", "ConsistsOf", "PropagatesStopTo"}

// properties are a unit's, from systemctl show. An older systemd leaves out those
// that it does not have.
type properties map[string]string

// list undoes the quoting that systemctl gives a name with a backslash.
func (p properties) list(keys ...string) (names []string) {
	for _, key := range keys {
		for name := range strings.FieldsSeq(p[key]) {
			if unquoted, err := strconv.Unquote(name); err == nil {
				name = unquoted
			}
			names = append(names, name)
		}
	}
	return names
}

func (p properties) active() bool {
	return slices.Contains([]string{"active", "activating", "reloading", "refreshing"}, p["ActiveState"])
}

// restarts reports that systemd starts the unit again when it is killed.
func (p properties) restarts() bool {
	return slices.Contains([]string{"always", "on-failure", "on-abnormal", "on-abort"}, p["Restart"])
}

// unstartable says why systemctl start could not bring the unit back, or "".
func (p properties) unstartable() string {
	switch {
	case p["LoadState"] == "masked" || strings.HasPrefix(p["UnitFileState"], "masked"):
		return "it is masked"
	case strings.HasSuffix(p["Id"], ".scope"):
		return "it is a scope"
	case p["Transient"] == "yes":
		return "it is transient, and is forgotten when it stops"
	case p["RefuseManualStart"] == "yes":
		return "it has RefuseManualStart=yes"
	case p["LoadState"] != "loaded":
		return "its unit file is " + p["LoadState"]
	case p["CanStart"] == "no":
		return "systemd says CanStart=no"
	}
	return ""
}

// reach is the active units that a fault stops besides its own. Starting that
// one does not start them again.
type reach struct {
	// triggers are the sockets, paths and timers that would start it at once.
	triggers, dependents []string
}

func (t *unitTarget) show(ctx context.Context, unit string) (properties, error) {
	const wanted = "Id,ActiveState,LoadState,UnitFileState,Transient,CanStart,RefuseManualStart,RefuseManualStop,Restart,ControlGroup,TriggeredBy,UpheldBy,"
	output, err := t.Read(ctx, fmt.Sprintf("%s show --property=%s -- %s", t.systemctl, wanted+strings.Join(stopsWith, ","), remote.Quote(unit)))
	p := properties{}
	for line := range strings.Lines(output) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		p[key] = value
	}
	return p, err
}

// inspect follows a stop through the units, and refuses one that cannot be undone.
func (t *unitTarget) inspect(ctx context.Context) (found reach, err error) {
	groups, err := t.Read(ctx, "cat /proc/self/cgroup")
	if err != nil {
		return found, err
	}
	own, err := t.show(ctx, t.unit)
	if err == nil {
		err = t.admit(own)
	}
	if err != nil {
		return found, err
	}
	var triggers []string
	if !t.Site.Self {
		triggers = own.list("TriggeredBy")
	}
	seen := map[string]bool{own["Id"]: true}
	for queue := []properties{own}; len(queue) > 0; queue = queue[1:] {
		if shell.InGroup(queue[0]["ControlGroup"], groups) {
			return found, fmt.Errorf("refusing to stop %s: nines or its connection runs inside it", queue[0]["Id"])
		}
		for _, name := range slices.Concat(triggers, queue[0].list(stopsWith...)) {
			if seen[name] {
				continue
			}
			seen[name] = true
			unit, err := t.show(ctx, name)
			switch {
			case err != nil:
				return found, err
			case !unit.active():
				continue
			case unit.unstartable() != "":
				return found, fmt.Errorf("%s would stop with it, and could not be started again: %s", name, unit.unstartable())
			case slices.Contains(triggers, name):
				found.triggers = append(found.triggers, name)
			default:
				found.dependents = append(found.dependents, name)
			}
			queue = append(queue, unit)
		}
	}
	for _, name := range own.list("UpheldBy") {
		if upholder, err := t.show(ctx, name); err != nil || upholder.active() && !seen[name] && !t.Site.Self {
			return found, cmp.Or(err, fmt.Errorf("%s upholds the unit, and would start it again at once: use repair: self", name))
		}
	}
	return found, nil
}

func (t *unitTarget) admit(own properties) error {
	kills := t.spec.Mode == "kill"
	switch {
	case kills && own.restarts() && t.Site.Self:
		return nil
	case kills && own.restarts():
		return errors.New("systemd restarts the unit when it is killed: use repair: self, or mode: stop")
	case own.unstartable() != "":
		return fmt.Errorf("the unit could not be started again: %s", own.unstartable())
	case !kills && own["RefuseManualStop"] == "yes":
		return errors.New("the unit has RefuseManualStop=yes: use mode: kill")
	}
	return nil
}

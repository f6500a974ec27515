// Package container is the fault that stops, kills, pauses or disconnects a Docker
// or Podman container.
package container

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza is a fault on one container.
type Stanza struct {
	target.Unopened
	Host       string        `yaml:"host,required,host" doc:"where the engine's command runs"`
	Container  secret.Text   `yaml:"container" doc:"the container's name or ID"`
	Service    secret.Text   `yaml:"service" doc:"in place of container: a Compose service that has exactly one"`
	Project    secret.Text   `yaml:"project" doc:"the Compose project, if several have that service"`
	Mode       string        `yaml:"mode" enum:"stop,kill,pause,disconnect" doc:"stop it in good order (the default), kill it, pause it, or take it off its networks"`
	Engine     string        `yaml:"engine" enum:"docker,podman" doc:"docker by default"`
	RepairMode string        `yaml:"repair" enum:"self" doc:"self, with mode: kill, if its restart policy starts it again"`
	Timeout    time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// HealsItself reports repair: self.
func (s *Stanza) HealsItself() bool { return s.RepairMode == target.Self }

// CopyKey says that each copy of a component may list its own container.
func (*Stanza) CopyKey() string { return "container" }

// Validate reports keys that cannot work.
func (s *Stanza) Validate() error {
	switch {
	case s.Container.IsZero() == s.Service.IsZero():
		return errors.New("a container fault needs either container or service")
	case !s.Project.IsZero() && s.Service.IsZero():
		return errors.New("project goes with service")
	case s.HealsItself() && s.Mode != "kill":
		return errors.New("repair: self needs mode: kill, since a restart policy acts on nothing else")
	}
	return target.ValidateKeys(s.Timeout, s.Container, s.Service, s.Project)
}

// containerTarget finds its container in the preflight. The journal keeps its ID,
// and how it was connected, as the words of nines_facts.
type containerTarget struct {
	*shell.Target
	spec         *Stanza
	engine, mode string
}

// Open implements target.Spec.
func (s *Stanza) Open(site target.Site) (target.Target, error) {
	t := &containerTarget{spec: s, engine: cmp.Or(s.Engine, "docker"), mode: cmp.Or(s.Mode, "stop")}
	var err error
	t.Target, err = shell.New(site, "container", s.Host, s.Timeout, t.commands(container{}))
	return t, err
}

func (t *containerTarget) Preflight(ctx context.Context) error {
	found, err := t.find(ctx)
	if err == nil {
		err = t.Prepare(t.commands(found))
	}
	if err == nil {
		err = t.Target.Preflight(ctx)
	}
	if err != nil {
		return err
	}
	return t.admit(found)
}

// In these, $1 is the container and each later word NETWORK[,FLAG]...
const (
	facts    = "set -- $nines_facts\n"
	status   = `$(ENGINE container inspect --format '{{.State.Status}}' "$1")`
	networks = `nines_id=$1; shift
nines_joined=" $(ENGINE container inspect --format '{{range $name, $_ := .NetworkSettings.Networks}}{{$name}} {{end}}' "$nines_id") " || return
for nines_network; do case $nines_joined in *" ${nines_network%%,*} "*) IFJOINED ;; *) IFNOT ;; esac || return; done`
	connect = `(IFS=,; ENGINE network connect $nines_network "$nines_id")`

	isRunning = `nines_status=` + status + ` && echo "it is $nines_status" && [ "$nines_status" = running ]`
	start     = `case ` + status + ` in running) ;; paused) ENGINE unpause "$1" ;; *) ENGINE start "$1" ;; esac`

	// The engine's own kill counts as a manual stop, which no policy restarts.
	mainProcess = `nines_target=$(ENGINE container inspect --format '{{.State.Pid}}' "$1") && [ "$nines_target" -gt 1 ] &&
	case $(cat "/proc/$nines_target/cgroup") in *"$1"*) ;; *) false ;; esac && `
)

func (t *containerTarget) commands(found container) func(shell.Expand) shell.Commands {
	return func(expand shell.Expand) shell.Commands {
		name := "the container " + expand(t.spec.Container)
		if !t.spec.Service.IsZero() {
			name = "the container of the Compose service " + expand(t.spec.Service)
		}
		if !t.spec.Project.IsZero() {
			name += " in " + expand(t.spec.Project)
		}
		if found.ID != "" {
			name += fmt.Sprintf(" (%.12s)", found.ID)
		}
		eachNetwork := func(joined, not string) string {
			return strings.NewReplacer("IFJOINED", joined, "IFNOT", not).Replace(networks)
		}
		c := shell.Commands{
			Summary: t.mode + " " + name, Subject: found.ID, Idempotent: true,
			Preflight: "nines_facts=" + remote.Quote(strings.Join(append([]string{found.ID}, found.connections()...), " ")) + "\n",
			Fail:      "ENGINE " + t.mode + ` "$1"`, Repair: start, Check: isRunning,
		}
		switch {
		case t.spec.HealsItself():
			c.Fail = mainProcess + `kill -s KILL "$nines_target"`
			c.Preflight += facts + mainProcess + `kill -s 0 "$nines_target" ||
	nines_stop "repair: self must kill the container's process, which takes root on the engine's own machine"`
		case t.mode == "disconnect":
			c.Fail = eachNetwork(`ENGINE network disconnect "${nines_network%%,*}" "$nines_id"`, ":")
			c.Repair, c.Check = eachNetwork(":", connect), isRunning+" || return\n"+eachNetwork(":", "false")
		}
		c.Fail, c.Repair, c.Check = facts+c.Fail, facts+c.Repair, facts+c.Check
		for _, command := range []*string{&c.Fail, &c.Repair, &c.Check} {
			*command = strings.ReplaceAll(*command, "ENGINE", t.engine)
		}
		c.Preflight = strings.ReplaceAll(c.Preflight, "ENGINE ", t.engine+" ")
		return c
	}
}
